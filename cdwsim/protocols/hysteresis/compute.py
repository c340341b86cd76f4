"""The number of states, its growth with L, and a trial of return-point memory."""

import warnings
from functools import partial

import numpy as np
import xarray as xr

from cdwsim import theory
from cdwsim.analysis import moments, verdicts
from cdwsim.analysis.fits import with_fit
from cdwsim.analysis.regression import exponent
from cdwsim.analysis.verdicts import Check, enough, judge, never
from cdwsim.engine.ring.hysteresis import state_counts
from cdwsim.protocols.hysteresis import Hysteresis
from cdwsim.samples.driving.forces import drive, forces_at
from cdwsim.samples.realizations import on_rings, phases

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


def _cure_for_caps(sweep: Hysteresis) -> str:
    return f"raise `max_states` to about {100 * sweep.max_states}"


def summarise(totals: xr.Dataset, sweep: Hysteresis, seed: int) -> xr.Dataset:
    data = moments.means(totals).assign(n_capped=totals.n_capped).assign(_memory(sweep, seed))
    if sweep.disorder.is_default:
        data["n_states_exact"] = xr.apply_ufunc(theory.mean_states, data.L)
    large = enough(data) & (data.L >= _MIN_L)
    # The exact law's first correction is in 1/L. One in 1/√L would bend the fit towards 3/2.
    growth = exponent(data.n_states_mean, data.n_states_stderr, [1], large & (data.n_capped == 0))
    lack = verdicts.lacking(growth, 3, _MIN_L)
    if lack and large.sum() >= 3:
        lack = f"too many sizes have searches that stopped: {_cure_for_caps(sweep)}"
    return with_fit(data, "growth", growth, lack)


def _exact_law(data: xr.Dataset, sweep: Hysteresis) -> Check:
    claim = "the mean number of states follows the exact law at each L"
    mean, error = verdicts.skewed_mean(data, "n_states", data.n_states_exact)
    check = judge(
        claim, data.n_states_exact.where(enough(data)), mean.where(data.n_capped == 0), error
    )
    if check.verdict == "inconclusive" and data.n_capped[enough(data)].any():
        return check._replace(reason=f"some means are only lower bounds: {_cure_for_caps(sweep)}")
    return check


def _growth(data: xr.Dataset) -> Check:
    claim = "the states reachable from m⁻ grow as L^1.5616: fitted exponent"
    check = verdicts.judge_exponent(claim, theory.STATES_EXPONENT, data, "growth")
    if not check.note:
        return check
    errors = abs(check.measured - 1.5) / check.stderr
    return check._replace(note=f"the cited 3/2 is {errors:.1f} errors away; {check.note}")


def checks(data: xr.Dataset, sweep: Hysteresis) -> list[Check]:
    cap = f"no search stops at max_states = {sweep.max_states}: searches that did"
    memory = "return-point memory: loops that fail to close"
    rows = [
        never(cap, int(data.n_capped.sum()), int(data.n_realizations.sum())).of("cdwsim"),
        never(memory, int(data.memory_failures), int(data.memory_trials)).of("literature"),
    ]
    if sweep.disorder.is_default:
        rows += [_exact_law(data, sweep).of("cdwsim"), _growth(data).of("cdwsim")]
    return rows
