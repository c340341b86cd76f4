"""A lattice's way to threshold, from either start: whole, on the grid of x, or as a census."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.census import Census, allocate_census, note
from cdwsim.engine.compiling.jit import allow_interrupt, kernel, step
from cdwsim.engine.fixed import ONE, Ints
from cdwsim.engine.grid import LEVELS
from cdwsim.engine.lattice import descent
from cdwsim.engine.lattice.descent import End, Log, Sandpile, descend
from cdwsim.engine.lattice.phases import Lattice, fill_heights
from cdwsim.engine.lattice.torus import add_laplacian

Result = TypeVar("Result")


@kernel
def _fill_log(
    lattice: Lattice, realization: int, from_threshold: bool, keep: int, pile: Sandpile, log: Log
) -> End:
    fill_heights(lattice, lattice.source, realization, pile.z, pile.order)
    if from_threshold:  # m⁻(α) = −m⁺(−α)
        _negate(pile.z)
        descend(lattice.torus, pile, descent.WELLS, log)
        add_laplacian(lattice.torus, pile.jumps, ONE, pile.z)
        _negate(pile.z)
    return descend(lattice.torus, pile, keep, log)


@step
def _negate(z: Ints) -> None:
    for i in range(z.size):
        z[i] = -z[i]


def _with_long_enough_log(lattice: Lattice, work: Callable[[Sandpile, Log], Result]) -> Result:
    """Random phases have under half an avalanche a site. Others may need a longer log."""
    sites = lattice.torus.edge.size
    pile, length = descent.allocate_sandpile(lattice), 3 * sites // 4 + 64
    while True:
        try:
            return work(pile, descent.allocate_log(length))
        except OverflowError:
            length *= 4


def history(lattice: Lattice, from_threshold: bool) -> tuple[Ints, Ints, int]:
    """Drive a given sample. Return max z before each avalanche, the size of each, and z⁺_max."""

    def work(pile: Sandpile, log: Log) -> tuple[Ints, Ints, int]:
        end = _fill_log(lattice, 0, from_threshold, descent.SIZES, pile, log)
        return log.level[: end.n_avalanches], log.size[: end.n_avalanches], end.level

    return _with_long_enough_log(lattice, work)


def jumps_to_threshold(lattice: Lattice) -> NDArray[np.int32]:
    """Drive a given sample to m⁺, and return the jumps of each site."""
    pile = descent.allocate_sandpile(lattice, lattice.given)
    descend(lattice.torus, pile, descent.WELLS, descent.allocate_log(0))
    return pile.jumps


@kernel
def _fill_rows(
    lattice: Lattice,
    first: int,
    from_threshold: bool,
    pile: Sandpile,
    log: Log,
    out: Ints,
    census: Census,
) -> None:
    keep = descent.AREAS if census.size_counts.size else descent.SIZES
    for row in range(out.shape[0]):
        allow_interrupt(16 * pile.z.size)
        end = _fill_log(lattice, first + row, from_threshold, keep, pile, log)
        at = Sigma = 0
        for point in range(LEVELS.size - 1, -1, -1):
            while at < end.n_avalanches and log.level[at] - end.level > LEVELS[point]:
                Sigma += log.size[at]
                if keep == descent.AREAS:
                    note(census, row, log.level[at] - end.level, log.size[at], log.area[at])
                at += 1
            out[row, point] = Sigma


def _rows(
    lattice: Lattice, first: int, n: int, from_threshold: bool, n_counted: int
) -> tuple[Ints, Census]:
    def work(pile: Sandpile, log: Log) -> tuple[Ints, Census]:
        out, census = np.empty((n, LEVELS.size), np.int64), allocate_census(pile.z.size, n_counted)
        _fill_rows(lattice, first, from_threshold, pile, log, out, census)
        return out, census

    return _with_long_enough_log(lattice, work)


def lattice_sizes(from_threshold: bool, lattice: Lattice, first: int, n: int) -> Ints:
    """Return Σ on (realization, grid point)."""
    return _rows(lattice, first, n, from_threshold, 0)[0]


def lattice_census(lattice: Lattice, first: int, n: int) -> Census:
    """Return the avalanches from the flat start."""
    return _rows(lattice, first, n, False, n)[1]
