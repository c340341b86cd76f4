"""The cost of a site of a lattice on one core, through `cdwsim.simulate`, in units of D."""

from functools import partial

import numpy as np

import cdwsim
from benchmarks import plain
from benchmarks.table import heading, row, shown
from benchmarks.timing import cost, per_realization, ratio


def _plain_stack(L: int, dim: int, n: int) -> str:
    """On the same phases, and with the same answers."""
    neighbours = plain.neighbours_of((L,) * dim)

    def totals() -> list[int]:
        samples = (cdwsim.phases(L, index=index, dim=dim) for index in range(n))
        return [plain.lattice_total(alpha, neighbours) for alpha in samples]

    np.testing.assert_array_equal(totals(), cdwsim.simulate("flat", L, n, dim=dim).Sigma[:, 0])
    return f"a plain stack from flat {shown(np.median(cost(totals, n * L**dim, repeats=3)))}"


def main() -> None:
    heading("Lattices, in D a site", "baselines")
    for name, L, dim, must, aim in (("512²", 512, 2, 100, 30), ("64³", 64, 3, 50, 20)):
        n = 16
        flat = per_realization("flat", L, n, dim=dim) / L**dim
        row(f"flat, {name}", flat, must, aim, _plain_stack(L, dim, n))
        both = (partial(cdwsim.simulate, kind, L, n, dim=dim) for kind in ("avalanches", "flat"))
        row("    avalanches over flat", ratio(*both), 1.5, 1.2)
    trees = per_realization("statics", 1024, 4, dim=2, method="trees") / 1024**2
    row("trees, 1024²", trees, 50, 20, _plain_stack(1024, 2, 1))
