"""The toy model from the flat start, seen as a sandpile.

With the ceiling at z⁺_max + x, site i has room ⌊z⁺_max + x − z_i⌋. As x falls, every site loses one
unit of room for each unit of x, always at the same fractional part: a grain drops on it. Sites
with room are holes. A grain that misses a hole starts an avalanche, which reaches the nearest
hole on each side. The order of the grains between two recorded levels does not matter.

Each site gets two grains, one in each *lap* of x. Those below x = 1 are sorted by their levels. The
first lap has only eight levels, and nearly all its grains meet a hole, so it goes by vectors.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel, step
from cdwsim.engine.compiling.lanes import (
    WIDTH,
    bytes_of_bits,
    leading_zeros,
    load,
    signs_of_bytes,
    store,
    trailing_zeros,
)
from cdwsim.engine.fixed import BITS, FRACTION, ONE, Ints, signed
from cdwsim.engine.grid import LEVELS, N_LEVELS, points_below
from cdwsim.engine.randomness.tiles import TILE, WORD, Ring, allocate_ring, fill_ring, wrap
from cdwsim.engine.ring.extremes import Extremes, allocate_extremes
from cdwsim.engine.ring.thresholds import find_cut

_FIRST_LAP = int(np.searchsorted(LEVELS, ONE + 1))  # its lowest bin
_EACH_BYTE = 0x0101010101010101
# Both bins of a site's grains by the leading bits of x; 0 in the few cells that a grid point cuts.
_CELL_BITS = BITS - 12
_CELLS = np.arange(0, ONE + 1, 1 << _CELL_BITS)
_AT_EDGES = np.searchsorted(LEVELS, _CELLS + 1) | np.searchsorted(LEVELS, _CELLS + ONE + 1) << 8
_BINS = np.where(_AT_EDGES[:-1] == _AT_EDGES[1:], _AT_EDGES[:-1], 0).astype(np.uint16)


class Pile(NamedTuple):
    room: NDArray[np.signedinteger]
    holes: Ints  # a bitset of the sites with room


class Grains(NamedTuple):
    """These are the two grains of every site that fall while x goes from 2 to 0.

    A grain's bin is the number of grid points below it.
    """

    first: NDArray[np.uint8]  # the bin of each site's first grain, less _FIRST_LAP
    second: NDArray[np.uint8]  # that of its second
    site: NDArray[np.uint32]  # of the second grains, sorted by bin
    edge: Ints  # bin b is site[edge[b] : edge[b + 1]]
    missed: NDArray[np.uint32]  # scratch
    words: tuple[Ints, Ints]  # the memory of `first` and of the pile's rooms, padded to vectors


def pile_with(room: NDArray[np.signedinteger]) -> Pile:
    return Pile(room, np.empty(-(-room.size // WORD), np.int64))


def allocate_pile(L: int) -> tuple[Pile, Grains]:
    """In the padding no site has room, and none a first grain."""
    padded = L + -L % WORD
    first, room = np.full(padded, N_LEVELS - _FIRST_LAP, np.uint8), np.zeros(padded, np.int8)
    words = first.view(np.int64), room.view(np.int64)
    site, missed = np.empty(L, np.uint32), np.empty(L, np.uint32)
    edge = np.empty(_FIRST_LAP + 2, np.int64)
    return pile_with(room[:L]), Grains(first, np.empty(L, np.uint8), site, edge, missed, words)


@step
def mark_holes(pile: Pile) -> None:
    for word in range(pile.holes.size):
        room = pile.room[word * WORD : (word + 1) * WORD]
        bits = 0
        for bit in range(room.size):
            bits |= signed(room[bit] > 0) << bit
        pile.holes[word] = bits


@inline
def hole_to_the_right(pile: Pile, i: int) -> int:
    """Return the first hole from i on. Past the ring's end the count goes on: L, L + 1, …"""
    word, turn = i >> 6, 0
    bits = pile.holes[np.uint64(word)] & (-1 << (i & 63))
    while not bits:
        word += 1
        if word == pile.holes.size:
            word, turn = 0, pile.room.size
        bits = pile.holes[np.uint64(word)]
    return turn + word * WORD + trailing_zeros(bits)


@inline
def hole_to_the_left(pile: Pile, i: int) -> int:
    """Return the last hole up to i. Before the ring's start the count goes on: −1, −2, …"""
    word, turn = i >> 6, 0
    bits = pile.holes[np.uint64(word)] & ~(-2 << (i & 63))
    while not bits:
        word -= 1
        if word < 0:
            word, turn = pile.holes.size - 1, -pile.room.size
        bits = pile.holes[np.uint64(word)]
    return turn + word * WORD + 63 - leading_zeros(bits)


@inline
def fill_hole(pile: Pile, i: int) -> None:
    """Take one unit of room from a hole."""
    site = np.uint64(i)
    pile.room[site] -= 1
    pile.holes[site >> np.uint64(6)] ^= np.int64(pile.room[site] == 0) << (np.int64(site) & 63)


@inline
def _dig(pile: Pile, i: int) -> None:
    """Give one unit of room to a site that had none."""
    site = np.uint64(i)
    pile.room[site] = 1
    pile.holes[site >> np.uint64(6)] |= 1 << (np.int64(site) & 63)


