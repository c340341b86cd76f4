"""A ring of phases, served one cache-sized *sheet* at a time. That is two tiles of numbers.

The model feels the phases only through their curvature Δα, so that is what the kernels read. A ring
is either drawn from a seed as it is needed, or given whole. They read both through `curvatures`.
"""

from typing import NamedTuple

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel, step
from cdwsim.engine.compiling.lanes import WIDTH, Lanes, load, store
from cdwsim.engine.fixed import Ints
from cdwsim.engine.randomness.disorder import PhaseSource, reshape
from cdwsim.engine.randomness.generator import PHASES, Stream, draw, draw_two

TILE = 2048  # part of the definition of the phases: to change it is to change every result
SHEET = 2 * TILE
WORD = 64  # sheets are padded to whole words of a bitset, with sites whose Δα is 0
_EMPTY = np.empty(0, np.int64)


class Ring(NamedTuple):
    """This stands for the realizations of one (seed, L, disorder), or a single given sample."""

    L: int
    source: PhaseSource | None
    given: Ints  # Δα of the whole ring, padded; empty if the ring is drawn
    buffer: Ints  # α + ½ of the sheet that was drawn last, with one more site at each end


def aligned(size: int) -> Ints:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    array = np.zeros(size + WIDTH, np.int64)
    return array[-array.ctypes.data // 8 % WIDTH :][:size]


def seeded_ring(L: int, source: PhaseSource) -> Ring:
    return Ring(L, source, _EMPTY, aligned(SHEET + 3 * WIDTH))


def allocate_ring(L: int) -> Ring:
    """Return a given ring for `fill_ring` to fill."""
    return Ring(L, None, aligned(L + -L % WORD + WIDTH), _EMPTY)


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
def _draw_phases(source: PhaseSource, L: int, realization: int, first: int, out: Ints) -> None:
    """Write α + ½ of sites first − 1, first, …: a tile starts one site early, as its Δα needs.

    `out` is a whole sheet, or else at most a tile.
    """
    stream = Stream(source.seed, PHASES, L, realization)
    if out.size == SHEET:
        draw_two(stream, first // TILE, out)
    else:
        draw(stream, first // TILE, out)
    reshape(out, source.law)


@step
def make_sheet(ring: Ring, source: PhaseSource | None, realization: int, first: int) -> None:
    """Let `curvatures` read the sheet that starts at `first`, a multiple of SHEET."""
    if source is None:
        return
    L, a = ring.L, ring.buffer
    size = min(SHEET, L - first)
    drawn = SHEET if size > TILE else round_up(size, WIDTH)
    _draw_phases(source, L, realization, first, a[:drawn])

    # Two more phases close the sheet: those that open the next one, or else the ring.
    head = a[SHEET + 2 * WIDTH :]
    if L <= SHEET:
        a[size], a[size + 1] = a[0], a[1]
    else:
        _draw_phases(source, L, realization, (first + size) % L, head)
        a[size], a[size + 1] = head[0], head[1]
        if first + size == L - 1:  # the next sheet is a single site
            _draw_phases(source, L, realization, 0, head)
            a[size + 1] = head[0]

    for i in range(size, round_up(size, WORD)):  # the padding goes on in a straight line
        a[i + 2] = 2 * a[i + 1] - a[i]


@inline
def curvatures(ring: Ring, source: PhaseSource | None, first: int, i: int) -> Lanes:
    """Return Δα of the eight sites from first + i on, in the sheet that was made last."""
    if source is None:
        return load(ring.given, first + i)
    middle = load(ring.buffer, i + 1)
    return load(ring.buffer, i) + load(ring.buffer, i + 2) - middle - middle


@kernel
def fill_ring(ring: Ring, realization: int, whole: Ring) -> None:
    """Make the given ring `whole` equal to this realization, for kernels that need every site."""
    for first in range(0, ring.L, SHEET):
        allow_interrupt(SHEET)
        make_sheet(ring, ring.source, realization, first)
        for i in range(0, min(SHEET, ring.L - first), WIDTH):
            store(whole.given, first + i, curvatures(ring, ring.source, first, i))
