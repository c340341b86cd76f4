"""The trial: a few calls of a user's functions, to find their faults and cost before a run begins.

What it shows is noted in the results folder, so that a run with nothing to compute needs none.
"""

import hashlib
import json
import math
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

from cdwsim import checksummed
from cdwsim.inputs.functions.host import run_apart
from cdwsim.protocols.declarations import Trial
from cdwsim.protocols.protocol import Protocol
from cdwsim.store.blocks import cover, series_folder, stored_spans
from cdwsim.sweeps.outputs import Outputs, outputs_in, require_same_kinds

_ENOUGH_SECONDS = 0.05  # to time one size
_MOST_SECONDS = 1  # that a call at a larger size may be expected to take
_MOST_CALLS = 256
_MADE: dict[Path, Trial] = {}  # by this process, under the file that is to hold each


def measure_D() -> float:
    """Return the seconds that NumPy takes to draw one number here: the unit of all our costs."""
    import numpy as np  # a run with nothing to do does without it

    generator, buffer, times = np.random.default_rng(), np.empty(2**17), []
    for _ in range(201):
        start = time.perf_counter()
        generator.random(out=buffer)
        times.append(time.perf_counter() - start)
    return float(np.median(times)) / buffer.size


current_D = cache(measure_D)  # one value for a trial and for the estimate that rests on it


def _is_finished(sweep: Protocol, seed: int, root: Path) -> bool:
    for L, n in sweep.realizations.items():
        stored = stored_spans(root / series_folder(sweep, seed, L))
        if not set(cover(n, n, stored)) <= set(stored):
            return False
    return True


def _timed(work: Callable[[range], Any], most: int) -> float:
    """Return the seconds of one realization, from ever longer runs of them."""
    n = 1
    while True:
        start = time.perf_counter()
        work(range(n))
        seconds = time.perf_counter() - start
        if seconds > _ENOUGH_SECONDS or n == most:
            return seconds / n
        n = min(8 * n, most)


def _extrapolated(known: dict[int, float], L: int, least_power: float) -> float:
    """Guess the value at L, from the power law through the last two sizes."""
    *earlier, (last_L, last) = known.items()
    power = math.log(last / earlier[-1][1], last_L / earlier[-1][0]) if earlier else 0
    return float(last * (L / last_L) ** max(power, least_power))


def run_trial(sweep: Protocol, seed: int, D: float) -> Trial:
    """Call the functions on the sweep's first realizations. `D` is the unit of time."""
    from cdwsim.samples.drawing import phase_source  # only the trial's host needs the engine

    seconds, outputs = dict[int, float](), dict[str, Outputs]()
    lengths: dict[Any, dict[int, float]] = {}  # of each output, at each L

    def work(L: int, span: range) -> None:
        if not sweep.has_users_variables:  # the kernel's cost is known, and may be great
            for _ in map(phase_source(L, seed, sweep.disorder, sweep.dimension), span):
                pass
            return
        block = sweep.code.simulate(sweep, L, seed, span)
        outputs[f"L = {L}"] = outputs_in(block)
        require_same_kinds(sweep, outputs)
        for name, variable in block.items():
            lengths.setdefault(name, {})[L] = variable.size / len(span)

    work(min(sweep.realizations), range(1))  # the first call also imports and compiles
    for L, n in sweep.realizations.items():
        if seconds and (guess := _extrapolated(seconds, L, sweep.dimension)) > _MOST_SECONDS:
            seconds[L] = guess
        else:
            seconds[L] = _timed(partial(work, L), min(n, _MOST_CALLS))
    # Each array grows as it did between the last two sizes that were tried, if there were two.
    values = {
        L: sum(sizes.get(L) or _extrapolated(sizes, L, 0) for sizes in lengths.values())
        for L in (sweep.realizations if lengths else ())
    }
    return Trial({L: t / D for L, t in seconds.items()}, values, next(iter(outputs.values()), {}))


def trial_of(sweep: Protocol, seed: int, root: Path) -> Trial:
    """Return the noted trial. If there are blocks to compute, try afresh: it may fail today."""
    if not sweep.functions():
        return Trial({}, {}, {})
    name = hashlib.sha256(f"{sweep.folder()} {seed} {list(sweep.realizations)}".encode())
    file = root / f"state/trials/{name.hexdigest()[:16]}.json"
    if file not in _MADE and _is_finished(sweep, seed, root) and (note := checksummed.read(file)):
        return Trial._make(map(dict, json.loads(note)))
    if file not in _MADE:
        functions = sweep.functions().values()
        _MADE[file] = run_apart(functions, "in its trial", run_trial, sweep, seed, current_D())
    return _MADE[file]


def keep_trials() -> None:
    for file, trial in _MADE.items():
        checksummed.write(file, json.dumps([list(part.items()) for part in trial]).encode())
