"""A lattice's threshold state, reached by its dynamics, and what is measured on it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.fixed import ONE, Floats, Ints, signed
from cdwsim.engine.jit import allow_interrupt, kernel, step
from cdwsim.engine.lattice import descent, waves
from cdwsim.engine.lattice.descent import NO_FLOOR, End, Log, Pile, descend
from cdwsim.engine.lattice.source import Source, fill_heights, given_lattice
from cdwsim.engine.lattice.torus import Torus


class States(NamedTuple):
    """Threshold states, one a row."""

    z_max: Floats
    duration: Ints  # of the wave that moves every site
    heights: Ints  # on (realization, h): the sites, but for the top one, that hold h grains
    m: NDArray[np.int32]  # on (realization, site), up to a shift


def room_for_states(torus: Torus, n: int) -> States:
    heights, m = np.zeros((n, torus.degree), np.int64), np.empty((n, torus.edge.size), np.int32)
    return States(np.empty(n), np.empty(n, np.int64), heights, m)


@step
def _note_state(torus: Torus, pile: Pile, end: End, out: States, row: int) -> None:
    for site in range(pile.z.size):
        out.m[row, site] = pile.jumps[site]
        if site != end.site and pile.cells[site] < waves.GRAIN * torus.degree:
            out.heights[row, torus.degree - 1 - pile.cells[site] // waves.GRAIN] += 1
    out.z_max[row] = end.level / ONE
    out.duration[row] = waves.duration(torus, pile.cells, pile.queue, end.site)


@kernel
def _fill_states(source: Source, first: int, floor: int, pile: Pile, log: Log, out: States) -> None:
    for row in range(out.z_max.size):
        allow_interrupt(16 * pile.z.size)
        fill_heights(source, first + row, pile.z, pile.order)
        end = descend(source.torus, pile, signed(descent.WELLS), log, floor)
        _note_state(source.torus, pile, end, out, row)


def driven_states(source: Source, first: int, n: int, floor: int = NO_FLOOR) -> States:
    """With a `floor`, only `m` means anything: the first state with max z at or below it."""
    pile, out = descent.room_for_pile(source), room_for_states(source.torus, n)
    _fill_states(source, first, floor, pile, descent.room_for_log(0), out)
    return out


@kernel
def _wave(source: Source, pile: Pile, start: int) -> int:
    waves.fill_cells(source.torus, source.given, source.given[start], pile.cells)
    return waves.wave(source.torus, pile.cells, pile.queue, start)


def sites_of_wave(z: Ints) -> NDArray[np.uint32]:
    """Those that jump in the wave from the first of the highest sites."""
    source = given_lattice(z)
    pile = descent.room_for_pile(source)
    return pile.queue[: _wave(source, pile, int(z.argmax()))]
