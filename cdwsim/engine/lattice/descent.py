"""Lowering the ceiling on a lattice, grain by grain, until an avalanche never ends.

That grain's level is z⁺_max. Its avalanche goes on in waves from the same site, and the first wave
that moves every site marks m⁺. A history alone can stop sooner: a pile that comes to rest has a
site that never toppled (Tardos), so an avalanche is endless once it moves the last such site.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel, step
from cdwsim.engine.compiling.lanes import count_bits
from cdwsim.engine.fixed import BITS, ONE, Ints, signed
from cdwsim.engine.grains import Sites, delay, sort_grains
from cdwsim.engine.lattice import waves
from cdwsim.engine.lattice.patches import Patches, Wave, allocate_patches, wave
from cdwsim.engine.lattice.phases import Lattice, allocate_phases
from cdwsim.engine.lattice.torus import Torus
from cdwsim.engine.lattice.waves import GRAIN, Cells
from cdwsim.engine.randomness.tiles import WORD

# What a descent keeps: the sizes of its avalanches, their areas too, or else each site's jumps.
# For WELLS it goes on to m⁺, and for JUMPS it stops as soon as it can.
SIZES, AREAS, JUMPS, WELLS = range(4)
NOTHING_SAVED = -(2**63)


class Sandpile(NamedTuple):
    z: Ints  # the heights at the start
    cells: Cells
    order: Ints  # of the grains
    queue: Sites
    jumps: NDArray[np.int32]  # of each site, for JUMPS and WELLS
    saved: tuple[Cells, NDArray[np.int32]]  # for JUMPS, the cells and jumps shortly before the end
    marks: Ints  # for AREAS, on (strip, 2): the last avalanche to move a site there, and their bits
    patches: Patches


class Log(NamedTuple):
    """A log lists the avalanches, in order."""

    level: Ints  # of the grain that began each, which was then max z
    size: Ints
    area: NDArray[np.int32]


class End(NamedTuple):
    level: int  # z⁺_max
    site: int  # which is that high
    n_avalanches: int  # above that level
    saved_level: int  # of the ceiling under which the saved pile is at rest


def allocate_sandpile(lattice: Lattice, z: Ints | None = None) -> Sandpile:
    """The pile has an array of its own for the heights, unless it is to read them from z."""
    torus = lattice.torus
    most_room = 2 * torus.degree if lattice.source else int(np.ptp(lattice.given) >> BITS)
    return sandpile_of(torus, most_room, np.empty(torus.edge.size, np.int64) if z is None else z)


def sandpile_of(torus: Torus, most_room: int, z: Ints) -> Sandpile:
    """Memory that a descent does not touch is never really allocated."""
    sites = torus.edge.size
    cells = waves.allocate_cells(sites, most_room)
    queue, jumps = np.empty(sites + waves.AHEAD, np.uint32), np.empty(sites, np.int32)
    marks, patches = np.empty((sites // WORD + 1, 2), np.int64), allocate_patches(torus, cells)
    saved = np.empty_like(cells), np.empty_like(jumps)
    return Sandpile(z, cells, allocate_phases(sites), queue, jumps, saved, marks, patches)


def allocate_log(length: int) -> Log:
    return Log(np.empty(length, np.int64), np.empty(length, np.int64), np.empty(length, np.int32))


@step
def _set_up(torus: Torus, pile: Sandpile, keep: int) -> int:
    """Put the ceiling at max z, and return that."""
    z, top = pile.z, pile.z[0]
    for i in range(z.size):
        top = max(top, z[i])
    sort_grains(z, top, pile.order, pile.queue)
    waves.fill_cells(torus, z, top, pile.cells)
    if keep >= JUMPS:
        for i in range(z.size):
            pile.jumps[i] = 0
    for strip in range(len(pile.marks)):
        pile.marks[strip, 0] = -1
    return top


@inline
def _mark(pile: Sandpile, avalanche: int, strip: int, moved: int) -> int:
    """Mark some of a strip's 64 sites, and count those that this avalanche had not yet moved."""
    mark = pile.marks[np.uint64(strip)]
    known = mark[1] * (mark[0] == avalanche)
    mark[0], mark[1] = avalanche, known | moved
    return count_bits(moved & ~known)


