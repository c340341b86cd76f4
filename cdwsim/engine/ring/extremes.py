"""The one pass over a ring: S, Σ i·n_i, and the few sites whose ω lies near ±½.

Δα = n + ω, with n an integer and −½ ≤ ω < ½. The engine keeps ω + ½, called `omega` throughout:
it is the fractional part of Δα + ½, so a mask gives it.
"""

from typing import NamedTuple

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, inline, step
from cdwsim.engine.compiling.lanes import WIDTH, below, lane, load, spread, trailing_zeros
from cdwsim.engine.fixed import BITS, FRACTION, HALF, ONE, Ints
from cdwsim.engine.randomness.tiles import TILE, WORD, Ring, make_tile, round_up, tile

_LIFT = 2  # added to n while it is summed, since lanes shift as unsigned numbers


class Extremes(NamedTuple):
    """These arrays hold the sites that a scan keeps, in ring order."""

    site: Ints
    omega: Ints
    scratch: Ints


def allocate_extremes(L: int) -> Extremes:
    """Allocate enough for every site. Memory that no scan reaches is never really allocated."""
    return Extremes(*(np.empty(L + WORD, np.int64) for _ in Extremes._fields))


@inline
def integer_part(curvature: int) -> int:
    return (curvature + HALF) >> BITS


@inline
def omega_of(curvature: int) -> int:
    return (curvature + HALF) & FRACTION


@step
def scan(ring: Ring, realization: int, window: int, kept: Extremes) -> tuple[int, int, int]:
    """Keep the sites whose ω is within `window` of ±½. Return their number, S and Σ i·n_i."""
    count = 0
    sums = sums_of_sums = spread(0)  # two running sums give Σ i·n_i without a multiplication
    for first in range(0, ring.L, TILE):
        allow_interrupt(TILE)
        make_tile(ring, realization, first)
        curvature = tile(ring, first)
        for word in range(curvature.size // WORD):
            start = word * WORD
            hits = 0
            for bit in range(0, WORD, WIDTH):
                shifted = load(curvature, start + bit) + (HALF + _LIFT * ONE)
                sums += shifted >> BITS
                sums_of_sums += sums
                hits |= below((shifted + window) & FRACTION, 2 * window) << bit
            while hits:
                i = start + trailing_zeros(hits)
                kept.site[count], kept.omega[count] = first + i, omega_of(curvature[i])
                count += first + i < ring.L  # the padding is no site
                hits &= hits - 1

    padded = round_up(ring.L, WORD)
    S, moment = -_LIFT * padded, -_LIFT * (padded * (padded - 1) // 2)
    for k in range(WIDTH):
        S += lane(sums, k)
        moment += (padded + k) * lane(sums, k) - WIDTH * lane(sums_of_sums, k)
    return count, S, moment


@inline
def count_below(values: Ints, bound: int) -> int:
    count = 0
    for i in range(values.size):
        count += values[i] < bound
    return count


@step
def select(values: Ints, rank: int, scratch: Ints) -> int:
    """Return the index of the value of this rank; equal values rank by index.

    This is quickselect without its unpredictable branch: count first, then keep one side.
    """
    left = values
    random = 0
    while True:
        random = (random * 1664525 + 1013904223) & 0xFFFFFFFF  # smooth phases slow a fixed pivot
        pivot = left[(random * left.size) >> 32]
        less, up_to = count_below(left, pivot), count_below(left, pivot + 1)
        if less <= rank < up_to:
            break
        low, high = (0, pivot) if rank < less else (pivot + 1, ONE)
        rank -= 0 if rank < less else up_to
        count = 0
        for i in range(left.size):
            value = scratch[np.uint64(count)] = left[i]
            count += (low <= value) & (value < high)
        left = scratch[:count]

    for i in range(values.size):
        less += values[i] == pivot
        if less > rank:
            break
    return i
