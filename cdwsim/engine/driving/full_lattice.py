"""A slow drive of the full model on a lattice, by the waves of `engine.full_lattice`."""

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel
from cdwsim.engine.driving.schedule import Ceiling, Schedule, ceiling_of, may_move, row_of
from cdwsim.engine.fixed import Ints
from cdwsim.engine.full_lattice.piles import FullPile
from cdwsim.engine.full_lattice.watch import start_watch, survey
from cdwsim.engine.full_lattice.waves import turn_over, wave


@inline
def _relax(pile: FullPile, level: int) -> tuple[int, int]:
    """Jump until no site is above this level. Return the jumps, or −1 if they never end, and max z.

    Jumps that never end move every site sooner or later, and the next wave then moves them all.
    """
    if level < 0:  # the heights add up to 0
        return -1, 0
    jumps, top = 0, survey(pile, level)
    while top > level:
        size, top = wave(pile, level, 0)
        allow_interrupt(size + 1024)
        if size == pile.n_sites:
            return -1, 0
        jumps += size
    return jumps, top


@inline
def _fill_wells(pile: FullPile, sign: int, start: Ints, m: Ints) -> None:
    for line in range(start.size // pile.length):
        first, jumps = line * pile.length, pile.jumps[line * pile.inside.size :]
        for x in range(pile.length):
            m[first + x] = start[first + x] + sign * jumps[x]


@kernel
def follow(start: Ints, pile: FullPile, top: Ceiling, schedule: Schedule) -> tuple[int, int]:
    """Take the steps from the wells `start`, whose heights the pile holds.

    Return how many came to rest, and the least room that any left below its ceiling.
    """
    start_watch(pile)
    old, Sigma, room = top, 0, top.level
    for step in range(schedule.level.size):
        allow_interrupt(64)
        new = ceiling_of(schedule, step)
        if may_move(old, new, top):
            if new.sign != old.sign:
                allow_interrupt(start.size)
                turn_over(pile)
                start_watch(pile)
            jumps, z_max = _relax(pile, new.level)
            if jumps < 0:
                return step, room
            room = min(room, new.level - z_max)
            old, Sigma = Ceiling(new.sign, z_max), Sigma + new.sign * jumps
        schedule.Sigma[step] = Sigma
        row = row_of(schedule, step)
        if row >= 0:
            allow_interrupt(start.size)
            _fill_wells(pile, old.sign, start, schedule.m[row])
    return schedule.level.size, room
