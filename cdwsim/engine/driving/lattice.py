"""A slow drive of a lattice, by the waves of `engine.lattice`."""

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel, part
from cdwsim.engine.driving import rooms
from cdwsim.engine.driving.rooms import GrainList
from cdwsim.engine.driving.schedule import (
    Ceiling,
    Schedule,
    ceiling_of,
    may_move,
    row_of,
    schedule_up,
)
from cdwsim.engine.fixed import BITS, Ints, signed
from cdwsim.engine.lattice import descent, waves
from cdwsim.engine.lattice.descent import Sandpile
from cdwsim.engine.lattice.torus import Torus, torus_of

_FLAG_BITS = 2


@inline
def _turn(pile: Sandpile) -> None:
    """Count the jumps the other way from now on, and forget which sites have moved."""
    for i in range(pile.cells.size):
        pile.jumps[i] = -pile.jumps[i]
    for i in range(pile.cells.size):
        pile.cells[i] &= ~waves.JUMPED


@part
def _drop_listed(
    torus: Torus, pile: Sandpile, grains: GrainList, count: int, unmoved: int
) -> tuple[int, int]:
    """Drop the listed grains. Return the jumps, or −1 if they never end, and the new `unmoved`."""
    jumps = 0
    for place in range(count):
        site = grains.sites[place]
        for _ in range(grains.counts[place]):
            pile.cells[site] -= waves.GRAIN
            if pile.cells[site] < 0:
                size, _, unmoved = descent.avalanche(
                    torus, pile, descent.JUMPS, 0, signed(site), unmoved
                )
                allow_interrupt(size + 16)
                if not size:
                    return -1, unmoved
                jumps += size
    return jumps, unmoved


@kernel
def _fill_start(torus: Torus, pile: Sandpile, top: Ceiling) -> None:
    waves.fill_cells(torus, pile.z, top.level, pile.cells)
    for i in range(pile.z.size):
        pile.jumps[i] = 0


@kernel
def _follow(
    torus: Torus,
    pile: Sandpile,
    grains: GrainList,
    start: Ints,
    old: Ceiling,
    top: Ceiling,
    schedule: Schedule,
) -> int:
    """Take the steps with a pile that is at rest under the ceiling `old`."""
    Sigma = unmoved = 0
    for step in range(schedule.level.size):
        allow_interrupt(64)
        new = ceiling_of(schedule, step)
        if may_move(old, new, top):
            if new.sign != old.sign:
                _turn(pile)
                unmoved = 0
            if rooms.is_small(grains, old, new):
                count = rooms.list_passed(grains, old, new)
            else:
                count = rooms.list_surplus(grains, pile.cells, _FLAG_BITS, old, new)
                allow_interrupt(start.size)
            allow_interrupt(count)
            jumps, unmoved = _drop_listed(torus, pile, grains, count, unmoved)
            if jumps < 0:
                return step
            old, Sigma = new, Sigma + new.sign * jumps
        schedule.Sigma[step] = Sigma
        row = row_of(schedule, step)
        if row >= 0:
            allow_interrupt(start.size)
            m = schedule.m[row]
            for i in range(start.size):
                m[i] = start[i] + old.sign * pile.jumps[i]
    return schedule.level.size


def _allocate(z: Ints, top: Ceiling) -> tuple[Torus, Sandpile]:
    torus = torus_of(z.shape)
    return torus, descent.sandpile_of(torus, 2 * top.level >> BITS, z.ravel())


def follow(start: Ints, z: Ints, top: Ceiling, schedule: Schedule) -> int:
    """Take the steps from the wells `start`, whose heights are z."""
    torus, pile = _allocate(z, top)
    _fill_start(torus, pile, top)
    return _follow(
        torus, pile, rooms.allocate_grains(z, schedule), start.ravel(), top, top, schedule
    )


def fill_wells_at(start: Ints, z: Ints, top: Ceiling, X: Ints, m: Ints) -> int:
    """Write the wells at each of these falling distances from threshold, and return z⁺_max.

    Only a descent to the very end finds z⁺_max. If the first distance is small, the second pass
    starts from a pile that was saved on that way.
    """
    torus, pile = _allocate(z, top)
    end = descent.descend(torus, pile, descent.JUMPS, descent.allocate_log(0))
    schedule, old = schedule_up(end.level + X, m), top
    if X.size and schedule.level[0] <= end.saved_level:
        (pile.cells[:], pile.jumps[:]), old = pile.saved, Ceiling(1, end.saved_level)
    else:
        _fill_start(torus, pile, top)
    _follow(torus, pile, rooms.allocate_grains(z, schedule), start.ravel(), old, top, schedule)
    return end.level
