"""One wave of a sandpile on a torus: the loop in which a lattice spends its time.

A site's *room* is the number of grains that it can take before it topples, which is a jump.
Its *cell* holds four times that, plus two flags. A large lattice is slow only because it does not
fit in the cache, so a cell is a byte where the rooms allow.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.fixed import BITS, Ints, signed
from cdwsim.engine.grains import Sites
from cdwsim.engine.jit import inline, step
from cdwsim.engine.lanes import prefetch
from cdwsim.engine.lattice.torus import MOST_DIRECTIONS, Torus

Cells = NDArray[np.int8 | np.int16]
JUMPED, AT_EDGE, GRAIN = 1, 2, 4  # the flags, and what a grain takes from a cell
_HELD = 64  # added to the cell of a wave's first site, which may jump only once
AHEAD = 12  # a queue is this much longer than the lattice, since it is read so far in advance


def allocate_cells(sites: int, most_room: int) -> Cells:
    return np.empty(sites, np.int8 if most_room < 32 else np.int16)


@step
def fill_cells(torus: Torus, z: Ints, top: int, cells: Cells) -> None:
    for i in range(z.size):
        cells[i] = GRAIN * ((top - z[i]) >> BITS) + AT_EDGE * (torus.edge[i] != 0)


@inline
def _feed(steps: Any, degree: int, cells: Cells, queue: Sites, site: int, tail: int) -> int:
    """Give each neighbour a grain, queue those that run out of room, and return the new tail.

    Whether one does is a coin toss, so each is written down, and only counted if it did.
    """
    for direction in range(degree):
        other = np.uint64(site + steps[direction])
        cell = cells[other]
        cells[other], queue[np.uint64(tail)] = cell - GRAIN, other
        tail += int(np.uint16(cell) < GRAIN)
    return tail


@inline
def _topple(torus: Torus, degree: int, cells: Cells, queue: Sites, head: int, tail: int) -> int:
    """Jump the queue's head, and return the new tail."""
    site = signed(queue[np.uint64(head)])
    for direction in range(degree - 2):  # the last two lead to the same line of the cache
        prefetch(cells, signed(queue[np.uint64(head + AHEAD)]) + torus.inner_steps[direction])
    cell = cells[np.uint64(site)]
    cells[np.uint64(site)] = (cell + GRAIN * degree) | JUMPED
    if not cell & AT_EDGE:  # the processor guesses this, and need not wait to learn the steps
        return _feed(torus.inner_steps, degree, cells, queue, site, tail)
    steps = torus.steps[signed(torus.edge[np.uint64(site)]) * MOST_DIRECTIONS :]
    return _feed(steps, degree, cells, queue, site, tail)


@inline
def _spread(torus: Torus, degree: int, cells: Cells, queue: Sites) -> int:
    head, tail = 0, 1
    while head < tail:
        tail = _topple(torus, degree, cells, queue, head, tail)
        head += 1
    return tail


@step
def wave(torus: Torus, cells: Cells, queue: Sites, start: int) -> int:
    """Jump `start`, and all that then run out of room. Return their number; `queue` lists them."""
    queue[0] = start
    cells[start] += _HELD
    # With the degree as a constant, the compiler unrolls the loop over the neighbours.
    if torus.degree == 4:
        count = _spread(torus, 4, cells, queue)
    elif torus.degree == 6:
        count = _spread(torus, 6, cells, queue)
    else:
        count = _spread(torus, torus.degree, cells, queue)
    cells[start] -= _HELD
    return count


@step
def duration(torus: Torus, cells: Cells, queue: Sites, start: int) -> int:
    """Make a wave, and count its rounds. Each round jumps at once all the sites that are due."""
    queue[0] = start
    cells[start] += _HELD
    rounds, head, tail = 0, 0, 1
    while head < tail:
        rounds, end = rounds + 1, tail
        for at in range(head, end):
            tail = _topple(torus, torus.degree, cells, queue, at, tail)
        head = end
    cells[start] -= _HELD
    return rounds
