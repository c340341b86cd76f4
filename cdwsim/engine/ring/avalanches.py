"""Every avalanche of a ring from the flat start, each in O(1), counted as it happens."""

import numpy as np

from cdwsim.engine.census import Census, allocate_census, note
from cdwsim.engine.compiling.jit import allow_interrupt, kernel
from cdwsim.engine.fixed import BITS, ONE, Ints
from cdwsim.engine.grains import Sites, delay, sort_grains
from cdwsim.engine.randomness.tiles import Ring, allocate_ring, fill_ring
from cdwsim.engine.ring import flat
from cdwsim.engine.ring.extremes import Extremes, allocate_extremes
from cdwsim.engine.ring.thresholds import find_cut


@kernel
def _fill_census(
    ring: Ring,
    first: int,
    whole: Ring,
    kept: Extremes,
    pile: flat.Pile,
    sorting: tuple[Ints, Sites],
    census: Census,
) -> None:
    z, (order, scratch) = whole.given[: ring.L], sorting
    for row in range(census.size_counts.shape[0]):
        fill_ring(ring, first + row, whole)
        z_max = find_cut(whole, first + row, kept).z_max
        top = z_max + 2 * ONE  # above every height, and whole laps above the threshold
        sort_grains(z, top, order, scratch)
        for i in range(ring.L):
            pile.room[i] = (top - z[i]) >> BITS
        flat.mark_holes(pile)
        for x_of_lap in (2 * ONE, ONE):
            for i in order:
                allow_interrupt(8)
                if pile.room[i]:
                    flat.drop(pile, i)
                else:
                    area = flat.hole_to_the_right(pile, i) - flat.hole_to_the_left(pile, i) - 1
                    note(census, row, x_of_lap - delay(top, z[i]), flat.drop(pile, i), area)


def ring_census(ring: Ring, first: int, n: int) -> Census:
    L, census = ring.L, allocate_census(ring.L, n)
    pile = flat.pile_with(np.empty(L, np.int8))
    sorting = np.empty(L, np.int64), np.empty(L + 1, np.uint32)
    _fill_census(ring, first, allocate_ring(L), allocate_extremes(L), pile, sorting, census)
    return census
