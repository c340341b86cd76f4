"""A slow drive of the full model, by the intervals of `engine.full`."""

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel, part
from cdwsim.engine.driving.schedule import Ceiling, Schedule, ceiling_of, may_move, row_of
from cdwsim.engine.fixed import Ints
from cdwsim.engine.full.intervals import Chain, allocate_chain, spread_wave, start_over
from cdwsim.engine.full.response import Response
from cdwsim.engine.full.waves import have_all_moved
from cdwsim.engine.peaks import highest


@part
def _relax(chain: Chain, response: Response, level: int) -> tuple[int, int]:
    """Jump until no site is above this level. Return the jumps, or −1 if they never end, and max z.

    Any order gives the same state. Near threshold, waves whose top lies a little below max z are
    up to twice as quick as those whose top is the level itself.
    """
    z, jumps, top = chain.z[: chain.stacked.size], 0, 2**63 - 1
    next_test = z.size  # it takes L steps, so it is made only when the jumps have doubled
    while True:
        site = highest(chain.peaks, z)[0]
        if z[site] <= level:
            return jumps, z[site]
        top = min(top, z[site] - 1 - (z[site] - 1 - level) // 8)
        jumps += spread_wave(chain, response, site, top)[0]
        allow_interrupt(response.edge.size + 256)
        if jumps >= next_test:
            if have_all_moved(chain.rises):
                return -1, 0
            next_test = 2 * jumps


@inline
def _add_jumps(chain: Chain, sign: int, before: Ints, m: Ints) -> None:
    jumps = 0
    for i in range(m.size):
        jumps += chain.rises[i]
        m[i] = before[i] + sign * jumps


@kernel
def _follow(
    chain: Chain, at_turn: Ints, top: Ceiling, response: Response, schedule: Schedule
) -> tuple[int, int]:
    """`at_turn` holds the wells at the start, and then those at the last turn of the force."""
    old, Sigma, room = top, 0, top.level
    for step in range(schedule.level.size):
        allow_interrupt(64)
        new = ceiling_of(schedule, step)
        if may_move(old, new, top):
            if new.sign != old.sign:
                allow_interrupt(at_turn.size)
                _add_jumps(chain, old.sign, at_turn, at_turn)
                start_over(chain, chain.z, -1)
            jumps, z_max = _relax(chain, response, new.level)
            if jumps < 0:
                return step, room
            room = min(room, new.level - z_max)
            old, Sigma = new, Sigma + new.sign * jumps
        schedule.Sigma[step] = Sigma
        row = row_of(schedule, step)
        if row >= 0:
            allow_interrupt(at_turn.size)
            _add_jumps(chain, old.sign, at_turn, schedule.m[row])
    return schedule.level.size, room


def follow(
    start: Ints, z: Ints, top: Ceiling, response: Response, schedule: Schedule
) -> tuple[int, int]:
    """Take the steps from the wells `start`, whose heights are z.

    Return how many came to rest, and the least room that any left below its ceiling.
    """
    chain = allocate_chain(z.size)
    start_over(chain, z, 1)
    return _follow(chain, start.copy(), top, response, schedule)
