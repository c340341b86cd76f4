"""The full long-range model from either start: Σ on the fixed grid of x, and z⁺_max."""

import xarray as xr

from cdwsim.analysis import moments
from cdwsim.analysis.regression import exponent
from cdwsim.analysis.verdicts import Check, judge
from cdwsim.engine.grid import X_GRID
from cdwsim.engine.waves import full_sizes
from cdwsim.parameters import depinning_force
from cdwsim.protocols.sweep import Options, Sweep
from cdwsim.sample import response_of, ring_of


def simulate(options: Options, L: int, seed: int, first: int, n: int) -> xr.Dataset:
    ring, response = ring_of(L, seed, options.disorder), response_of(L, options)
    Sigma, z_max = full_sizes(ring, response, options.protocol == "threshold", first, n)
    variables = {"Sigma": (("realization", "x"), Sigma), "z_max": ("realization", z_max)}
    return xr.Dataset(variables, {"x": X_GRID})


def tally(realizations: xr.Dataset, sweep: Sweep, L: int) -> xr.Dataset:
    F_th = depinning_force(realizations.z_max, sweep.pinning)
    return moments.sums(realizations[["Sigma"]].assign(F_th=F_th))


def summarise(totals: xr.Dataset, sweep: Sweep, seed: int) -> xr.Dataset:
    data = moments.means(totals.assign_coords(x=X_GRID), batched=["Sigma"])
    return data.assign(P_mean=data.Sigma_mean / data.L, P_stderr=data.Sigma_stderr / data.L)


def checks(data: xr.Dataset, sweep: Sweep) -> list[Check]:
    """The exponent between the two largest sizes, if both are past the crossover.

    Past it means that P(0) is at least twice the toy model's L/12.
    """
    total = data.isel(x=0, L=slice(-2, None))
    past = total.P_mean.where(total.P_mean >= total.L / 6)
    verb = "leaves L/12 for" if sweep.protocol == "threshold" else "has a flat"
    claim = f"the full model at λ = {sweep.pinning:g} {verb} P(0) ~ L^(3/2): local exponent"
    return [judge(claim, 1.5, *exponent(past, total.P_stderr))]
