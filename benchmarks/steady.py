"""The cost of a site in a steady state on one core, through `cdwsim.simulate`, in units of D."""

import numpy as np

import cdwsim
from benchmarks import plain_steady as plain
from benchmarks.plain import neighbours_of
from benchmarks.table import heading, row, shown
from benchmarks.timing import Work, cost, per_realization

K = 1024
FORCES = [2**-9, 2**-7, 2**-5, 2**-3]


def _baseline(name: str, work: Work, count: float) -> str:
    return f"{name} {shown(np.median(cost(work, count, repeats=3)))}"


def _spring(L: int = 512, n: int = 4) -> None:
    neighbours, keys = neighbours_of((L, L)), {"dim": 2, "stiffness": 1 / K}

    def counts() -> list[int]:
        samples = (cdwsim.phases(L, index=index, dim=2) for index in range(n))
        return [plain.spring_avalanches(alpha, neighbours, K) for alpha in samples]

    ours = cdwsim.simulate("spring", L, n, dim=2, stiffness=1 / K).n_avalanches
    np.testing.assert_array_equal(counts(), ours)
    baseline = _baseline("a plain stack, from a good guess", counts, n * L**2)
    row(
        "spring, 512², stiffness 2⁻¹⁰",
        per_realization("spring", L, n, **keys) / L**2,
        150,
        50,
        baseline,
    )


def _forests(L: int = 1024, n: int = 4) -> None:
    neighbours, rng = neighbours_of((L, L)), np.random.default_rng(0)
    baseline = _baseline("plain walks", lambda: plain.forest_sizes(neighbours, K, rng), L**2)
    ours = per_realization("spring", L, n, dim=2, stiffness=1 / K, method="forests") / L**2
    row("forests, 1024², the same", ours, 40, 20, baseline)


def _sliding(L: int = 128, n: int = 8) -> None:
    def velocities() -> list[list[float]]:
        states = (cdwsim.threshold_state(cdwsim.phases(L, index=i, dim=2)) for i in range(n))
        gaps = (state.z.values.max() - state.z.values for state in states)
        return [[plain.velocity(np.floor(g - f).astype(np.int8)) for f in FORCES] for g in gaps]

    np.testing.assert_array_equal(
        velocities(), cdwsim.simulate("sliding", L, n, dim=2, f=FORCES).velocity
    )
    count = len(FORCES) * L**2
    baseline = _baseline("a plain sweep of bytes", velocities, n * count)
    ours = per_realization("sliding", L, n, dim=2, f=FORCES) / count
    row("sliding, 128², for each of 4 forces, threshold included", ours, 100, 35, baseline)


def main() -> None:
    heading("Steady states, in D a site", "baselines")
    _spring()
    _forests()
    _sliding()
