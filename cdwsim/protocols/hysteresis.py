"""The number of states that avalanches up and down reach from m⁻, in the toy model."""

import warnings

import numpy as np
import xarray as xr

from cdwsim.analysis import moments
from cdwsim.analysis.regression import exponent
from cdwsim.analysis.verdicts import Check, judge, never, trusted
from cdwsim.engine.hysteresis import state_counts
from cdwsim.hysteresis import drive, forces_at
from cdwsim.protocols.sweep import Options, Sweep
from cdwsim.sample import phases, ring_of

_MIN_L = 32  # of the sizes in the fit
_MEMORY_L, _MEMORY_TRIALS = 128, 64


def simulate(options: Options, L: int, seed: int, first: int, n: int) -> xr.Dataset:
    cap = options.max_states
    counts = state_counts(ring_of(L, seed, options.disorder), first, n, cap)
    if capped := np.count_nonzero(counts > cap):
        warnings.warn(f"{capped} of {n} searches stopped at max_states = {cap}", stacklevel=3)
    return xr.Dataset(
        {"n_states": ("realization", counts.clip(max=cap)), "capped": ("realization", counts > cap)}
    )


def tally(realizations: xr.Dataset, sweep: Sweep, L: int) -> xr.Dataset:
    return moments.sums(realizations[["n_states"]]).assign(n_capped=realizations.capped.sum())


def _memory_failures(sweep: Sweep, seed: int) -> int:
    """Turn at two forces, wander between them, and see whether both states come back."""
    generator, failures = np.random.default_rng(seed), 0
    for index in range(_MEMORY_TRIALS):
        alpha = phases(_MEMORY_L, seed, index, sweep.disorder)
        outer = generator.uniform(0, 0.05, 2) * [1, -1]
        inner = np.tile(outer, 4) * generator.uniform(1, 8, 8)
        forces = forces_at(alpha, np.r_[outer, inner, outer[::-1]], sweep.pinning)
        m = drive(alpha, forces, sweep.pinning).m.values
        failures += not np.array_equal(m[:2], m[:-3:-1])
    return failures


def summarise(totals: xr.Dataset, sweep: Sweep, seed: int) -> xr.Dataset:
    data = moments.means(totals).assign(n_capped=totals.n_capped)
    whole = data.n_states_mean.where((data.n_capped == 0) & (data.L >= _MIN_L))
    growth, error = exponent(whole, trusted(data).n_states_stderr, powers=[0.5])
    return data.assign(
        growth=growth,
        growth_stderr=error,
        memory_trials=_MEMORY_TRIALS,
        memory_failures=_memory_failures(sweep, seed),
    )


def checks(data: xr.Dataset, sweep: Sweep) -> list[Check]:
    cap = f"no search stops at max_states = {sweep.max_states}: searches that did"
    memory = "return-point memory: loops that fail to close"
    growth = "the states reachable from m⁻ grow as L^(3/2): fitted exponent"
    return [
        never(cap, int(data.n_capped.sum()), int(data.n_realizations.sum())),
        never(memory, int(data.memory_failures), int(data.memory_trials)),
        *[judge(growth, 1.5, data.growth, data.growth_stderr)] * sweep.disorder.is_default,
    ]
