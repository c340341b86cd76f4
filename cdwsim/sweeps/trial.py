"""The trial: a few calls of a user's functions, to find their faults and cost before a run begins.

The calls are made twice. The second time, the files are imported afresh and the order is another.
So any randomness or state of a function's own gives other numbers.
"""

import math
import time
from functools import partial
from typing import NamedTuple

import numpy as np

from cdwsim.errors import FunctionError
from cdwsim.inputs.functions.clues import clues_of
from cdwsim.inputs.functions.digests import digest_of
from cdwsim.inputs.functions.function import forget_imports
from cdwsim.inputs.functions.host import run_apart
from cdwsim.inputs.functions.reads import UNSTEADY
from cdwsim.protocols.declarations import Trial
from cdwsim.protocols.protocol import Protocol
from cdwsim.sweeps import sources
from cdwsim.sweeps.agreement import ROUNDING, first_difference
from cdwsim.sweeps.outputs import Outputs, outputs_in, require_same_kinds
from cdwsim.sweeps.sources import Sources

_ENOUGH_SECONDS = 0.05  # to time one size
_MOST_SECONDS = 1  # that a call at a larger size may be expected to take
_MOST_CALLS = 256
_MOST_VALUES = 256  # that are kept of an array, to compare it
Arrays = dict[str, np.ndarray]  # each has a row for each realization


class Tried(NamedTuple):
    """This is all that the trial of one sweep, or of one point of a scan, has shown."""

    trial: Trial
    sources: dict[int, Sources]  # at each L that was tried
    clues: Sources


def _condensed(rows: np.ndarray) -> np.ndarray:
    """Return a few sums for each row, to which all of its values contribute."""
    rows = np.nan_to_num(rows.reshape(len(rows), -1).astype(float), nan=math.pi)
    stretch = math.ceil(rows.shape[1] / _MOST_VALUES)
    weights = 1 + np.arange(rows.shape[1]) % stretch  # so that their order counts
    return np.add.reduceat(rows * weights, range(0, rows.shape[1], stretch), axis=1)


def _extrapolated(known: dict[int, float], L: int, least_power: float) -> float:
    """Guess the value at L, from the power law through the last two sizes."""
    *earlier, (last_L, last) = known.items()
    power = math.log(last / earlier[-1][1], last_L / earlier[-1][0]) if earlier else 0
    return float(last * (L / last_L) ** max(power, least_power))