@step
def _new_sites(pile: Sandpile, avalanche: int, last: Wave) -> int:
    """Count the last wave's sites that had not yet jumped in this avalanche."""
    new = 0
    for site in pile.queue[: last.n_queued]:
        new += _mark(pile, avalanche, signed(site) // WORD, 1 << signed(site) % WORD)
    for k in range(last.n_strips):
        new += _mark(pile, avalanche, pile.patches.strips[k], pile.patches.moved[k])
    return new


@step
def _add_jumps(pile: Sandpile, last: Wave) -> None:
    for site in pile.queue[: last.n_queued]:
        pile.jumps[site] += 1
    for k in range(last.n_strips):
        jumps, moved = pile.jumps[pile.patches.strips[k] * WORD :], pile.patches.moved[k]
        for bit in range(WORD):
            jumps[bit] += moved >> bit & 1


@inline
def avalanche(
    torus: Torus, pile: Sandpile, keep: int, number: int, site: int, unmoved: int
) -> tuple[int, int, int]:
    """Topple `site`, wave after wave, until it has room again. `number` names this avalanche.

    Return the avalanche's size, which is 0 if it is endless, its area, and the new `unmoved`: the
    first site that has never jumped.
    """
    size = area = 0
    while pile.cells[site] < 0:
        last = wave(torus, pile.cells, pile.queue, pile.patches, site)
        allow_interrupt(last.size)
        if last.size == pile.z.size:
            return 0, 0, unmoved
        if keep >= JUMPS:
            _add_jumps(pile, last)
        if keep != WELLS:
            while pile.cells[np.uint64(unmoved)] & waves.JUMPED:
                unmoved += 1
                if unmoved == pile.z.size:
                    return 0, 0, unmoved
        if keep == AREAS and (size or pile.cells[site] < 0):
            area += _new_sites(pile, number, last)
        elif not size:  # the only wave
            area = last.size
        size += last.size
    return size, area, unmoved


@inline
def _drop_grains(cells: Cells, order: Ints, first: int) -> int:
    """Go on with the lap until a grain topples its site. Return that grain, or the lap's length."""
    for grain in range(first, cells.size):
        site = np.uint64(order[np.uint64(grain)])
        cells[site] -= GRAIN
        if cells[site] < 0:
            return grain
    return cells.size


@inline
def _ends_its_level(pile: Sandpile, grain: int) -> bool:
    """Tell whether no grain that ties with this one is still to fall."""
    if grain + 1 == pile.z.size:
        return True
    return delay(pile.z[pile.order[grain]], pile.z[pile.order[grain + 1]]) != 0


@step
def _save(pile: Sandpile) -> None:
    """Copy the pile. That costs little beside the jumps of half its sites."""
    cells, jumps = pile.saved
    for i in range(cells.size):
        cells[i], jumps[i] = pile.cells[i], pile.jumps[i]


@kernel
def descend(torus: Torus, pile: Sandpile, keep: int, log: Log) -> End:
    """Drive `pile.z` to threshold.

    For SIZES and AREAS it fills the log, and raises OverflowError if that is too short.
    """
    top = _set_up(torus, pile, keep)
    count = unmoved = lap = unsaved = 0
    saved_level = NOTHING_SAVED
    while True:
        grain = _drop_grains(pile.cells, pile.order, 0)
        while grain < pile.z.size:
            site = pile.order[np.uint64(grain)]
            level = top - lap * ONE - delay(top, pile.z[site])
            size, area, unmoved = avalanche(torus, pile, keep, count, site, unmoved)
            allow_interrupt(size + 16)
            if not size:
                while count and log.level[count - 1] == level:  # ties at X = 0 are no history
                    count -= 1
                return End(level, signed(site), count, saved_level)
            unsaved += size
            if keep == JUMPS and 2 * unsaved > pile.z.size and _ends_its_level(pile, grain):
                _save(pile)
                saved_level, unsaved = level - 1, 0
            elif keep < JUMPS:
                if count == log.size.size:
                    raise OverflowError("the avalanches outgrew their log")
                log.level[count], log.size[count], log.area[count] = level, size, area
                count += 1
            grain = _drop_grains(pile.cells, pile.order, grain + 1)
        lap += 1
        allow_interrupt(pile.z.size)
