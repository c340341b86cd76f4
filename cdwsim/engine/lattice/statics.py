"""A lattice's threshold state, reached by its dynamics, and what is measured on it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, kernel
from cdwsim.engine.fixed import ONE, Floats, Ints
from cdwsim.engine.lattice import descent, waves
from cdwsim.engine.lattice.descent import End, Log, Sandpile, descend
from cdwsim.engine.lattice.phases import Lattice, fill_heights, given_lattice
from cdwsim.engine.lattice.torus import Torus


class States(NamedTuple):
    """This holds threshold states, one a row."""

    z_max: Floats
    duration: Ints  # of the wave that moves every site
    heights: Ints  # on (realization, h): the sites, but for the top one, that hold h grains
    m: NDArray[np.int32]  # on (realization, site), up to a shift


def allocate_states(torus: Torus, n: int) -> States:
    heights, m = np.zeros((n, torus.degree), np.int64), np.empty((n, torus.edge.size), np.int32)
    return States(np.empty(n), np.empty(n, np.int64), heights, m)


@kernel
def _note_state(torus: Torus, pile: Sandpile, end: End, out: States, row: int) -> None:
    for site in range(pile.z.size):
        out.m[row, site] = pile.jumps[site]
        if site != end.site and pile.cells[site] < waves.GRAIN * torus.degree:
            out.heights[row, torus.degree - 1 - pile.cells[site] // waves.GRAIN] += 1
    out.z_max[row] = end.level / ONE
    out.duration[row] = waves.duration(torus, pile.cells, pile.queue, end.site)


@kernel
def _fill_states(lattice: Lattice, first: int, pile: Sandpile, log: Log, out: States) -> None:
    for row in range(out.z_max.size):
        allow_interrupt(16 * pile.z.size)
        fill_heights(lattice, lattice.source, first + row, pile.z, pile.order)
        end = descend(lattice.torus, pile, descent.WELLS, log)
        _note_state(lattice.torus, pile, end, out, row)


def driven_states(lattice: Lattice, first: int, n: int) -> States:
    """Drive each realization to m⁺."""
    torus, log, out = lattice.torus, descent.allocate_log(0), allocate_states(lattice.torus, n)
    if lattice.source:
        _fill_states(lattice, first, descent.allocate_sandpile(lattice), log, out)
    else:  # a single sample, for which that kernel need not be compiled again
        pile = descent.allocate_sandpile(lattice, lattice.given)
        _note_state(torus, pile, descend(torus, pile, descent.WELLS, log), out, 0)
    return out


@kernel
def _wave(lattice: Lattice, pile: Sandpile, start: int) -> int:
    waves.fill_cells(lattice.torus, lattice.given, lattice.given[start], pile.cells)
    return waves.wave(lattice.torus, pile.cells, pile.queue, start)


def sites_of_wave(z: Ints) -> NDArray[np.uint32]:
    """Return the sites that jump in the wave from the first of the highest sites."""
    lattice = given_lattice(z)
    pile = descent.allocate_sandpile(lattice)
    return pile.queue[: _wave(lattice, pile, int(z.argmax()))]
