"""The toy model from the flat start, seen as a sandpile.

With the ceiling at z⁺_max + x, site i has room ⌊z⁺_max + x − z_i⌋. As x falls, every site loses one
unit of room for each unit of x, always at the same fractional part: a grain drops on it. Sites
with room are holes. A grain that misses a hole starts an avalanche, which reaches the nearest
hole on each side. The order of the grains between two recorded levels does not matter.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.extremes import Extremes, room_for_extremes
from cdwsim.engine.fixed import BITS, FRACTION, ONE, Ints
from cdwsim.engine.grid import N_LEVELS, points_below
from cdwsim.engine.jit import inline, kernel, step
from cdwsim.engine.lanes import leading_zeros, trailing_zeros
from cdwsim.engine.ring import WORD, Ring, blank_ring, hold
from cdwsim.engine.thresholds import find_cut


class Pile(NamedTuple):
    room: NDArray[np.signedinteger]
    holes: Ints  # a bitset of the sites with room


class Grains(NamedTuple):
    """The two grains of every site that fall while x goes from 2 to 0."""

    bins: NDArray[np.uint8]  # (site, 2): the number of grid points below each grain
    site: NDArray[np.uint32]  # sorted by bin
    edge: Ints  # bin b is site[edge[b] : edge[b + 1]]


def pile_with(room: NDArray[np.signedinteger]) -> Pile:
    return Pile(room, np.empty(-(-room.size // WORD), np.int64))


@step
def _mark_holes(pile: Pile) -> None:
    for word in range(pile.holes.size):
        room = pile.room[word * WORD : (word + 1) * WORD]
        bits = 0
        for bit in range(room.size):
            bits |= np.int64(room[bit] > 0) << bit  # type: ignore[assignment]
        pile.holes[word] = bits


@inline
def _hole_to_the_right(pile: Pile, i: int) -> int:
    """The first hole from i on. Past the ring's end the count goes on: L, L + 1, …"""
    word, turn = i >> 6, 0
    bits = pile.holes[np.uint64(word)] & (-1 << (i & 63))
    while not bits:
        word += 1
        if word == pile.holes.size:
            word, turn = 0, pile.room.size
        bits = pile.holes[np.uint64(word)]
    return turn + word * WORD + trailing_zeros(bits)


@inline
def _hole_to_the_left(pile: Pile, i: int) -> int:
    """The last hole up to i. Before the ring's start the count goes on: −1, −2, …"""
    word, turn = i >> 6, 0
    bits = pile.holes[np.uint64(word)] & ~(-2 << (i & 63))
    while not bits:
        word -= 1
        if word < 0:
            word, turn = pile.holes.size - 1, -pile.room.size
        bits = pile.holes[np.uint64(word)]
    return turn + word * WORD + 63 - leading_zeros(bits)


@inline
def _on_ring(pile: Pile, i: int) -> np.uint64:
    L = pile.room.size
    return np.uint64(i + L * (i < 0) - L * (i >= L))


@inline
def _fill(pile: Pile, i: int) -> None:
    """Take one unit of room from a hole."""
    site = _on_ring(pile, i)
    pile.room[site] -= 1
    pile.holes[site >> np.uint64(6)] ^= np.int64(pile.room[site] == 0) << (np.int64(site) & 63)


@inline
def _dig(pile: Pile, i: int) -> None:
    """Give one unit of room to a site that had none."""
    site = _on_ring(pile, i)
    pile.room[site] = 1
    pile.holes[site >> np.uint64(6)] |= 1 << (np.int64(site) & 63)


@inline
def _drop(pile: Pile, i: int) -> int:
    """Drop a grain on site i, and return the number of jumps that follow."""
    if pile.room[np.uint64(i)]:
        _fill(pile, i)
        return 0
    i_L, i_R = _hole_to_the_left(pile, i), _hole_to_the_right(pile, i)
    _fill(pile, i_L)
    _fill(pile, i_R)
    _dig(pile, i_L + i_R - i)
    return (i - i_L) * (i_R - i)


@step
def _sort_grains(ring: Ring, z_max: int, pile: Pile, grains: Grains) -> None:
    """Set the pile up at x = 2, and sort the grains by counting."""
    edge = grains.edge
    for b in range(edge.size):
        edge[b] = 0
    for i in range(ring.L):
        excess = ring.given[i] - z_max
        pile.room[i] = (2 * ONE - excess) >> BITS
        x = ((excess - 1) & FRACTION) + 1
        for lap in range(2):
            b = grains.bins[i, lap] = points_below(x + lap * ONE)
            edge[np.uint64(b + 2)] += 1
    for b in range(1, edge.size):
        edge[b] += edge[b - 1]
    for i in range(ring.L):
        for lap in range(2):
            after = np.uint64(grains.bins[i, lap]) + np.uint64(1)
            grains.site[np.uint64(edge[after])] = i
            edge[after] += 1
    _mark_holes(pile)


@kernel
def _fill_sizes(
    ring: Ring, first: int, whole: Ring, kept: Extremes, pile: Pile, grains: Grains, out: Ints
) -> None:
    for row in range(out.shape[0]):
        hold(ring, first + row, whole)
        _sort_grains(whole, find_cut(whole, first + row, kept).z_max, pile, grains)
        Sigma = 0
        for point in range(N_LEVELS - 1, -1, -1):
            for i in grains.site[grains.edge[point + 1] : grains.edge[point + 2]]:
                Sigma += _drop(pile, np.int64(i))  # type: ignore[arg-type]
            out[row, point] = Sigma


def flat_sizes(ring: Ring, first: int = 0, n: int = 1) -> Ints:
    """Σ on (realization, grid point), in O(L) a realization."""
    L = ring.L
    grains = Grains(
        np.empty((L, 2), np.uint8), np.empty(2 * L, np.uint32), np.empty(N_LEVELS + 3, np.int64)
    )
    out = np.empty((n, N_LEVELS), np.int64)
    pile = pile_with(np.empty(L, np.int8))
    _fill_sizes(ring, first, blank_ring(L), room_for_extremes(L), pile, grains, out)
    return out


@kernel
def drop_in_order(pile: Pile, sites: Ints, jumps: Ints) -> None:
    """Drop a grain on each of these sites in turn, and note the jumps that each one causes."""
    _mark_holes(pile)
    for k in range(sites.size):
        jumps[k] = _drop(pile, sites[k])
