"""The number of states, its growth with L, and a trial of return-point memory."""

import warnings
from functools import partial

import numpy as np
import xarray as xr

from cdwsim.analysis import moments
from cdwsim.analysis.regression import exponent
from cdwsim.analysis.verdicts import Check, enough, judge, never, sizes_needed, unjudged
from cdwsim.engine.ring.hysteresis import state_counts
from cdwsim.protocols.hysteresis import Hysteresis
from cdwsim.samples.drawing import on_rings, phases
from cdwsim.samples.hysteresis import drive, forces_at

_MIN_L = 32  # of the sizes in the fit
_MEMORY_L, _MEMORY_RINGS, _MEMORY_TURNS = 128, 64, 12


def simulate(sweep: Hysteresis, L: int, seed: int, span: range) -> xr.Dataset:
    cap = sweep.max_states
    counts = on_rings(partial(state_counts, cap=cap), L, seed, sweep.disorder, span)
    if capped := np.count_nonzero(counts > cap):
        warnings.warn(
            f"{capped} of {len(span)} searches stopped at max_states = {cap}", stacklevel=3
        )
    return xr.Dataset(
        {"n_states": ("realization", counts.clip(max=cap)), "capped": ("realization", counts > cap)}
    )


def tally(realizations: xr.Dataset, sweep: Hysteresis, L: int) -> xr.Dataset:
    return moments.sums(realizations[["n_states"]]).assign(n_capped=realizations.capped.sum())


def _memory(sweep: Hysteresis, seed: int) -> xr.Dataset:
    """Swing the force ever less, then retrace the turns: each must find the state that it left.

    A loop in which nothing moved closes under any dynamics, so it does not count as a trial.
    """
    generator, trials, failures = np.random.default_rng(seed), 0, 0
    for index in range(_MEMORY_RINGS):
        alpha = phases(_MEMORY_L, seed, index, sweep.disorder)
        # Avalanches are spread evenly in ln x, from whole rings near 1/L to single sites near 1.
        x = np.sort(np.exp(generator.uniform(np.log(0.1 / _MEMORY_L), 0, _MEMORY_TURNS)))
        x[1::2] *= -1  # every other turn is near the lower threshold
        turns = forces_at(alpha, x, sweep.pinning)
        m = drive(alpha, np.r_[turns, turns[-2::-1]], sweep.pinning).m.values
        left, turned, found = m[: x.size - 1], m[1 : x.size], m[: x.size - 1 : -1]
        is_open, moved = (found != left).any(axis=1), (turned != left).any(axis=1)
        trials += int((moved | is_open).sum())
        failures += int(is_open.sum())
    return xr.Dataset({"memory_trials": trials, "memory_failures": failures})


def _large(data: xr.Dataset) -> xr.DataArray:
    return enough(data) & (data.L >= _MIN_L)


def summarise(totals: xr.Dataset, sweep: Hysteresis, seed: int) -> xr.Dataset:
    data = moments.means(totals).assign(n_capped=totals.n_capped)
    whole = _large(data) & (data.n_capped == 0)
    growth, error = exponent(data.n_states_mean, data.n_states_stderr, [0.5], whole)
    return data.assign(growth=growth, growth_stderr=error).assign(_memory(sweep, seed))


def _growth(data: xr.Dataset, sweep: Hysteresis) -> Check:
    claim = "the states reachable from m⁻ grow as L^(3/2): fitted exponent"
    if _large(data).sum() < 3:
        return unjudged(claim, 1.5, sizes_needed(3, _MIN_L))
    check = judge(claim, 1.5, data.growth, data.growth_stderr)
    if check.verdict != "fail" and data.n_capped[_large(data)].any():
        cure = f"raise `max_states` to about {10 * sweep.max_states}"
        reason = f"the fit lacks the sizes at which a search stopped: {cure}"
        return check._replace(verdict="inconclusive", reason=reason)
    return check


def checks(data: xr.Dataset, sweep: Hysteresis) -> list[Check]:
    cap = f"no search stops at max_states = {sweep.max_states}: searches that did"
    memory = "return-point memory: loops that fail to close"
    rows = [
        never(cap, int(data.n_capped.sum()), int(data.n_realizations.sum())).of("cdwsim"),
        never(memory, int(data.memory_failures), int(data.memory_trials)).of("literature"),
    ]
    return [*rows, _growth(data, sweep).of("literature")] if sweep.disorder.is_default else rows
