"""The spread of the threshold between samples, and the ν with which it falls as L^(−1/ν)."""

from typing import Any

import xarray as xr

from cdwsim.analysis import moments
from cdwsim.analysis.fits import Fit, with_fit
from cdwsim.analysis.regression import exponent
from cdwsim.analysis.verdicts import enough, lacking
from cdwsim.samples.parameters import depinning_force, force_per_height

MIN_L = {1: 64, 2: 16, 3: 16, 4: 8}  # in each dimension, from which the threshold is fitted


def nu_of(values: xr.DataArray, stderr: xr.DataArray, order: int, among: xr.DataArray) -> Fit:
    """Fit values ~ L^(−order/ν), with no corrections."""
    power = exponent(values, stderr, among=among)
    return power.scaled(order / power.value**2)._replace(value=-order / power.value)


def at_least_normal(variance: xr.DataArray, stderr: xr.DataArray, n: xr.DataArray) -> xr.DataArray:
    """Raise a variance's error to a normal law's, in case the sample has missed the tails."""
    return stderr.clip(min=variance * (2 / n) ** 0.5)


def with_forces(realizations: xr.Dataset, sweep: Any) -> xr.Dataset:
    """Add to realizations of the full model what `with_spread` needs the means of."""
    z_max = realizations.z_max
    powers = z_max ** xr.DataArray([1, 2], coords={"power": [1, 2]})
    return realizations.assign(
        F_th=depinning_force(z_max, sweep.lam, sweep.dimension), z_max_power=powers
    )


def with_spread(data: xr.Dataset, sweep: Any) -> xr.Dataset:
    """Add `F_th_spread` and `nu_spread` to the means of a sweep of the full model.

    Weak pinning raises the least size of the fit, since a jump is then felt over 1/√λ sites.
    """
    n = data.n_realizations
    # At large λ, F_th itself has too few digits to show its spread.
    data["F_th_stderr"] = force_per_height(sweep.lam, sweep.dimension) * data.z_max_stderr
    spread = data.F_th_stderr * n**0.5
    variance, error = moments.variance(data.z_max_power_batch, data.batch_size)
    share = at_least_normal(variance, error, n) / variance.where(variance > 0) / 2
    data = data.drop_dims("power").assign(F_th_spread=spread, F_th_spread_stderr=spread * share)
    min_L = MIN_L[sweep.dimension] * max(1, sweep.lam**-0.5)
    nu = nu_of(spread, data.F_th_spread_stderr, 1, enough(data) & (min_L <= data.L))
    return with_fit(data, "nu_spread", nu, lacking(nu, 2, min_L))
