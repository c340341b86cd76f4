"""Σ on the fixed grid of x, its limit as L → ∞, and the claims about it."""

import numpy as np
import xarray as xr
from scipy import special

from cdwsim import theory
from cdwsim.analysis import moments
from cdwsim.analysis.exponents import with_exponents
from cdwsim.analysis.fits import Fit, fit_in, with_fit
from cdwsim.analysis.regression import extrapolate, slope
from cdwsim.analysis.verdicts import (
    Check,
    enough,
    judge,
    judge_exponent,
    judge_power,
    sizes_needed,
    unjudged,
)
from cdwsim.engine.fixed import Floats
from cdwsim.engine.grid import X_GRID
from cdwsim.engine.ring.flat import flat_sizes
from cdwsim.protocols.flat import Flat
from cdwsim.samples.drawing import on_rings

# Corrections to scaling are about 15x and 6/L. Within these bounds two orders describe them.
_MAX_X, _MIN_L = 1 / 16, 512
_V_COMMON = np.r_[0, 2.0 ** np.arange(-8, 2.5, 0.5)]


def simulate(sweep: Flat, L: int, seed: int, span: range) -> xr.Dataset:
    Sigma = on_rings(flat_sizes, L, seed, sweep.disorder, span, from_flat=True)
    return xr.Dataset({"Sigma": (("realization", "x"), Sigma)}, {"x": X_GRID})


def tally(realizations: xr.Dataset, sweep: Flat, L: int) -> xr.Dataset:
    return moments.sums(realizations[["Sigma"]])


def _at_common_v(values: xr.DataArray) -> xr.DataArray:
    """Interpolate in ln x. Sizes that are powers of 2 have the common v on their own grid."""

    def interpolate(row: Floats, L: int) -> Floats:
        at = np.log(_V_COMMON[1:] / np.sqrt(L))
        return np.r_[row[0], np.interp(at, np.log(X_GRID[1:]), row[1:], left=np.nan)]

    rows = [interpolate(row, L) for row, L in zip(values.values, values.L.values, strict=True)]
    return xr.DataArray(rows, {"L": values.L, "v_common": _V_COMMON})


def _in_reach(data: xr.Dataset) -> xr.DataArray:
    """Return the points, on (L, v_common), from which the limit is taken."""
    allowed = enough(data) & (data.L >= _MIN_L) & (data.x <= _MAX_X)
    return _at_common_v(allowed.where(allowed)).notnull()


def _limit(data: xr.Dataset) -> Fit:
    """Return P/L^(3/2) extrapolated in L^(−1/2) at fixed v."""
    p = data.p_mean.where(data.p_mean > 0)
    log_p, error = _at_common_v(xr.apply_ufunc(np.log, p)), _at_common_v(data.p_stderr / p)
    fit = extrapolate(log_p, error, [0.5, 1], _in_reach(data))
    limit = xr.apply_ufunc(np.exp, fit.value.where(fit.stderr < 1))
    return fit.scaled(limit)._replace(value=limit, curve=xr.apply_ufunc(np.exp, fit.curve))


def summarise(totals: xr.Dataset, sweep: Flat, seed: int) -> xr.Dataset:
    data = moments.means(totals.assign_coords(x=X_GRID), batched=["Sigma"])
    L = data.L.astype(float)
    data = data.assign_coords(v=L**0.5 * data.x).assign(
        p_mean=data.Sigma_mean / L**2.5, p_stderr=data.Sigma_stderr / L**2.5
    )
    if sweep.disorder.is_default:
        data = with_fit(data, "p_limit", _limit(data))
        data["psi"] = xr.apply_ufunc(theory.psi, data.v_common)
    fit = {"nu": 2, "zeta": 1.5, "window": (0.01, 1), "correction": (0.5, 1)}
    return with_exponents(data, data.Sigma_batch / L, _MIN_L, "", **fit)


def _slope(data: xr.Dataset) -> Check:
    """Judge the slope of P/Ψ at the largest L and v ≥ 1, with corrections in x and x² fitted."""
    claim = "P ~ x^−3, as in Ψ: slope of ln(E P/Ψ) against ln x, less corrections in x and x²"
    window = enough(data) & (data.v >= 1) & (data.x <= _MAX_X)
    sizes = data.L[window.sum("x") >= 16]  # two octaves
    if not sizes.size:
        return unjudged(claim, 0, sizes_needed(1, 4096))
    ring = data.sel(L=sizes[-1], x=window.sel(L=sizes[-1]))
    x, psi = ring.x.values, xr.apply_ufunc(theory.psi, ring.v)
    fit = slope(lambda mean: mean / psi, ring.Sigma_batch, ring.batch_size, [np.log(x), 1, x, x**2])
    return judge_power(f"{claim}, at L = {int(ring.L)}", 0, fit, scale=3)


def _scaling_function(data: xr.Dataset) -> Check:
    claim = "E P/L^(3/2) → Ψ(v) (a heuristic backed by numbers, not in the paper)"
    data = data.drop_dims("x").rename(v_common="v")
    fitted = data.p_limit_used.sum("L") >= 3
    if not fitted.any():
        return unjudged(claim, np.nan, sizes_needed(3, _MIN_L))
    # The fit is to ln p. With this error, a miss counts as many errors as it does there.
    log_ratio = xr.apply_ufunc(np.log, data.psi / data.p_limit)
    error = data.p_limit_stderr * xr.apply_ufunc(special.exprel, log_ratio)
    return judge(claim, data.psi.where(fitted), data.p_limit, error, fit=fit_in(data, "p_limit"))


def checks(data: xr.Dataset, sweep: Flat) -> list[Check]:
    return [
        _slope(data),
        judge_exponent("ξ ~ x^−2: fitted ν", 2, data, "nu"),
        judge_exponent("P(0) ~ L^(3/2): fitted exponent", 1.5, data, "zeta"),
        _scaling_function(data).of("cdwsim"),
    ]
