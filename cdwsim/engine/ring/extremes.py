"""The one pass over a ring: S, Σ i·n_i, and the few sites whose ω lies near ±½.

Δα = n + ω, with n an integer and −½ ≤ ω < ½. The engine keeps ω + ½, called `omega` throughout:
it is the fractional part of Δα + ½, so a mask gives it.
"""

from typing import NamedTuple

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, inline, part, step
from cdwsim.engine.compiling.lanes import WIDTH, below, lane, spread, trailing_zeros
from cdwsim.engine.fixed import BITS, FRACTION, HALF, ONE, Ints
from cdwsim.engine.randomness.tiles import SHEET, WORD, Ring, curvatures, make_sheet, round_up

_WORDS = SHEET // WORD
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


@part
def scan(ring: Ring, realization: int, window: int, kept: Extremes) -> tuple[int, int, int]:
    """Keep the sites whose ω is within `window` of ±½. Return their number, S and Σ i·n_i."""
    count = 0
    listed = kept.scratch  # a sheet's words that have such a site: their bits, then their places
    sums = sums_of_sums = spread(0)  # two running sums give Σ i·n_i without a multiplication
    for first in range(0, ring.L, SHEET):
        allow_interrupt(SHEET)
        make_sheet(ring, ring.source, realization, first)
        n_listed = 0
        for start in range(0, min(SHEET, ring.L - first), WORD):
            hits = 0
            for bit in range(0, WORD, WIDTH):
                shifted = curvatures(ring, ring.source, first, start + bit) + (HALF + _LIFT * ONE)
                sums += shifted >> BITS
                sums_of_sums += sums
                hits |= below((shifted + window) & FRACTION, 2 * window) << bit
            listed[np.uint64(n_listed)], listed[np.uint64(_WORDS + n_listed)] = hits, start
            n_listed += hits != 0
        for k in range(n_listed):
            hits = listed[k]
            while hits:
                i = listed[_WORDS + k] + trailing_zeros(hits)
                omega = omega_of(lane(curvatures(ring, ring.source, first, i), 0))
                kept.site[np.uint64(count)], kept.omega[np.uint64(count)] = first + i, omega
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
