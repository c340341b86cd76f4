"""Σ on the fixed grid of x, z⁺_max, and the claim that P(0) grows as L^(3/2)."""

from functools import partial

import xarray as xr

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
from cdwsim.engine.full.response import response
from cdwsim.engine.full.waves import full_sizes
from cdwsim.engine.grid import X_GRID
from cdwsim.protocols.full import Full
from cdwsim.samples.drawing import on_rings
from cdwsim.samples.parameters import depinning_force, eta


def simulate(sweep: Full, L: int, seed: int, span: range) -> xr.Dataset:
    from_threshold = sweep.protocol == "threshold"
    kernel = partial(full_sizes, response(L, eta(sweep.lam)), from_threshold)
    Sigma, z_max = on_rings(kernel, L, seed, sweep.disorder, span, not from_threshold)
    variables = {"Sigma": (("realization", "x"), Sigma), "z_max": ("realization", z_max)}
    return xr.Dataset(variables, {"x": X_GRID})


def tally(realizations: xr.Dataset, sweep: Full, L: int) -> xr.Dataset:
    F_th = depinning_force(realizations.z_max, sweep.lam)
    return moments.sums(realizations[["Sigma", "z_max"]].assign(F_th=F_th))


def summarise(totals: xr.Dataset, sweep: Full, seed: int) -> xr.Dataset:
    data = moments.means(totals.assign_coords(x=X_GRID), batched=["Sigma"])
    # At large λ, F_th itself has too few digits to show its spread.
    data["F_th_stderr"] = sweep.lam * eta(sweep.lam) * data.z_max_stderr
    data = data.assign(P_mean=data.Sigma_mean / data.L, P_stderr=data.Sigma_stderr / data.L)
    total, largest = data.isel(x=0, drop=True), data.L.isin(data.L[enough(data)][-2:])
    zeta = exponent(total.P_mean, total.P_stderr, among=largest)
    return with_fit(data, "zeta", zeta, lacking(zeta, 2, 3))


def past_crossover(sweep: Full) -> float:
    """Return the L from which P(0) should grow as L^(3/2). docs/checks.md has the measurements.

    Any ring needs some hundreds of sites, and more where a jump is felt over 1/√λ of them. From m⁻,
    strong pinning also holds P(0) to the toy model's L/12 until L is about 1/η².
    """
    lam = sweep.lam
    L: float = 512 * max(1, lam**-0.5)
    if sweep.protocol == "threshold":
        L = max(L, 4 / eta(lam) / eta(lam))
    return L


def checks(data: xr.Dataset, sweep: Full) -> list[Check]:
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
        return [unjudged(claim, 1.5, needs).of(origin)]
    total = data.sel(L=sizes[-2:], x=0)
    return [judge_power(claim, 1.5, exponent(total.P_mean, total.P_stderr)).of(origin)]
