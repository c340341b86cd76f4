"""The full long-range model from either start: Σ on the fixed grid of x, and z⁺_max."""

import xarray as xr

from cdwsim.analysis import moments
from cdwsim.analysis.regression import exponent
from cdwsim.analysis.verdicts import Check, enough, judge, sizes_needed, unjudged
from cdwsim.engine.grid import X_GRID
from cdwsim.engine.waves import full_sizes
from cdwsim.protocols.protocol import Options, Sweep
from cdwsim.samples.parameters import depinning_force, eta
from cdwsim.samples.sample import response_of, ring_of


def simulate(options: Options, L: int, seed: int, first: int, n: int) -> xr.Dataset:
    ring, response = ring_of(L, seed, options.disorder), response_of(L, options)
    Sigma, z_max = full_sizes(ring, response, options.protocol == "threshold", first, n)
    variables = {"Sigma": (("realization", "x"), Sigma), "z_max": ("realization", z_max)}
    return xr.Dataset(variables, {"x": X_GRID})


def tally(realizations: xr.Dataset, sweep: Sweep, L: int) -> xr.Dataset:
    F_th = depinning_force(realizations.z_max, sweep.pinning)
    return moments.sums(realizations[["Sigma", "z_max"]].assign(F_th=F_th))


def summarise(totals: xr.Dataset, sweep: Sweep, seed: int) -> xr.Dataset:
    data = moments.means(totals.assign_coords(x=X_GRID), batched=["Sigma"])
    # At large λ, F_th itself has too few digits to show its spread.
    data["F_th_stderr"] = sweep.pinning * eta(sweep.pinning) * data.z_max_stderr
    return data.assign(P_mean=data.Sigma_mean / data.L, P_stderr=data.Sigma_stderr / data.L)


def past_crossover(sweep: Sweep) -> float:
    """The L from which P(0) should grow as L^(3/2). docs/checks.md has the measurements.

    Any ring needs some hundreds of sites, and more where a jump is felt over 1/√λ of them. From m⁻,
    strong pinning also holds P(0) to the toy model's L/12 until L is about 1/η².
    """
    lam = sweep.pinning
    L = 512 * max(1, lam**-0.5)
    if sweep.protocol == "threshold":
        L = max(L, 4 / eta(lam) / eta(lam))
    return L


def checks(data: xr.Dataset, sweep: Sweep) -> list[Check]:
    """The exponent between the two largest sizes, if both should be past the crossover.

    The data has no say in that, so a model that never crosses over fails.
    """
    verb = "leaves L/12 for" if sweep.protocol == "threshold" else "has a flat"
    claim = f"the full model at λ = {sweep.pinning:g} {verb} P(0) ~ L^(3/2): local exponent"
    min_L = past_crossover(sweep)
    sizes = data.L[enough(data) & (min_L <= data.L)]
    if sizes.size < 2:
        return [unjudged(claim, 1.5, f"{sizes_needed(2, min_L)}, to be past the crossover")]
    total = data.sel(L=sizes[-2:], x=0)
    return [judge(claim, 1.5, *exponent(total.P_mean, total.P_stderr))]
