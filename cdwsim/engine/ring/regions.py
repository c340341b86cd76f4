"""The active regions of a toy ring from the flat start: its longest stretches of sites with m > 0.

The evolution is that of `flat.py`. An avalanche moves every site between two holes, so one bit for
each site, which says that it has moved, takes the place of the wells.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel, step
from cdwsim.engine.compiling.lanes import leading_zeros, trailing_zeros
from cdwsim.engine.fixed import Ints, signed
from cdwsim.engine.grid import N_LEVELS, X_GRID
from cdwsim.engine.randomness.tiles import WORD, Ring, allocate_ring, fill_ring
from cdwsim.engine.ring.extremes import Extremes, allocate_extremes
from cdwsim.engine.ring.flat import (
    Grains,
    Pile,
    allocate_pile,
    avalanche,
    fill_hole,
    meet_holes,
    set_up,
)
from cdwsim.engine.ring.thresholds import find_cut

# Of the grid: x = 0, and two points an octave. As x = 1 is among them, no rung spans both laps.
_POINTS = np.r_[0, 1:N_LEVELS:4]
LADDER = X_GRID[_POINTS]


class Lengths(NamedTuple):
    """These describe the lengths ℓ of the regions, on (realization, x)."""

    squares: Ints  # Σℓ²
    counts: NDArray[np.int32]  # of the regions with 2^k ≤ ℓ < 2^(k + 1), along one more axis k


@inline
def _set_bits(bits: Ints, first: int, last: int) -> None:
    word, mask = first >> 6, -1 << (first & 63)
    while word < last >> 6:
        bits[np.uint64(word)] |= mask
        word, mask = word + 1, -1
    bits[np.uint64(word)] |= mask & ~(-2 << (last & 63))


@step
def _drop_and_mark(pile: Pile, grains: Grains, low: int, high: int, moved: Ints) -> None:
    """Drop the grains of the bins low … high − 1."""
    L = pile.room.size
    for k in range(meet_holes(pile, grains, low, high)):
        allow_interrupt(WORD)
        site = signed(grains.missed[k])
        if pile.room[np.uint64(site)]:  # an avalanche has dug a hole there in the meantime
            fill_hole(pile, site)
            continue
        i_L, i_R = avalanche(pile, site)
        _set_bits(moved, max(i_L + 1, 0), min(i_R, L) - 1)
        if i_L < -1:
            _set_bits(moved, i_L + 1 + L, L - 1)
        if i_R > L:
            _set_bits(moved, 0, i_R - 1 - L)


@inline
def _run_at_the_end(moved: Ints, L: int) -> int:
    """Count the moved sites after the last one that has not moved. Some site never moves."""
    word = (L - 1) >> 6
    still = ~moved[word] & ~(-2 << ((L - 1) & 63))
    while not still:
        word -= 1
        still = ~moved[word]
    return L - WORD * (word + 1) + leading_zeros(still)


@step
def _measure(moved: Ints, L: int, counts: NDArray[np.int32]) -> int:
    """Add each region to the count of its length, and return Σℓ²."""
    opening, squares = -_run_at_the_end(moved, L), 0  # that run goes on at site 0
    is_open = signed(opening < 0)
    for word in range(moved.size):
        bits, first = moved[word], word * WORD
        behind = bits << 1 | is_open
        starts, ends = bits & ~behind, behind & ~bits
        if word == moved.size - 1:
            ends &= ~(-2 << ((L - 1) & 63))
        # Starts and ends alternate. This takes the first start unless a region is open already.
        opening = opening if is_open else first + trailing_zeros(starts)
        starts &= starts - 1 + is_open
        while ends:
            length = first + trailing_zeros(ends) - opening
            squares += length * length
            counts[np.uint64(63 - leading_zeros(length))] += 1
            opening = first + trailing_zeros(starts)
            starts, ends = starts & (starts - 1), ends & (ends - 1)
        is_open = signed(bits < 0)
    return squares


@kernel
def _fill_lengths(
    ring: Ring,
    first: int,
    whole: Ring,
    kept: Extremes,
    pile: Pile,
    grains: Grains,
    moved: Ints,
    out: Lengths,
) -> None:
    for row in range(out.squares.shape[0]):
        allow_interrupt(N_LEVELS + ring.L)
        fill_ring(ring, first + row, whole)
        set_up(whole, find_cut(whole, first + row, kept).z_max, pile, grains)
        for word in range(moved.size):
            moved[word] = 0
        dropped = N_LEVELS  # the lowest bin that has fallen
        for rung in range(_POINTS.size - 1, -1, -1):
            allow_interrupt(moved.size)
            due = _POINTS[rung] + 1
            _drop_and_mark(pile, grains, due, dropped, moved)
            dropped = due
            out.squares[row, rung] = _measure(moved, ring.L, out.counts[row, rung])


def region_lengths(ring: Ring, first: int = 0, n: int = 1) -> Lengths:
    """Return the lengths of the regions on each rung of the ladder."""
    L, shape = ring.L, (n, LADDER.size)
    out = Lengths(np.empty(shape, np.int64), np.zeros((*shape, (L - 1).bit_length()), np.int32))
    pile, grains = allocate_pile(L)
    moved = np.empty_like(pile.holes)
    _fill_lengths(ring, first, allocate_ring(L), allocate_extremes(L), pile, grains, moved, out)
    return out
