"""A slow drive of the toy ring. An avalanche changes only four rooms, and touches no well."""

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel
from cdwsim.engine.compiling.lanes import leading_zeros
from cdwsim.engine.driving import rooms
from cdwsim.engine.driving.rooms import GrainList, room_at_start
from cdwsim.engine.driving.schedule import Ceiling, Schedule, ceiling_of, may_move, row_of
from cdwsim.engine.fixed import Ints, signed
from cdwsim.engine.randomness.tiles import WORD
from cdwsim.engine.ring.flat import Pile, drop, mark_holes, pile_with

_GOLDEN = 0x61C8864680B583EB  # 2⁶⁴ over the square of the golden ratio


@inline
def _scattered(count: int) -> tuple[int, int]:
    """Return a stride and a mask by which k·stride & mask visits 0 … mask, all over the place.

    The mask is the least that holds every number below `count`.
    """
    bits = 64 - leading_zeros(max(count - 1, 1))
    return _GOLDEN >> (64 - bits) | 1, (1 << bits) - 1


@inline
def _drop_listed(pile: Pile, grains: GrainList, count: int) -> int:
    """Drop the listed grains, and return the jumps.

    In the order of the ring they would fill every hole behind them, and each search for the nearest
    one would be long. So they are scattered.
    """
    stride, mask = _scattered(count)
    jumps = 0
    for k in range(mask + 1):
        place = k * stride & mask
        if place < count:
            site = signed(grains.sites[np.uint64(place)])
            for _ in range(grains.counts[np.uint64(place)]):
                allow_interrupt(WORD)
                jumps += drop(pile, site)
    return jumps


@inline
def _fill_wells(pile: Pile, z: Ints, ceiling: Ceiling, Sigma: int, start: Ints, m: Ints) -> None:
    """Sum the change of the heights twice.

    One slope closes the ring, and one constant makes the jumps add up to Σ.
    """
    L, moment = m.size, 0
    for i in range(L):
        m[i] = ceiling.sign * (room_at_start(ceiling, z[i]) - pile.room[i])
        moment += i * m[i]
    slope, jumps, total = moment // L, 0, 0
    for i in range(L):
        slope += m[i]
        m[i], total = jumps, total + jumps
        jumps += slope
    lift = (Sigma - total) // L
    for i in range(L):
        m[i] += start[i] + lift


@kernel
def _follow(
    pile: Pile,
    grains: GrainList,
    start: Ints,
    top: Ceiling,
    least: tuple[int, int],
    schedule: Schedule,
) -> int:
    for i in range(start.size):
        pile.room[i] = room_at_start(top, grains.z[i])
    mark_holes(pile)
    old, Sigma = top, 0
    for step in range(schedule.level.size):
        allow_interrupt(WORD)
        new = ceiling_of(schedule, step)
        if new.level < least[int(new.sign < 0)]:
            return step
        if may_move(old, new, top):
            if rooms.is_small(grains, old, new):
                count = rooms.list_passed(grains, old, new)
            else:
                count = rooms.list_surplus(grains, pile.room, 0, old, new)
                mark_holes(pile)
                allow_interrupt(start.size)
            allow_interrupt(count)
            old, Sigma = new, Sigma + new.sign * _drop_listed(pile, grains, count)
        schedule.Sigma[step] = Sigma
        row = row_of(schedule, step)
        if row >= 0:
            allow_interrupt(start.size)
            _fill_wells(pile, grains.z, old, Sigma, start, schedule.m[row])
    return schedule.level.size


def follow(start: Ints, z: Ints, top: Ceiling, least: tuple[int, int], schedule: Schedule) -> int:
    """Take the steps from the wells `start`. `least` has the lowest ceilings, for z and for −z."""
    pile = pile_with(np.empty(z.size, np.int16))
    return _follow(pile, rooms.allocate_grains(z, schedule), start, top, least, schedule)
