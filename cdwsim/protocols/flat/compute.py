"""Σ on the fixed grid of x, its limit as L → ∞, and the claims about it."""

import numpy as np
import xarray as xr

from cdwsim import theory
from cdwsim.analysis import moments
from cdwsim.analysis.exponents import with_exponents
from cdwsim.analysis.fits import Fit, with_fit
from cdwsim.analysis.regression import slope
from cdwsim.analysis.verdicts import Check, enough, judge_exponent, sizes_needed
from cdwsim.engine.grid import X_GRID
from cdwsim.protocols.flat import Flat
from cdwsim.protocols.from_flat import MAX_X, MIN_L, judge_limit_curve, limit_at_fixed_v
from cdwsim.protocols.on_grid import simulate, tally
from cdwsim.protocols.universality import Scaling, scaling_of

__all__ = ["checks", "simulate", "summarise", "tally"]

# The window of the slope. Were it to reach x = 1/16, the third order would bias it by −0.025.
_SLOPE_MIN_V, _SLOPE_MAX_X = 1 / 2, 1 / 32


def _psi(v: xr.DataArray, scaling: Scaling) -> xr.DataArray:
    return scaling.amplitude * xr.apply_ufunc(theory.psi, v / scaling.spread)


def _with_x_exponent(data: xr.Dataset, scaling: Scaling) -> xr.Dataset:
    """Fit the power of x in P, at the largest L, with corrections in x and x².

    A finite ring bends the curve away from x⁻³, by x³ times `p_theory`. That is divided out.
    """
    min_v, max_x = _SLOPE_MIN_V * scaling.spread, scaling.max_x(_SLOPE_MAX_X)
    window = enough(data) & (data.v >= min_v) & (data.x <= max_x)
    sizes = data.L[window.sum("x") >= 16]  # two octaves
    if not sizes.size:
        lack = f"needs {sizes_needed(1, (4 * min_v / max_x) ** 2)}"
        return with_fit(data, "x_exponent", Fit.blank(data.x < 0), lack)
    ring = data.sel(L=sizes[-1], x=window.sel(L=sizes[-1]))
    x, bend = ring.x.values, ring.x**3 * ring.p_theory
    terms = [np.log(x), 1, x, x**2]
    fit = slope(lambda mean: mean / bend, ring.Sigma_batch, ring.batch_size, terms)
    fit = fit._replace(curve=fit.curve * bend / float(ring.L) ** 2.5)  # to set against `p_mean`
    fit = fit.map(lambda part: part.reset_coords(drop=True))
    on_grid = fit.used.reindex(x=data.x, fill_value=False), fit.curve.reindex(x=data.x)
    data = with_fit(data, "x_exponent", fit._replace(used=on_grid[0], curve=on_grid[1]))
    return data.assign_attrs(x_exponent_L=int(ring.L))


def _with_theory(data: xr.Dataset, scaling: Scaling) -> xr.Dataset:
    allowed = enough(data) & (scaling.min_L(MIN_L) <= data.L) & (data.x <= scaling.max_x(MAX_X))
    data = with_fit(data, "p_limit", limit_at_fixed_v(data.p_mean, data.p_stderr, allowed))
    next_term = xr.apply_ufunc(theory.psi_correction, data.v / scaling.spread) / data.L**0.5
    data = data.assign(psi=_psi(data.v_common, scaling), p_theory=_psi(data.v, scaling) + next_term)
    return _with_x_exponent(data, scaling)


def summarise(totals: xr.Dataset, sweep: Flat, seed: int) -> xr.Dataset:
    data = moments.means(totals.assign_coords(x=X_GRID))
    L = data.L.astype(float)
    data = data.assign_coords(v=L**0.5 * data.x).assign(moments.over(data, "Sigma", L**2.5, "p"))
    if scaling := scaling_of(sweep):
        data = _with_theory(data, scaling)
    fit = {"nu": 2, "zeta": 1.5, "window": (0.01, 1), "correction": (0.5, 1)}
    return with_exponents(data, data.Sigma_batch / L, MIN_L, "", **fit)


def checks(data: xr.Dataset, sweep: Flat) -> list[Check]:
    min_L = (scaling_of(sweep) or Scaling()).min_L(MIN_L)
    power = "P ~ x^−3: slope of ln E P against ln x, less its finite-size bends"
    if "x_exponent_L" in data.attrs:
        power += f", at L = {data.x_exponent_L}"
    law = "Ψ(v)" if sweep.disorder.is_default else "√12σ Ψ(ρv/(√12σ))"
    limit = f"E P/L^(3/2) → {law} (proved, not in the paper)"
    return [
        judge_exponent(power, -3, data, "x_exponent"),
        judge_exponent("ξ ~ x^−2: fitted ν", 2, data, "nu", min_L),
        judge_exponent("P(0) ~ L^(3/2): fitted exponent", 1.5, data, "zeta", min_L),
        judge_limit_curve(limit, data.psi, data, "p_limit", sizes_needed(3, min_L)).of("cdwsim"),
    ]
