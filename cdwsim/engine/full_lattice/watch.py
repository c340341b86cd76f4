"""Finding the highest sites without looking at them all.

Every site whose rough height is above a *floor* is on the *watch list*. The floor is kept a *gap*
below the heights that matter, so that the list holds about √N sites. A jump reports those that it
lifts above the floor. Only when the ceiling comes down to the floor is the whole lattice searched.

A *survey* picks the *high* sites from that list: all that may be the highest, or above a ceiling.
"""

import math

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, inline, step
from cdwsim.engine.compiling.lanes import WIDTH, below, load, trailing_zeros
from cdwsim.engine.fixed import ONE, signed
from cdwsim.engine.full_lattice.piles import (
    FLOOR,
    GAP,
    MARGIN,
    N_HIGH,
    N_WATCHED,
    NOWHERE,
    TIE,
    WATCHED,
    FullPile,
    true_height,
)


@inline
def watch(pile: FullPile, place: int) -> None:
    flags, count = pile.flags[np.uint64(place)], pile.state[N_WATCHED]
    pile.watched[np.uint64(count)] = place  # counted only if it is not there yet
    pile.state[N_WATCHED] = count + (flags & WATCHED == 0)
    pile.flags[np.uint64(place)] = flags | WATCHED


@step
def start_watch(pile: FullPile) -> None:
    """Put the floor at the highest site, so that the list is empty."""
    top = NOWHERE
    for place in range(pile.rough.size):
        top, pile.flags[place] = max(top, pile.rough[place]), 0
    pile.state[FLOOR], pile.state[GAP], pile.state[N_WATCHED] = top, pile.response.drop >> 6, 0


@inline
def _wanted(pile: FullPile) -> int:
    """Return the length of the list at which reading it costs as much as the searches do."""
    return 4 + int(math.sqrt(pile.n_sites)) // 2


@inline
def _lower_floor(pile: FullPile, needed: int) -> None:
    floor = pile.state[FLOOR] = needed - pile.state[GAP]
    for vector in range(0, pile.rough.size, WIDTH):
        above = below(load(pile.rough, vector), floor + 1) ^ 0xFF
        while above:
            watch(pile, vector + trailing_zeros(above))
            above &= above - 1
    gap = pile.state[GAP] * 2 if pile.state[N_WATCHED] < _wanted(pile) else pile.state[GAP] // 2
    pile.state[GAP] = min(max(gap, pile.state[MARGIN]), ONE)


@inline
def _sift(pile: FullPile, level: int) -> tuple[int, int]:
    """Drop from the list the sites that have fallen to the floor, and copy the high ones.

    Return the rough height above which a site is high, and how many were copied. Some of the
    first that were copied may not be high after all.
    """
    floor, margin = pile.state[FLOOR], pile.state[MARGIN]
    needed, kept, copied = min(floor - 1, level - margin), 0, 0
    for place in pile.watched[: pile.state[N_WATCHED]]:
        z = pile.rough[place]
        pile.watched[np.uint64(kept)] = pile.high[np.uint64(copied)] = place
        kept, copied = kept + (z > floor), copied + (z > needed)
        pile.flags[place] &= ~(WATCHED * (z <= floor))
        needed = max(needed, min(z - 2 * margin - TIE, level - margin))
    pile.state[N_WATCHED] = kept
    return needed, copied


@step
def survey(pile: FullPile, level: int) -> int:
    """List the high sites with their heights, and return the greatest.

    A site that is surely more than a tie above this level keeps its rough height.
    """
    while True:
        needed, copied = _sift(pile, level)
        if pile.state[FLOOR] <= needed:
            break
        allow_interrupt(pile.rough.size)
        _lower_floor(pile, needed)
    if pile.state[N_WATCHED] > 4 * _wanted(pile):
        pile.state[FLOOR] += (needed - pile.state[FLOOR]) // 2

    top, count = NOWHERE, 0
    for place in pile.high[:copied]:
        z = pile.rough[place]
        if z > needed:
            if z <= level + pile.state[MARGIN] + TIE:
                allow_interrupt(pile.response.far.weights.size)
                z = true_height(pile, signed(place))
            pile.high[np.uint64(count)], pile.heights[np.uint64(count)] = place, z
            top, count = max(top, z), count + 1
    pile.state[N_HIGH] = count
    return top
