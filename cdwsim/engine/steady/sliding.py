"""The velocity of a lattice above threshold, from the cycle in which its rounds end.

A site's *gap* is z⁺_max − z⁺_i. Under the ceiling z⁺_max − f, its room starts as ⌊gap − f⌋. The
rooms are saved now and then, and the cycle is found when they come back to what was saved.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel, part, step
from cdwsim.engine.fixed import ONE, Ints
from cdwsim.engine.lattice import descent
from cdwsim.engine.lattice.descent import descend
from cdwsim.engine.lattice.phases import Lattice, fill_heights
from cdwsim.engine.lattice.torus import Torus, add_laplacian
from cdwsim.engine.randomness.tiles import WORD
from cdwsim.engine.steady.rounds import (
    N_LOW_PLANES,
    Planes,
    allocate_planes,
    fill_planes,
    make_round,
    start_of_due,
)

_COUNTER_PLANES = 32
_FIRST_WAIT = 16  # rounds between savings, to which a quarter of all those so far is added


class Cycles(NamedTuple):
    """On (realization, f), the velocity lies between `fewest` and `most` jumps over `rounds`."""

    fewest: Ints
    most: Ints
    rounds: Ints  # of the cycle, or else of the last stretch before the limit
    is_found: NDArray[np.bool_]


class Search(NamedTuple):
    planes: Planes
    gaps: Ints
    saved: Ints  # the low planes and the sign plane
    counters: Ints  # bit-sliced like the rooms: the jumps of each site in the last stretch


@inline
def _plane_word(planes: Planes, rounds: int, plane: int, word: int) -> int:
    if plane < N_LOW_PLANES:
        return planes.low[np.uint64(plane * planes.words + word)]
    return planes.due[np.uint64(start_of_due(planes, rounds) + word)]


@inline
def _save(search: Search, rounds: int) -> None:
    n = search.planes.words
    for plane in range(N_LOW_PLANES + 1):
        for word in range(n):
            search.saved[plane * n + word] = _plane_word(search.planes, rounds, plane, word)


@inline
def _first_change(search: Search, rounds: int, hint: int) -> int:
    """Return a word in which the rooms differ from those saved, or −1 if there is none.

    The search starts at `hint`, since a word that differed in the last round mostly still does.
    """
    planes, n = search.planes, search.planes.words
    for k in range(n):
        word, changes = hint + k - n * (hint + k >= n), 0
        for plane in range(N_LOW_PLANES + 1):
            before = search.saved[np.uint64(plane * n + word)]
            changes |= before ^ _plane_word(planes, rounds, plane, word)
        if changes & planes.is_site[np.uint64(word)]:
            return word
    return -1


@inline
def _count_jumps(search: Search, rounds: int) -> None:
    """Add 1 to the counter of each site that is due."""
    for word in range(search.planes.words):
        carry = _plane_word(search.planes, rounds, N_LOW_PLANES, word)
        at = np.uint64(word * _COUNTER_PLANES)
        while carry:
            search.counters[at], carry = search.counters[at] ^ carry, search.counters[at] & carry
            at += np.uint64(1)


@step
def _fewest_and_most(counters: Ints, sites: int) -> tuple[int, int]:
    fewest, most = 2**_COUNTER_PLANES, 0
    for site in range(sites):
        allow_interrupt(_COUNTER_PLANES)
        jumps = 0
        for plane in range(_COUNTER_PLANES):
            jumps |= (counters[(site >> 6) * _COUNTER_PLANES + plane] >> (site & 63) & 1) << plane
        fewest, most = min(fewest, jumps), max(most, jumps)
    return fewest, most


@part
def _find_cycle(torus: Torus, search: Search, f: int, limit: int) -> tuple[int, int, int, bool]:
    """Return an entry of `Cycles`. On a cycle all sites jump alike, so site 0 counts for all."""
    planes, last_stretch = search.planes, (limit + 3) // 4
    fill_planes(planes, search.gaps, f)
    _save(search, 0)
    saved_at = jumps = hint = 0
    for rounds in range(limit):
        allow_interrupt(planes.words)
        jumps += _plane_word(planes, rounds, N_LOW_PLANES, 0) & 1
        if rounds == limit - last_stretch:
            for i in range(search.counters.size):
                search.counters[i] = 0
        if rounds >= limit - last_stretch:
            _count_jumps(search, rounds)
        make_round(planes, torus.degree, rounds)
        hint = _first_change(search, rounds + 1, hint)
        if hint < 0:
            return jumps, jumps, rounds + 1 - saved_at, True
        if rounds + 1 - saved_at >= _FIRST_WAIT + saved_at // 4:
            _save(search, rounds + 1)
            saved_at, jumps = rounds + 1, 0
    fewest, most = _fewest_and_most(search.counters, torus.edge.size)
    return fewest, most, last_stretch, fewest == most  # then that stretch was a cycle


@kernel
def _fill_row(torus: Torus, search: Search, f: Ints, limit: int, out: Cycles, row: int) -> None:
    for k in range(f.size):
        allow_interrupt(torus.edge.size)
        cycle = _find_cycle(torus, search, f[k], limit)
        out.fewest[row, k], out.most[row, k], out.rounds[row, k], out.is_found[row, k] = cycle


def fixed_forces(f: Iterable[float], degree: int) -> Ints:
    """Round up, which leaves every room as it is. Beyond 2d + 1, all sites are always due."""
    return np.array([math.ceil(min(force, degree + 1) * ONE) for force in f], np.int64)


def cycles_of(torus: Torus, states: Iterable[Ints], f: Ints, limit: int, n: int) -> Cycles:
    """Slide each of n threshold states, given by their heights, at each excess force."""
    planes = allocate_planes(torus)
    gaps, saved, counters = (
        np.zeros(planes.words * length, np.int64)
        for length in (WORD, N_LOW_PLANES + 1, _COUNTER_PLANES)
    )
    fewest, most, rounds = np.empty((3, n, f.size), np.int64)
    out = Cycles(fewest, most, rounds, np.empty((n, f.size), bool))
    for row, z in enumerate(states):
        np.subtract(z.max(), z.ravel(), out=gaps[: z.size])
        _fill_row(torus, Search(planes, gaps, saved, counters), f, limit, out, row)
    return out


def threshold_heights(lattice: Lattice, first: int, n: int) -> Iterable[Ints]:
    """Yield z⁺ of each realization, always in the same array."""
    pile, log = descent.allocate_sandpile(lattice), descent.allocate_log(0)
    for realization in range(first, first + n):
        fill_heights(lattice, lattice.source, realization, pile.z, pile.order)
        descend(lattice.torus, pile, descent.WELLS, log)
        add_laplacian(lattice.torus, pile.jumps, ONE, pile.z)
        yield pile.z
