"""Σ on the fixed grid of x, z⁺_max, and the claims that the full model scales as the toy does."""

import numpy as np
import xarray as xr

from cdwsim import theory
from cdwsim.analysis import moments
from cdwsim.analysis.fits import with_fit
from cdwsim.analysis.regression import exponent
from cdwsim.analysis.verdicts import (
    Check,
    Origin,
    enough,
    judge_power,
    lacking,
    sizes_needed,
    unjudged,
)
from cdwsim.engine.grid import X_GRID
from cdwsim.protocols.from_flat import judge_limit_curve, limit_at_fixed_v
from cdwsim.protocols.full import Full
from cdwsim.protocols.on_grid import simulate, tally
from cdwsim.protocols.spread import with_spread
from cdwsim.samples.parameters import eta

__all__ = ["checks", "simulate", "summarise", "tally"]


def _near_the_toy(sweep: Full) -> float:
    """Return the L from which the gap to the toy's curve falls as 1/√L.

    docs/physics/full.md has the measured gaps.
    """
    return max(512, 3000 / sweep.lam)


def _with_toys_curve(data: xr.Dataset, sweep: Full) -> xr.Dataset:
    """Set E P against L² s J₂((F_th − F)/s)/24, where s is each size's own spread of F_th."""
    force_per_x = sweep.lam * eta(sweep.lam)

    def curve(spread: xr.DataArray) -> xr.DataArray:
        psi = xr.apply_ufunc(theory.psi, (data.x / (12**0.5 * spread)).fillna(np.inf))
        return data.L.astype(float) ** 2 * force_per_x * spread * 12**0.5 * psi

    spread = data.z_max_stderr.where(data.z_max_stderr > 0) * data.n_realizations**0.5
    # z⁺_max is normal, which gives the error of its spread. P hardly depends on a ring's z⁺_max.
    law, higher = curve(spread), curve(spread * (1 + (2 * data.n_realizations) ** -0.5))
    ratio = data.P_mean / law
    error = ((data.P_stderr / law) ** 2 + (ratio * (higher / law - 1)) ** 2) ** 0.5
    data = data.assign(P_theory=law, P_ratio=ratio, P_ratio_stderr=error)
    # Few rings can be afforded, so there is one order of corrections, and x must be small.
    allowed = enough(data) & (_near_the_toy(sweep) <= data.L) & (data.x <= force_per_x / 64)
    return with_fit(data, "P_ratio_limit", limit_at_fixed_v(ratio, error, allowed, orders=1))


def summarise(totals: xr.Dataset, sweep: Full, seed: int) -> xr.Dataset:
    data = moments.means(totals.assign_coords(x=X_GRID))
    data = with_spread(data, sweep)
    data = data.assign(moments.over(data, "Sigma", data.L, "P"))
    total, largest = data.isel(x=0, drop=True), data.L.isin(data.L[enough(data)][-2:])
    zeta = exponent(total.P_mean, total.P_stderr, among=largest)
    data = with_fit(data, "zeta", zeta, lacking(zeta, 2, 3))
    return _with_toys_curve(data, sweep) if sweep.follows_the_toy else data


def past_crossover(sweep: Full) -> float:
    """Return the L from which P(0) should grow as L^(3/2).

    Any ring needs some hundreds of sites, and more where a jump is felt over 1/√λ of them. From m⁻,
    strong pinning also holds P(0) to the toy model's L/12 until L is about 1/η².
    docs/physics/full.md has the measurements.
    """
    lam = sweep.lam
    L: float = 512 * max(1, lam**-0.5)
    if sweep.protocol == "threshold":
        L = max(L, 4 / eta(lam) / eta(lam))
    return L


def _exponent(data: xr.Dataset, sweep: Full) -> Check:
    """Judge the exponent between the two largest sizes, if both should be past the crossover.

    The data has no say in that, so a model that never crosses over fails.
    """
    verb = "leaves L/12 for" if sweep.protocol == "threshold" else "has a flat"
    claim = f"the full model at λ = {sweep.lam:g} {verb} P(0) ~ L^(3/2): local exponent"
    min_L = past_crossover(sweep)
    sizes = data.L[enough(data) & (min_L <= data.L)]
    # The paper cites simulations from m⁻. From flat, it derives the power only for the toy model.
    origin: Origin = "literature" if sweep.protocol == "threshold" else "cdwsim"
    if sizes.size < 2:
        needs = f"{sizes_needed(2, min_L)}, to be past the crossover"
        return unjudged(claim, 1.5, needs).of(origin)
    total = data.sel(L=sizes[-2:], x=0)
    return judge_power(claim, 1.5, exponent(total.P_mean, total.P_stderr)).of(origin)


def checks(data: xr.Dataset, sweep: Full) -> list[Check]:
    if not sweep.follows_the_toy:
        return [_exponent(data, sweep)]
    claim = f"the full model at λ = {sweep.lam:g} tends to the toy's curve (measured): E P over it"
    needs = sizes_needed(2, _near_the_toy(sweep))
    curve = judge_limit_curve(claim, xr.ones_like(data.v_common), data, "P_ratio_limit", needs)
    return [_exponent(data, sweep), curve.of("cdwsim")]
