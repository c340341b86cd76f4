"""Each step that a block of the long sweep takes, from its simulation to the sweep's total."""

import pickle
import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.table import row
from cdwsim.analysis import moments
from cdwsim.store import stores, sums
from cdwsim.sweeps.folding import fold, summed
from cdwsim.sweeps.segments import segment_length
from cdwsim.sweeps.simulation import block_of, sweep_with

REPEATS = 5


def _ms(work: Callable[[], object], times: int = 1) -> float:
    return 1e3 * timeit.timeit(work, number=times) / times


def _steps_ms(L: int, folder: Path) -> list[float]:
    sweep = sweep_with(protocol="threshold", realizations={L: 1})
    span, file = range(segment_length(sweep, L)), folder / "total.sums"
    block = block_of(sweep, L, 2013, span)
    one = summed(sweep, L, [block])
    sums.keep(one, file)
    sent = pickle.dumps(one)
    return [
        _ms(lambda: block_of(sweep, L, 2013, span)),
        _ms(lambda: stores.write(block, folder / "block.zarr")),
        _ms(lambda: sums.keep(summed(sweep, L, [block]), file)),
        _ms(lambda: pickle.dumps(sums.read(file)), 100),
        _ms(lambda: fold([one, pickle.loads(sent)]), 100),
        _ms(lambda: moments.add(one.totals, one.totals), 100),
    ]


def steps(L: int) -> None:
    rounds = []
    for _ in range(REPEATS):
        with tempfile.TemporaryDirectory() as folder:
            rounds.append(_steps_ms(L, Path(folder)))
    simulating, writing, summing, reading, folding, adding = np.array(rounds).T
    row(f"simulating a default block at L = {L}, ms", simulating)
    row("    writing it, over that", writing / simulating, notes=f"{np.median(writing):.0f} ms")
    row("    summing it, over that", summing / simulating, notes=f"{np.median(summing):.0f} ms")
    row("    reading its sums, ms", reading)
    row("    receiving them and adding them to the total, ms", folding)
    row("        of which adding two tallies, ms", adding, must=1, aim=0.2)
