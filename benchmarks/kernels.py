"""The cost of each protocol on one core, through `cdwsim.simulate`, in units of D."""

import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import cdwsim
from benchmarks import paper
from benchmarks.table import heading, row
from cdwsim.engine.generator import PHASES, Stream, draw_tiles
from cdwsim.engine.tiles import TILE, aligned
from cdwsim.pipeline.trials import measure_D
from cdwsim.samples.disorder import Uniform
from cdwsim.samples.drawing import phase_source

REPEATS = 9


def _seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def cost(work: Callable[[], Any], count: float) -> float:
    """The time for one of `count` things, in D. D is taken anew beside each repeat."""
    work()
    return statistics.median(_seconds(work) / count / measure_D() for _ in range(REPEATS))


def per_realization(protocol: str, L: int, n: int, **options: Any) -> float:
    return cost(lambda: cdwsim.simulate(protocol, L, n, **options), n)


def growth(protocol: str, L: int, sites: int) -> float:
    """A site's cost at L over its cost at 2^17. They take turns, as the machine's pace drifts."""
    large, small = (partial(cdwsim.simulate, protocol, size, sites // size) for size in (L, 2**17))
    return statistics.median(_seconds(large) / _seconds(small) for _ in range(REPEATS))


def floor(L: int) -> float:
    """Our generator alone, for a realization."""
    tile, stream = aligned(min(L, TILE)), Stream(0, PHASES, L, 0)
    return L * cost(lambda: draw_tiles(stream, 2**26 // tile.size, tile), 2**26)


def by_the_paper(L: int) -> float:
    alpha = cdwsim.phases(L)
    np.testing.assert_array_equal(paper.history(alpha)[1], cdwsim.evolve(alpha).Sigma)
    generator, n = np.random.default_rng(0), 2**20 // (L + 2000) + 1
    return cost(lambda: [paper.history(generator.random(L) - 0.5) for _ in range(n)], n)


def _baselines(L: int, unit: int, with_paper: bool = False) -> str:
    words = f"NumPy's draw {L // unit}, our generator {floor(L) / unit:.3g}"
    return words + (f", the paper's method {by_the_paper(L) / unit:.0f}" if with_paper else "")


def overhead_of_measure(**function: Any) -> float:
    """Microseconds a realization, beyond drawing the phases and calling the function."""
    L, n, draw = 256, 20_000, phase_source(256, 0, Uniform())

    def bare() -> None:
        for index in range(n):
            _observables(draw(index))

    ours = partial(cdwsim.simulate, "measure", L, n, **function)
    return 1e6 * statistics.median(_seconds(ours) - _seconds(bare) for _ in range(REPEATS)) / n


def _observables(alpha: Any) -> dict[str, Any]:
    return {"first": alpha[0], "last": alpha[-1], "head": alpha[:16]}


def main() -> None:
    heading("Kernels, in D", "baselines")
    L = 2**17
    threshold, flat = per_realization("threshold", L, 2048) / L, per_realization("flat", L, 128) / L
    row("threshold, L = 131072, a site", threshold, 0.7, 0.4, _baselines(L, L, True))
    small = per_realization("threshold", 128, 65536)
    row("threshold, L = 128, a realization", small, 800, 300, _baselines(128, 1, True))
    ratio = growth("threshold", 2**22, sites=2**28)
    row("threshold, a site at L = 2^22 over one at 2^17", ratio, 1.5, 1.1)
    row("flat, L = 131072, a site", flat, 10, 5, _baselines(L, L))
    row("flat, a site at L = 2^20 over one at 2^17", growth("flat", 2**20, sites=2**24), 1.5)
    statics = per_realization("statics", 2048, 32768) / 2048
    row("statics, L = 2048, a site", statics, 2.5, 1.2, _baselines(2048, 2048))
    full = per_realization("threshold", 1024, 128, model="full", lam=10) / 1024
    name = "full model, both thresholds, L = 1024, λ = 10, a site"
    row(name, full, 2000, 500, _baselines(1024, 1024))
    records = per_realization("threshold", 2**30, 32768, method="records")
    row("records, L = 2^30, a realization", records, 2000)
    plain = overhead_of_measure(function=_observables)
    row("measure: our overhead, µs a realization", plain, 50)
    seeded = overhead_of_measure(function=lambda alpha, rng: _observables(alpha))
    row("    with a generator", seeded, 50)
