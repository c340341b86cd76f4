"""A few calls of a user's functions, to find their faults and their cost before a run begins."""

import math
import time
from collections.abc import Callable
from typing import Any

from cdwsim.protocols.declarations import Trial
from cdwsim.protocols.protocol import Protocol
from cdwsim.samples.drawing import phase_source

_ENOUGH_SECONDS = 0.05  # to time one size
_MOST_SECONDS = 1  # that a call at a larger size may be expected to take
_MOST_CALLS = 256


def _timed(work: Callable[[range], Any], most: int) -> float:
    """The seconds of one realization, from ever longer runs of them."""
    n = 1
    while True:
        start = time.perf_counter()
        work(range(n))
        seconds = time.perf_counter() - start
        if seconds > _ENOUGH_SECONDS or n == most:
            return seconds / n
        n = min(8 * n, most)


def _beyond(known: dict[int, float], L: int, least_power: float) -> float:
    """A guess at L, from the power law through the last two sizes."""
    *earlier, (last_L, last) = known.items()
    power = math.log(last / earlier[-1][1], last_L / earlier[-1][0]) if earlier else 0
    return float(last * (L / last_L) ** max(power, least_power))


def tried(sweep: Protocol, seed: int, D: float) -> Trial:
    """`D` is the unit of time, in seconds. Only realizations that the sweep has are tried."""
    seconds, outputs = dict[int, float](), dict[str, bool]()
    lengths: dict[Any, dict[int, float]] = {}  # of each output, at each L

    def work(L: int, span: range) -> None:
        if "function" not in sweep.functions():  # the kernel's cost is known, and may be great
            for _ in map(phase_source(L, seed, sweep.disorder, sweep.dimension), span):
                pass
            return
        block = sweep.code.simulate(sweep, L, seed, span)
        outputs.update({str(name): block[name].ndim > 1 for name in sorted(block)})
        for name, variable in block.items():
            lengths.setdefault(name, {})[L] = variable.size / len(span)

    work(min(sweep.realizations), range(1))  # the first call also imports and compiles
    for L, n in sweep.realizations.items():
        if seconds and (guess := _beyond(seconds, L, sweep.dimension)) > _MOST_SECONDS:
            seconds[L] = guess
        else:
            seconds[L] = _timed(lambda span, L=L: work(L, span), min(n, _MOST_CALLS))  # type: ignore[misc]
    # Each array grows as it did between the last two sizes that were tried, if there were two.
    values = {
        L: sum(sizes.get(L) or _beyond(sizes, L, 0) for sizes in lengths.values())
        for L in (sweep.realizations if lengths else ())
    }
    return Trial({L: t / D for L, t in seconds.items()}, values, outputs)
