"""The steady velocity at each force, and the exact statements that test it."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from cdwsim.analysis import moments
from cdwsim.analysis.verdicts import ENOUGH, Check, judge, limit, never, unjudged
from cdwsim.engine.fixed import ONE
from cdwsim.engine.randomness.generator import HEAT, Stream
from cdwsim.protocols.thermal import Thermal
from cdwsim.protocols.thermal.exponent import summarise_scan
from cdwsim.protocols.thermal.runs import Run, has_gone_far_enough, is_drifting, run_at
from cdwsim.samples.kinds.choice import sample_of
from cdwsim.samples.parameters import depinning_force
from cdwsim.samples.realizations import phase_source

__all__ = ["checks", "simulate", "summarise", "summarise_scan", "tally"]

_LEAST_AUDITED = 256  # jumps, for their number to be nearly normal


def _runs_of(sweep: Thermal, L: int, seed: int, realization: int) -> tuple[list[Run], float]:
    """Return the run at each force, and z⁺_max.

    Each force starts from m⁺ and from the same noise, so it does not depend on the others.
    """
    sample = sample_of(phase_source(L, seed, sweep.disorder, sweep.dim)(realization))
    z = sample.heights(sample.threshold_wells(1))
    del sample  # which is large
    stream = Stream(seed, HEAT + sweep.dim, L, realization)
    return [run_at(f, z, sweep, stream) for f in sweep.f], z.max() / ONE


def simulate(sweep: Thermal, L: int, seed: int, span: range) -> xr.Dataset:
    runs, z_max = np.empty((len(span), len(sweep.f), len(Run._fields))), np.empty(len(span))
    for row, realization in enumerate(span):
        runs[row], z_max[row] = _runs_of(sweep, L, seed, realization)
    variables = {name: (("realization", "f"), runs[..., k]) for k, name in enumerate(Run._fields)}
    block = xr.Dataset(variables, {"f": list(sweep.f)})
    block["steady"] = has_gone_far_enough(block, sweep, L**sweep.dim)
    block["F_th"] = "realization", depinning_force(z_max, sweep.lam, sweep.dim)
    return block


def tally(realizations: xr.Dataset, sweep: Thermal, L: int) -> xr.Dataset:
    """Every sample counts, steady or not, since to leave out the slow ones would bias the mean."""
    return moments.sums(realizations[[*Run._fields, "F_th"]])


def summarise(totals: xr.Dataset, sweep: Thermal, seed: int) -> xr.Dataset:
    """A point that is not steady has no velocity, and so can enter no fit.

    Its bounds remain, unless nothing jumped: they would then claim a velocity of 0 ± 0.
    """
    data = moments.means(totals)
    means = xr.Dataset({name: data[f"{name}_mean"] for name in Run._fields})
    all_sites = data.n_realizations * data.L.astype(float) ** sweep.dim
    data["steady"] = has_gone_far_enough(means, sweep, all_sites) & ~is_drifting(data)
    velocities = data[["velocity_mean", "velocity_stderr", "velocity_batch"]]
    bounds = data[[f"velocity_{end}_{part}" for end in ("low", "high") for part in moments.PARTS]]
    has_bounds = data.steady | (data.activity_mean > 0)
    return data.assign({**velocities.where(data.steady), **bounds.where(has_bounds)})


def _of_the_clock(data: xr.Dataset) -> Check:
    """The jumps less those expected are a martingale, whose variance is those expected."""
    claim = "jumps come at the sum of the exact rates: those made, over those expected"
    made = data.audit_jumps_mean * data.n_realizations
    expected = (data.audit_expected_mean * data.n_realizations).clip(min=1)
    is_judged = made.clip(min=expected) >= _LEAST_AUDITED
    if not is_judged.any():
        return unjudged(claim, 1, "more jumps: raise `time`, or the counts under `realizations`")
    return judge(claim, xr.where(is_judged, 1, np.nan), made / expected, expected**-0.5)


def _of_the_order(data: xr.Dataset) -> Check:
    """It compares the bounds, so it holds however short the runs are."""
    claim = "the velocity never falls as the force rises: forces at which it clearly does"
    before = data.shift(f=1)
    fall = before.velocity_low_mean - data.velocity_high_mean
    error = (before.velocity_low_stderr**2 + data.velocity_high_stderr**2) ** 0.5
    trials = int(error.notnull().sum())
    if not trials:
        return unjudged(claim, 0, f"two forces with jumps, at a size with {ENOUGH}")
    return never(claim, int((fall > limit(trials) * error).sum()), trials)


def _too_short(data: xr.Dataset, sweep: Thermal) -> Iterator[Check]:
    """Yield a row for each size, and each key that has ended some of its runs too soon."""
    is_capped = data.activity_mean * sweep.time > (sweep.max_jumps or np.inf)
    for L in data.L.values:
        for key, ended in ("time", ~is_capped), ("max_jumps", is_capped):
            is_short = (ended & (data.steady == 0)).sel(L=L).values
            if forces := ", ".join(f"{f:g}" for f in data.f.values[is_short]):
                claim = f"the velocity is steady at L = {L} and f = {forces}"
                yield unjudged(claim, np.nan, f"a longer run to give a velocity: raise `{key}`")


def checks(data: xr.Dataset, sweep: Thermal) -> list[Check]:
    rows = [_of_the_clock(data)]
    if len(sweep.f) > 1:
        rows.append(_of_the_order(data))
    rows += _too_short(data, sweep)
    return [row.of("cdwsim") for row in rows]
