"""The cost of each protocol of the ring on one core, through `cdwsim.simulate`, in units of D."""

from functools import partial
from typing import Any

import numpy as np

import cdwsim
from benchmarks import paper, plain
from benchmarks.table import heading, row
from benchmarks.timing import REPEATS, cost, per_realization, ratio, seconds
from cdwsim.engine.fixed import Floats
from cdwsim.engine.randomness.generator import PHASES, Stream, draw_tiles
from cdwsim.engine.randomness.tiles import TILE, aligned
from cdwsim.engine.ring.hysteresis import searched_states
from cdwsim.samples.disorder import Uniform
from cdwsim.samples.kinds.toy_ring import ToyRing
from cdwsim.samples.realizations import phase_source


def growth(protocol: str, L: int, sites: int) -> Floats:
    """A site's cost at L over its cost at 2^17."""
    return ratio(*(partial(cdwsim.simulate, protocol, size, sites // size) for size in (L, 2**17)))


def floor(L: int) -> float:
    """Our generator alone, for a realization."""
    pair, stream = aligned(2 * min(L, TILE)), Stream(0, PHASES, L, 0)
    return L * float(np.median(cost(lambda: draw_tiles(stream, 2**27 // pair.size, pair), 2**26)))


def by_the_paper(L: int) -> float:
    alpha = cdwsim.phases(L)
    np.testing.assert_array_equal(paper.history(alpha)[1], cdwsim.evolve(alpha).Sigma)
    generator, n = np.random.default_rng(0), 2**20 // (L + 2000) + 1
    times = cost(lambda: [paper.history(generator.random(L) - 0.5) for _ in range(n)], n)
    return float(np.median(times))


def _baselines(L: int, unit: int, with_paper: bool = False) -> str:
    words = f"NumPy's draw {L // unit}, our generator {floor(L) / unit:.3g}"
    return words + (f", the paper's method {by_the_paper(L) / unit:.0f}" if with_paper else "")


def by_search(L: int, states: int = 2000) -> float:
    """The cost of a state to the search that tied phases need."""
    search = partial(searched_states, ToyRing(cdwsim.phases(L)).ring, states)
    return float(np.median(cost(search, states, repeats=3)))


def overhead_of_measure(**function: Any) -> Floats:
    """Microseconds a realization, beyond drawing the phases and calling the function."""
    L, n, draw = 256, 20_000, phase_source(256, 0, Uniform())

    def bare() -> None:
        for index in range(n):
            _observables(draw(index))

    ours = partial(cdwsim.simulate, "measure", L, n, **function)
    return 1e6 * np.array([seconds(ours) - seconds(bare) for _ in range(REPEATS)]) / n


def _observables(alpha: Any) -> dict[str, Any]:
    return {"first": alpha[0], "last": alpha[-1], "head": alpha[:16]}


def _full_model(L: int, n: int, must: float, aim: float) -> None:
    """One jump at a time would take hours, so that is timed on a small ring and scaled up."""
    keys: dict[str, Any] = {"model": "full", "lam": 10}
    jumps = float(cdwsim.simulate("flat", L, n, **keys).Sigma[:, 0].mean()) / L
    z = cdwsim.configuration(cdwsim.phases(2048), **keys).z.values
    a_jump = np.median(cost(partial(plain.full_jumps, z, 10, 10**6), 10**6))
    notes = f"a plain stack, at {a_jump:.0f} a jump: {a_jump * jumps:.2g}"
    name = f"full model, flat, L = {L}, λ = 10, a site"
    row(name, per_realization("flat", L, n, **keys) / L, must, aim, notes)


def main() -> None:
    heading("Rings, in D", "baselines")
    L = 2**17
    threshold, flat = per_realization("threshold", L, 2048) / L, per_realization("flat", L, 128) / L
    row("threshold, L = 131072, a site", threshold, 0.7, 0.15, _baselines(L, L, True))
    small = per_realization("threshold", 128, 65536)
    row("threshold, L = 128, a realization", small, 800, 300, _baselines(128, 1, True))
    large = growth("threshold", 2**22, sites=2**28)
    row("threshold, a site at L = 2^22 over one at 2^17", large, 1.5, 1.1)
    row("flat, L = 131072, a site", flat, 10, 3, _baselines(L, L))
    row("flat, a site at L = 2^20 over one at 2^17", growth("flat", 2**20, sites=2**24), 1.5)
    both = (partial(cdwsim.simulate, protocol, L, 128) for protocol in ("regions", "flat"))
    row("regions, L = 131072, over flat", ratio(*both), 3, 1.5)
    statics = per_realization("statics", 2048, 32768) / 2048
    row("statics, L = 2048, a site", statics, 2.5, 0.6, _baselines(2048, 2048))
    full = per_realization("threshold", 1024, 128, model="full", lam=10) / 1024
    name = "full model, both thresholds, L = 1024, λ = 10, a site"
    row(name, full, 2000, 250, _baselines(1024, 1024))
    _full_model(16384, 16, must=3000, aim=1000)
    _full_model(131072, 2, must=15000, aim=3000)
    records = per_realization("threshold", 2**30, 32768, method="records")
    row("records, L = 2^30, a realization", records, 2000)
    rings = partial(cdwsim.simulate, "hysteresis", L, 16, max_states=10**12)
    states = cost(rings, int(rings().n_states.sum()))
    row("hysteresis, L = 131072, a state", states, 20, 6, f"a search of each: {by_search(L):.0f}")
    overhead = overhead_of_measure(function=_observables)
    row("measure: our overhead, µs a realization", overhead, 50)
    seeded = overhead_of_measure(function=lambda alpha, rng: _observables(alpha))
    row("    with a generator", seeded, 50)
