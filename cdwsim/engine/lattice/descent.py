"""Lowering the ceiling on a lattice, grain by grain, until an avalanche never ends.

That grain's level is z⁺_max. Its avalanche goes on in waves from the same site, and the first wave
that moves every site marks m⁺. A history alone can stop sooner: a pile that comes to rest has a
site that never toppled (Tardos), so an avalanche is endless once it moves the last such site.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.fixed import BITS, ONE, Ints, signed
from cdwsim.engine.grains import Sites, delay, sort_grains
from cdwsim.engine.jit import allow_interrupt, inline, step
from cdwsim.engine.lattice import waves
from cdwsim.engine.lattice.phases import Lattice, allocate_phases
from cdwsim.engine.lattice.torus import Torus
from cdwsim.engine.lattice.waves import GRAIN, Cells, wave

# What a descent keeps beside the sizes of its avalanches.
SIZES, AREAS, WELLS = range(3)
NO_FLOOR = -(2**62)


class Sandpile(NamedTuple):
    z: Ints  # the heights at the start
    cells: Cells
    order: Ints  # of the grains
    queue: Sites
    jumps: NDArray[np.int32]  # of each site, for WELLS
    marks: NDArray[np.uint8]  # for AREAS: the mark of the last avalanche that moved each site
    present_mark: NDArray[np.uint8]  # one number, in an array so that a kernel can change it


class Log(NamedTuple):
    """A log lists the avalanches, in order."""

    level: Ints  # of the grain that began each, which was then max z
    size: Ints
    area: NDArray[np.int32]


class End(NamedTuple):
    level: int  # z⁺_max
    site: int  # which is that high
    n_avalanches: int  # above that level


def allocate_sandpile(lattice: Lattice) -> Sandpile:
    """Memory that a descent does not touch is never really allocated."""
    sites = lattice.torus.edge.size
    most_room = (
        int(np.ptp(lattice.given) >> BITS) if lattice.given.size else 2 * lattice.torus.degree
    )
    z, cells = np.empty(sites, np.int64), waves.allocate_cells(sites, most_room)
    queue, jumps = np.empty(sites + waves.AHEAD, np.uint32), np.empty(sites, np.int32)
    marks, present_mark = np.zeros(sites, np.uint8), np.zeros(1, np.uint8)
    return Sandpile(z, cells, allocate_phases(sites), queue, jumps, marks, present_mark)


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
    if keep == WELLS:
        for i in range(z.size):
            pile.jumps[i] = 0
    return top


@inline
def _next_mark(pile: Sandpile) -> None:
    """Marks are bytes, so that they stay in the cache. They are wiped when they run out."""
    if pile.present_mark[0] == 255:
        for i in range(pile.marks.size):
            pile.marks[i] = 0
        pile.present_mark[0] = 0
    pile.present_mark[0] += 1


@inline
def _new_sites(pile: Sandpile, count: int) -> int:
    """Count the last wave's sites that had not yet jumped in this avalanche."""
    new, mark = 0, pile.present_mark[0]
    for site in pile.queue[:count]:
        new += pile.marks[site] != mark
        pile.marks[site] = mark
    return new


@inline
def _avalanche(
    torus: Torus, pile: Sandpile, keep: int, site: int, unmoved: int
) -> tuple[int, int, int]:
    """Topple `site`, wave after wave, until it has room again.

    Return the avalanche's size, which is 0 if it is endless, its area, and the new `unmoved`: the
    first site that has never jumped.
    """
    size = area = 0
    while pile.cells[site] < 0:
        count = wave(torus, pile.cells, pile.queue, site)
        allow_interrupt(count)
        if count == pile.z.size:
            return 0, 0, unmoved
        if keep == WELLS:
            for other in pile.queue[:count]:
                pile.jumps[other] += 1
        else:
            while pile.cells[np.uint64(unmoved)] & waves.JUMPED:
                unmoved += 1
                if unmoved == pile.z.size:
                    return 0, 0, unmoved
        if keep == AREAS and (size or pile.cells[site] < 0):
            if not size:
                _next_mark(pile)
            area += _new_sites(pile, count)
        elif not size:  # the only wave
            area = count
        size += count
    return size, area, unmoved


@step
def descend(torus: Torus, pile: Sandpile, keep: int, log: Log, floor: int) -> End:
    """Drive `pile.z` to threshold, or until max z is at most `floor`.

    Unless it keeps WELLS it fills the log, and raises OverflowError if that is too short.
    """
    top = _set_up(torus, pile, keep)
    count = unmoved = lap = 0
    while True:
        for site in pile.order[: pile.z.size]:
            pile.cells[np.uint64(site)] -= GRAIN
            if pile.cells[np.uint64(site)] >= 0:
                continue
            level = top - lap * ONE - delay(top, pile.z[site])
            if level <= floor:
                return End(level, site, count)
            size, area, unmoved = _avalanche(torus, pile, keep, site, unmoved)
            allow_interrupt(size + 16)
            if not size:
                while count and log.level[count - 1] == level:  # ties at X = 0 are no history
                    count -= 1
                return End(level, signed(site), count)
            if keep != WELLS:
                if count == log.size.size:
                    raise OverflowError("the avalanches outgrew their log")
                log.level[count], log.size[count], log.area[count] = level, size, area
                count += 1
        lap += 1
        allow_interrupt(pile.z.size)