class _Calls:
    """These are the calls for one sweep, and what they have returned so far."""

    def __init__(self, sweep: Protocol, seed: int) -> None:
        self._sweep, self._seed = sweep, seed
        self._seconds: dict[int, float] = {}  # of one realization
        self._outputs: dict[str, Outputs] = {}
        self._lengths: dict[str, dict[int, float]] = {}  # of each output, at each L
        self._counts: dict[int, int] = {}  # of the realizations that were tried
        self._answers: dict[int, Arrays] = {}  # for those, condensed
        self._sources: dict[int, Sources] = {}
        self._clues: Sources = {}

    def _call(self, L: int, span: range) -> Arrays:
        from cdwsim.samples.realizations import phase_source  # only the host needs the engine

        sweep = self._sweep
        if not sweep.has_users_variables:  # the kernel's cost is known, and may be great
            draw = phase_source(L, self._seed, sweep.disorder, sweep.dimension)
            return {"phases": np.concatenate([_condensed(draw(k)[None]) for k in span])}
        block = sweep.code.simulate(sweep, L, self._seed, span)
        self._outputs[f"L = {L}"] = outputs_in(block)
        require_same_kinds(sweep, self._outputs)
        for name, variable in block.items():
            self._lengths.setdefault(name, {})[L] = variable.size / len(span)
        return {name: variable.values for name, variable in block.items()}

    def _compare(self, L: int, span: range, arrays: Arrays) -> None:
        """Refuse these answers unless they equal the earlier ones for the same realizations."""
        earlier = {name: rows[span.start : span.stop] for name, rows in self._answers[L].items()}
        answers = {name: _condensed(rows[: self._counts[L]]) for name, rows in arrays.items()}
        if name := first_difference(earlier, answers, ROUNDING):
            functions = " or ".join(map(str, self._sweep.functions().values()))
            raise FunctionError(
                f"{functions} gives two answers for one realization at L = {L}: they differ in "
                f"{name}. So it has randomness of its own, or remembers earlier calls. Give it an "
                "argument named `rng`, and draw every random number from that"
            )

    def _time(self, L: int, most: int) -> float:
        """Return the seconds of one realization, from ever longer runs of them."""
        n = 1
        while True:
            start = time.perf_counter()
            arrays = self._call(L, range(n))
            seconds = time.perf_counter() - start
            if L in self._answers:
                self._compare(L, range(n), arrays)
            self._answers[L] = {name: _condensed(rows) for name, rows in arrays.items()}
            self._counts[L] = n
            if seconds > _ENOUGH_SECONDS or n == most:
                return seconds / n
            n = min(8 * n, most)

    def _clues_now(self) -> Sources:
        keys = {"function": self._sweep, "disorder.function": self._sweep.disorder}
        return {
            key: clues_of(function, getattr(keys.get(key), "parameters", {}))
            for key, function in self._sweep.functions().items()
        }

    def make(self) -> None:
        sweep, seconds = self._sweep, self._seconds
        self._call(min(sweep.realizations), range(1))  # the first call also imports and compiles
        for L, n in sweep.realizations.items():
            if seconds and (guess := _extrapolated(seconds, L, sweep.dimension)) > _MOST_SECONDS:
                seconds[L] = guess
            else:
                seconds[L] = self._time(L, min(n, _MOST_CALLS))
                self._sources[L] = sources.taken(sweep)
        self._clues = self._clues_now()

    def repeat(self) -> None:
        """Make the calls again, with the largest size and the later realizations first."""
        for L, n in reversed(self._counts.items()):
            for span in filter(None, (range(n // 2, n), range(n // 2))):
                self._compare(L, span, self._call(L, span))
        sources.taken(self._sweep)  # so that a replay in this host notes only its own
        # A clue that the calls themselves change is a file that the function writes.
        for key, clues in self._clues_now().items():
            self._clues[key] = dict(self._clues[key].items() & clues.items())

    def _mark_written_files(self) -> None:
        """A data file that has changed during the trial is one that the function writes unseen."""
        files = sources.located(self._sources.values(), self._sweep)
        changed = {path for path, digest in files if digest != digest_of(path)}
        written = {path for path in changed if not path.endswith(".py")}
        for at_one_size in self._sources.values():
            for key, function in self._sweep.functions().items():
                names = [name for name in at_one_size[key] if function.locate(name) in written]
                at_one_size[key] |= dict.fromkeys(names, UNSTEADY)

    def result(self, D: float) -> Tried:
        sweep, lengths = self._sweep, self._lengths
        # Each array grows as it did between the last two sizes that were tried, if there were two.
        values = {
            L: sum(sizes.get(L) or _extrapolated(sizes, L, 0) for sizes in lengths.values())
            for L in (sweep.realizations if lengths else ())
        }
        times = {L: seconds / D for L, seconds in self._seconds.items()}
        self._mark_written_files()
        trial = Trial(times, values, next(iter(self._outputs.values()), {}))
        return Tried(trial, self._sources, self._clues)


def first_calls(sweeps: list[Protocol], seed: int) -> list[_Calls]:
    by_sweep = [_Calls(sweep, seed) for sweep in sweeps]
    for calls in by_sweep:
        calls.make()
    return by_sweep


def second_calls(by_sweep: list[_Calls]) -> list[_Calls]:
    forget_imports()
    for calls in reversed(by_sweep):
        calls.repeat()
    return by_sweep


def run_trial(sweeps: list[Protocol], seed: int, D: float) -> list[Tried]:
    """Try the points of one scan on their first realizations. `D` is the unit of time."""
    functions = {str(f): f for sweep in sweeps for f in sweep.functions().values()}.values()
    in_the_host = partial(run_apart, functions, "in its trial")
    by_sweep = in_the_host(first_calls, sweeps, seed)
    try:
        by_sweep = in_the_host(second_calls, by_sweep)
    except FunctionError:  # some files cannot run twice in one process, so a new host decides
        by_sweep = in_the_host(second_calls, by_sweep)
    return [calls.result(D) for calls in by_sweep]
