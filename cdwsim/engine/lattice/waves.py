"""One wave of a sandpile on a torus: the loop in which a lattice spends its time.

A site's *room* is the number of grains that it can take before it topples, which is a jump.
Its *cell* holds four times that, plus two flags. A large lattice is slow only because it does not
fit in the cache, so a cell is a byte where the rooms allow.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, inline, part, step
from cdwsim.engine.compiling.lanes import prefetch
from cdwsim.engine.fixed import BITS, Ints, signed
from cdwsim.engine.grains import Sites
from cdwsim.engine.lattice.torus import MOST_DIRECTIONS, Torus
from cdwsim.engine.randomness.tiles import aligned

Cells = NDArray[np.int8 | np.int16 | np.int32]
JUMPED, AT_EDGE, GRAIN = 1, 2, 4  # the flags, and what a grain takes from a cell
AHEAD = 12  # a queue is this much longer than the lattice, since it is read so far in advance


class Rule(NamedTuple):
    """This says what a jump does to the cells."""

    taken: int  # from each neighbour's
    given: int  # to its own


@inline
def plain_rule(degree: int) -> Rule:
    """With no spring, a jump passes one grain to each neighbour."""
    return Rule(GRAIN, GRAIN * degree)


def allocate_cells(sites: int, most_room: int) -> Cells:
    kind = np.dtype(np.int8 if most_room < 32 else np.int16)
    return aligned(sites * kind.itemsize // 8 + 1).view(kind)[:sites]


@step
def fill_cells(torus: Torus, z: Ints, top: int, cells: Cells) -> None:
    for i in range(z.size):
        cells[i] = GRAIN * ((top - z[i]) >> BITS) + AT_EDGE * (torus.edge[i] != 0)


@inline
def _feed(
    steps: Any, degree: int, taken: int, cells: Cells, queue: Sites, site: int, tail: int
) -> int:
    """Take room from each neighbour, queue those that run out of it, and return the new tail.

    Whether one does is a coin toss, so each is written down, and only counted if it did.
    """
    for direction in range(MOST_DIRECTIONS):  # a fixed length, so that the compiler unrolls it
        if direction == degree:
            break
        other = np.uint64(site + steps[direction])
        cell = cells[other]
        cells[other], queue[np.uint64(tail)] = cell - taken, other
        tail += int(np.uint32(cell) < np.uint32(taken))  # a cell below 0 is in the queue already
    return tail


@inline
def topple(
    torus: Torus, degree: int, rule: Rule, cells: Cells, queue: Sites, head: int, tail: int
) -> int:
    """Jump the queue's head, and return the new tail."""
    site = signed(queue[np.uint64(head)])
    for direction in range(MOST_DIRECTIONS - 2):
        if direction < degree - 2:  # the last two lead to the same line of the cache
            prefetch(cells, signed(queue[np.uint64(head + AHEAD)]) + torus.inner_steps[direction])
    cell = cells[np.uint64(site)]
    cells[np.uint64(site)] = (cell + rule.given) | JUMPED
    if not cell & AT_EDGE:  # the processor guesses this, and need not wait to learn the steps
        return _feed(torus.inner_steps, degree, rule.taken, cells, queue, site, tail)
    steps = torus.steps[signed(torus.edge[np.uint64(site)]) * MOST_DIRECTIONS :]
    return _feed(steps, degree, rule.taken, cells, queue, site, tail)


@inline
def _spread(torus: Torus, degree: int, rule: Rule, cells: Cells, queue: Sites) -> int:
    head, tail = 0, 1
    while head < tail:
        tail = topple(torus, degree, rule, cells, queue, head, tail)
        head += 1
    return tail


@inline
def begin_wave(cells: Cells, queue: Sites, start: int) -> int:
    """Queue the first site. It may jump only once, so lend it the room that it lacks.

    Its jump gains it as much as its neighbours can take back. Return the loan.
    """
    queue[0], lent = start, -(cells[start] & -GRAIN)
    cells[start] += lent
    return lent


@part
def wave_by_rule(torus: Torus, rule: Rule, cells: Cells, queue: Sites, start: int) -> int:
    """Jump `start`, and all that then run out of room. Return their number; `queue` lists them."""
    lent = begin_wave(cells, queue, start)
    # With the degree as a constant, the loops over the neighbours need no tests.
    if torus.degree == 4:
        count = _spread(torus, 4, rule, cells, queue)
    elif torus.degree == 6:
        count = _spread(torus, 6, rule, cells, queue)
    else:
        count = _spread(torus, torus.degree, rule, cells, queue)
    cells[start] -= lent
    return count


@step
def wave(torus: Torus, cells: Cells, queue: Sites, start: int) -> int:
    return wave_by_rule(torus, plain_rule(torus.degree), cells, queue, start)


@step
def spread_by_rounds(
    torus: Torus, rule: Rule, cells: Cells, queue: Sites, head: int, tail: int, round_at: Cells
) -> tuple[int, int]:
    """Jump the queued sites, and then round by round all that are due. None may jump twice.

    Unless `round_at` is empty, it gets the round of each place in the queue, counted from 0.
    Return the number of rounds, and the new tail.
    """
    rounds = 0
    while head < tail:
        for at in range(head, min(tail, round_at.size)):
            round_at[at] = rounds
        rounds, end = rounds + 1, tail
        allow_interrupt(end - head)
        for at in range(head, end):
            tail = topple(torus, torus.degree, rule, cells, queue, at, tail)
        head = end
    return rounds, tail


@step
def duration(torus: Torus, cells: Cells, queue: Sites, start: int) -> int:
    """Make a wave, and count its rounds."""
    rule, lent = plain_rule(torus.degree), begin_wave(cells, queue, start)
    rounds = spread_by_rounds(torus, rule, cells, queue, 0, 1, cells[:0])[0]
    cells[start] -= lent
    return rounds
