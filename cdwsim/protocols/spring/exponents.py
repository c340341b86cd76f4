"""The exponents of the avalanches, from how they change over a scan of the stiffness κ = 1/K.

Their reach is √K. So their mean size grows as K^(D/2), and their duration as K^(z/2). Every site
jumps once in a period, so the number of small avalanches falls as the mean size to the power τ − 2.

These laws hold only as K → ∞, and the form of their first correction is not known. We fit one in
1/√K. On long runs that leaves τ too high by 0.004 in two dimensions, where one in 1/K leaves it as
much too low. So half the gap between the two fits is added to each error, in quadrature.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr

from cdwsim.analysis.fits import Fit, with_fit
from cdwsim.analysis.moments import jackknife
from cdwsim.analysis.regression import slope
from cdwsim.analysis.verdicts import ENOUGH, enough
from cdwsim.protocols.spring import Spring

_SIDES = 8  # L must be so many times √K for the avalanches not to feel it
_LEAST_K = {1: 16, 2: 16, 3: 4, 4: 2}  # that is fitted, by dimension
_MEANS = ["n_small", "mean_size", "mean_duration"]


def largest_size(data: xr.Dataset) -> xr.Dataset:
    """Return a scan along rising K, at the largest L with enough realizations, or else the last."""
    is_enough = enough(data).all("stiffness")
    data = data.sel(L=data.L[is_enough if is_enough.any() else slice(None)][-1])
    K = (1 / data.stiffness).round().astype(int)
    return data.assign_coords(K=K).swap_dims(stiffness="K").sortby("K").drop_vars("stiffness")


def _logs(means: xr.DataArray) -> list[xr.DataArray]:
    return [xr.apply_ufunc(np.log, means.sel(of=f"{name}_batch", drop=True)) for name in _MEANS]


def _local(means: xr.DataArray) -> xr.DataArray:
    """Return τ, z and D between each K and the one before it."""
    log_K = xr.apply_ufunc(np.log, means.K)
    small, size, duration = ((y - y.shift(K=1)) / (log_K - log_K.shift(K=1)) for y in _logs(means))
    return xr.concat([2 + small / size, 2 * duration, 2 * size], "exponent")


def _fits(batches: xr.DataArray, sizes: xr.DataArray, omega: float) -> list[Fit]:
    """Return τ, z and D, each fitted with a correction in K^−ω."""
    K = batches.K.values.astype(float)

    def power(log_of: Callable[..., xr.DataArray]) -> Fit:
        def curve(means: xr.DataArray) -> xr.DataArray:
            return xr.apply_ufunc(np.exp, log_of(*_logs(means)))

        return slope(curve, batches, sizes, [np.log(K), np.ones(K.size), K**-omega])

    half_D, half_z = power(lambda _, size, __: size), power(lambda _, __, duration: duration)
    share = float(power(lambda small, *_: -small).value / half_D.value)  # nearly 2 − τ
    # What is left at that share has a power near 0, whose fit has τ's error and τ's χ².
    rest = power(lambda small, size, _: -small - share * size)
    return [rest.scaled(-1 / half_D.value, 2 - share), half_z.scaled(2), half_D.scaled(2)]


def summarise_scan(dataset: xr.Dataset, sweep: Spring, key: str) -> xr.Dataset:
    if key != "stiffness":
        return dataset
    data = largest_size(dataset)
    L, sizes = int(data.L), data.batch_size.isel(K=0, drop=True).drop_vars("L")
    batches = data[[f"{name}_batch" for name in _MEANS]].drop_vars("L").to_dataarray("of")
    is_free = (_SIDES**2 * batches.K <= L**2).drop_attrs()
    used = is_free & (_LEAST_K[sweep.dim] <= batches.K) & enough(data).drop_vars("L")
    fits = others = [Fit.blank(used)] * 3
    rule = f"{_LEAST_K[sweep.dim]} ≤ K ≤ (L/{_SIDES})²"
    lack = f"needs 3 values of stiffness = 1/K with {rule}, at a size with {ENOUGH}"
    if used.sum() >= 3:
        fits, others = (_fits(batches[{"K": used}], sizes, omega) for omega in (0.5, 1))
        lack = "small avalanches are too rare at the least stiffness: raise the count"
    local, error = jackknife(_local, batches.where(is_free), sizes)
    for k, name in enumerate(["tau", "z_dynamic", "size_dimension"]):
        systematic = abs(fits[k].value - others[k].value) / 2
        stderr = (fits[k].stderr ** 2 + systematic**2) ** 0.5
        fit = fits[k]._replace(stderr=stderr, used=used, curve=used * np.nan)
        dataset = with_fit(dataset, name, fit, lack).drop_vars(f"{name}_curve")
        dataset[f"{name}_systematic"] = systematic
        dataset[f"{name}_local"], dataset[f"{name}_local_stderr"] = local[k], error[k]
    return dataset