@inline
def avalanche(pile: Pile, i: int) -> tuple[int, int]:
    """Drop a grain on a site with no room. The sites between the two that are returned jump."""
    i_L, i_R = hole_to_the_left(pile, i), hole_to_the_right(pile, i)
    L, left, right, mirror = pile.room.size, i_L, i_R, i_L + i_R - i
    if left < 0 or right >= L:
        left, right, mirror = wrap(left, L), wrap(right, L), wrap(mirror, L)
    fill_hole(pile, left)
    fill_hole(pile, right)
    _dig(pile, mirror)
    return i_L, i_R


@inline
def drop(pile: Pile, i: int) -> int:
    """Drop a grain on site i, and return the number of jumps that follow."""
    if pile.room[np.uint64(i)]:
        fill_hole(pile, i)
        return 0
    i_L, i_R = avalanche(pile, i)
    return (i - i_L) * (i_R - i)


@inline
def _meet_in_first_lap(pile: Pile, grains: Grains, low: int, high: int) -> int:
    """A byte plus 128 − b has its top bit set if that byte is b or more."""
    (bins, rooms), missed = grains.words, 0
    from_low, from_high = (128 - low) * _EACH_BYTE, (128 - high) * _EACH_BYTE
    for word in range(pile.holes.size):
        of_sites, holes = load(bins, word * WIDTH), pile.holes[word]
        due = signs_of_bytes((of_sites + from_low) ^ (of_sites + from_high))
        room = load(rooms, word * WIDTH) - bytes_of_bits(due & holes)
        store(rooms, word * WIDTH, room)
        pile.holes[word] = signs_of_bytes(room + 127 * _EACH_BYTE)
        due &= ~holes
        while due:
            grains.missed[np.uint64(missed)] = word * WORD + trailing_zeros(due)
            due, missed = due & (due - 1), missed + 1
    return missed


@inline
def meet_holes(pile: Pile, grains: Grains, low: int, high: int) -> int:
    """Drop the grains of the bins low … high − 1, of one lap, if their sites are holes.

    List the others in `grains.missed`, and count them. In the second lap it is a coin toss whether
    a grain meets a hole, so that pass has no branch.
    """
    if low >= _FIRST_LAP:
        return _meet_in_first_lap(pile, grains, low - _FIRST_LAP, high - _FIRST_LAP)
    missed = np.uint64(0)
    for k in range(grains.edge[low], grains.edge[high]):
        site = grains.missed[missed] = grains.site[np.uint64(k)]
        room = pile.room[site]
        pile.room[site] = room - (room > 0)
        pile.holes[site >> np.uint32(6)] ^= np.int64(room == 1) << (np.int64(site) & 63)
        missed += np.uint64(room == 0)
    return signed(missed)


@inline
def _bins_of(x: int) -> int:
    """Return the bins of the grains at x and x + 1, a byte each, for 0 < x ≤ 1."""
    both = signed(_BINS[np.uint64((x - 1) >> _CELL_BITS)])
    return both if both else points_below(x) | points_below(x + ONE) << 8


@step
def set_up(ring: Ring, z_max: int, pile: Pile, grains: Grains) -> None:
    """Set the pile up at x = 2, and sort the second grains by counting."""
    for i in range(ring.L):
        pile.room[i] = (2 * ONE + z_max - ring.given[i]) >> BITS
    mark_holes(pile)

    allow_interrupt(ring.L)
    edge = grains.edge
    for b in range(edge.size):
        edge[b] = 0
    for i in range(ring.L):
        both = _bins_of(((ring.given[i] - z_max - 1) & FRACTION) + 1)
        grains.first[i], grains.second[i] = (both >> 8) - _FIRST_LAP, both & 0xFF
        edge[np.uint64((both & 0xFF) + 2)] += 1
    for b in range(1, edge.size):
        edge[b] += edge[b - 1]
    for first in range(0, ring.L, TILE):  # the slowest pass, so it may be stopped on the way
        allow_interrupt(TILE)
        for i in range(first, min(first + TILE, ring.L)):
            after = np.uint64(signed(grains.second[np.uint64(i)]) + 1)
            place = edge[after]
            grains.site[np.uint64(place)], edge[after] = i, place + 1


@kernel
def _fill_sizes(
    ring: Ring, first: int, whole: Ring, kept: Extremes, pile: Pile, grains: Grains, out: Ints
) -> None:
    for row in range(out.shape[0]):
        allow_interrupt(N_LEVELS + ring.L)
        fill_ring(ring, first + row, whole)
        set_up(whole, find_cut(whole, first + row, kept).z_max, pile, grains)
        Sigma = out[row, N_LEVELS - 1] = 0
        for point in range(N_LEVELS - 2, -1, -1):
            for k in range(meet_holes(pile, grains, point + 1, point + 2)):
                allow_interrupt(WORD)
                Sigma += drop(pile, signed(grains.missed[k]))
            out[row, point] = Sigma


def flat_sizes(ring: Ring, first: int = 0, n: int = 1) -> Ints:
    """Return Σ on (realization, grid point), in O(L) a realization."""
    L = ring.L
    out = np.empty((n, N_LEVELS), np.int64)
    _fill_sizes(ring, first, allocate_ring(L), allocate_extremes(L), *allocate_pile(L), out)
    return out


@kernel
def drop_in_order(pile: Pile, sites: Ints, jumps: Ints) -> None:
    """Drop a grain on each of these sites in turn, and note the jumps that each one causes."""
    mark_holes(pile)
    for k in range(sites.size):
        allow_interrupt(WORD)
        jumps[k] = drop(pile, sites[k])
