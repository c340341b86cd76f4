"""The cost of a site of a lattice on one core, through `cdwsim.simulate`, in units of D."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

import cdwsim
from benchmarks import plain
from benchmarks.table import heading, row, shown
from benchmarks.timing import Work, cost, per_realization, ratio, seconds

# What the full model must reach and its aim, by dimension and λ.
_OVER_THE_TOY, _OVER_THE_STENCIL = {(2, 10): (30, 10)}, {(3, 10): (0.25, 0.1)}


def _plain_stack(L: int, dim: int, n: int) -> str:
    """On the same phases, and with the same answers."""
    neighbours = plain.neighbours_of((L,) * dim)

    def totals() -> list[int]:
        samples = (cdwsim.phases(L, index=index, dim=dim) for index in range(n))
        return [plain.lattice_total(alpha, neighbours) for alpha in samples]

    np.testing.assert_array_equal(totals(), cdwsim.simulate("flat", L, n, dim=dim).Sigma[:, 0])
    return f"a plain stack from flat {shown(np.median(cost(totals, n * L**dim, repeats=3)))}"


def _full(L: int, dim: int, n: int, lam: float) -> Callable[[], xr.Dataset]:
    return partial(cdwsim.simulate, "flat", L, n, dim=dim, model="full", lam=lam)


def _plain_stencil(L: int, dim: int, n: int, lam: float) -> Work:
    """On the same phases, and with the same answers."""
    samples = [cdwsim.phases(L, index=index, dim=dim) for index in range(n)]
    plain.full_lattice_total(cdwsim.phases(4, dim=dim), lam)  # which compiles it
    expected = _full(L, dim, n, lam)().Sigma[:, 0]
    return lambda: np.testing.assert_array_equal(
        [plain.full_lattice_total(alpha, lam) for alpha in samples], expected
    )


def _full_model() -> None:
    heading("The full model on a lattice, from flat", "baselines")
    for name, L, dim, n in (("256²", 256, 2, 8), ("32³", 32, 3, 4)):
        toy = partial(cdwsim.simulate, "flat", L, n, dim=dim)
        for lam in (10, 2):
            ours = _full(L, dim, n, lam)
            over_toy = ratio(ours, toy)
            share = seconds(ours) / seconds(_plain_stencil(L, dim, n, lam))
            notes = f"the plain stencil {shown(np.median(over_toy) / share)}"
            must, aim = _OVER_THE_TOY.get((dim, lam), (None, None))
            row(f"{name}, λ = {lam}, over the toy model", over_toy, must, aim, notes)
            row(
                "    over the plain stencil",
                share,
                *_OVER_THE_STENCIL.get((dim, lam), (None, None)),
            )
    for lam in (10, 2):
        for L, n in ((128, 32), (1024, 1)):
            work = _full(L, 2, n, lam)
            jumps = int(work().Sigma[:, 0].sum())
            row(f"a jump at {L}², λ = {lam}, in D", cost(work, jumps, repeats=2))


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
    _full_model()
