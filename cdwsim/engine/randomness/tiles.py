"""A ring of phases, served one cache-sized tile at a time.

The model feels the phases only through their curvature Δα, so that is what a tile holds. A ring
is either drawn from a seed as it is needed, or given whole; the kernels cannot tell which.
"""

from typing import NamedTuple

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel, step, view
from cdwsim.engine.compiling.lanes import WIDTH, load, store
from cdwsim.engine.fixed import HALF, ONE, Floats, Ints
from cdwsim.engine.randomness.disorder import UNIFORM, reshape
from cdwsim.engine.randomness.generator import PHASES, Stream, draw

TILE = 2048  # part of the definition of the phases: to change it is to change every result
WORD = 64  # tiles are padded with zeros to whole words of a bitset
_NOT_GIVEN = np.empty(0, np.int64)


class Ring(NamedTuple):
    """This stands for the realizations of one (seed, L, disorder), or a single given sample."""

    L: int
    seed: int
    law: int
    width: float
    given: Ints  # Δα of the whole ring, padded; empty if the ring is drawn
    buffer: Ints  # the tile that was drawn last


def aligned(size: int) -> Ints:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    array = np.zeros(size + WIDTH, np.int64)
    return array[-array.ctypes.data // 8 % WIDTH :][:size]


def seeded_ring(L: int, seed: int, law: int = UNIFORM, width: float = 1.0) -> Ring:
    return Ring(L, seed, law, float(width), _NOT_GIVEN, aligned(TILE + 2 * WIDTH))


def allocate_ring(L: int) -> Ring:
    """Return a given ring for `fill_ring` to fill."""
    return Ring(L, 0, UNIFORM, 1.0, aligned(L + -L % WORD), _NOT_GIVEN)


def given_ring(curvature: Ints) -> Ring:
    """Return the ring with this Δα, which must lie in [−2, 2]."""
    ring = allocate_ring(curvature.size)
    ring.given[: ring.L] = curvature
    return ring


@inline
def round_up(size: int, multiple: int) -> int:
    return (size + multiple - 1) & -multiple


@inline
def wrap(index: int, size: int) -> int:
    """Return index mod size, for an index less than one turn out of range."""
    return index + size * (index < 0) - size * (index >= size)


@step
def _draw_phases(ring: Ring, realization: int, first: int, out: Ints) -> None:
    """Write α + ½ of sites first − 1, first, …: a tile starts one site early, as its Δα needs."""
    draw(Stream(ring.seed, PHASES, ring.L, realization), first // TILE, out)
    reshape(out, ring.law, ring.width)


@step
def make_tile(ring: Ring, realization: int, first: int) -> None:
    """Make `tile(ring, first)` hold Δα of the sites from `first`, a multiple of TILE, on."""
    if ring.given.size:
        return
    a = ring.buffer
    size = min(TILE, ring.L - first)
    _draw_phases(ring, realization, first, a[: round_up(size, WIDTH)])

    # Two more phases close the tile: those that open the next one, or else the ring.
    head = a[TILE + WIDTH :]
    if ring.L <= TILE:
        a[size], a[size + 1] = a[0], a[1]
    else:
        _draw_phases(ring, realization, (first + size) % ring.L, head)
        a[size], a[size + 1] = head[0], head[1]
        if first + size == ring.L - 1:  # the next tile is a single site
            _draw_phases(ring, realization, first + size + 1 - ring.L, head)
            a[size + 1] = head[0]

    for group in range(round_up(size, WIDTH) // WIDTH):  # in place: it only ever reads ahead
        i = group * WIDTH
        middle = load(a, i + 1)
        store(a, i, load(a, i) + load(a, i + 2) - middle - middle)
    for i in range(size, round_up(size, WORD)):
        a[i] = 0


@view
def tile(ring: Ring, first: int) -> Ints:
    """Return the tile that `make_tile` made last, with its padding."""
    size = round_up(min(TILE, ring.L - first), WORD)
    return ring.given[first : first + size] if ring.given.size else ring.buffer[:size]


@step
def fill_ring(ring: Ring, realization: int, whole: Ring) -> None:
    """Make the given ring `whole` equal to this realization, for kernels that need every site."""
    for first in range(0, ring.L, TILE):
        allow_interrupt(TILE)
        make_tile(ring, realization, first)
        source, target = tile(ring, first), whole.given[first:]
        for i in range(source.size):
            target[i] = source[i]


@kernel
def fill_phases(ring: Ring, realization: int, alpha: Floats) -> None:
    """Write the phases themselves, each exactly."""
    for first in range(0, ring.L, TILE):
        allow_interrupt(TILE)
        size = min(TILE, ring.L - first)
        _draw_phases(ring, realization, first, ring.buffer[: round_up(size, WIDTH)])
        for i in range(size):
            alpha[first + i - 1] = (ring.buffer[i] - HALF) / ONE
