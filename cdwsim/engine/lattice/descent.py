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
from cdwsim.engine.lattice.source import Source, room_to_draw
from cdwsim.engine.lattice.torus import Torus
from cdwsim.engine.lattice.waves import GRAIN, Cells, wave

# What a descent keeps beside the sizes of its avalanches.
SIZES, AREAS, WELLS = range(3)
NO_FLOOR = -(2**62)


class Pile(NamedTuple):
    z: Ints  # the heights at the start
    cells: Cells
    order: Ints  # of the grains
    queue: Sites
    jumps: NDArray[np.int32]  # of each site, for WELLS
    marks: NDArray[np.uint8]  # for AREAS: of each site's last avalanche, then of the present one


class Log(NamedTuple):
    """The avalanches, in order."""

    level: Ints  # of the grain that began each, which was then max z
    size: Ints
    area: NDArray[np.int32]


class End(NamedTuple):
    level: int  # z⁺_max
    site: int  # which is that high
    n_avalanches: int  # above that level


def room_for_pile(source: Source) -> Pile:
    """Memory that a descent does not touch is never really allocated."""
    sites = source.torus.edge.size
    most_room = int(np.ptp(source.given) >> BITS) if source.given.size else 2 * source.torus.degree
    z, cells = np.empty(sites, np.int64), waves.room_for_cells(sites, most_room)
    queue, jumps = np.empty(sites + waves.AHEAD, np.uint32), np.empty(sites, np.int32)
    return Pile(z, cells, room_to_draw(sites), queue, jumps, np.zeros(sites + 1, np.uint8))


def room_for_log(length: int) -> Log:
    return Log(np.empty(length, np.int64), np.empty(length, np.int64), np.empty(length, np.int32))


@step
def _set_up(torus: Torus, pile: Pile, keep: int) -> int:
    """Put the ceiling at max z, and return that."""
    z, top = pile.z, pile.z[0]
    for i in range(z.size):
        top = max(top, z[i])
    sort_grains(z, top, pile.order, pile.queue)
    waves.fill_cells(torus, z, top, pile.cells)
    for i in range(z.size if keep == WELLS else 0):
        pile.jumps[i] = 0
    return top


@inline
def _next_mark(marks: NDArray[np.uint8]) -> None:
    """Marks are bytes, so that they stay in the cache. They are wiped when they run out."""
    if marks[-1] == 255:
        for i in range(marks.size):
            marks[i] = 0
    marks[-1] += 1


@inline
def _new_sites(pile: Pile, count: int) -> int:
    """Of the last wave's sites, those that had not yet jumped in this avalanche."""
    new, mark = 0, pile.marks[-1]
    for site in pile.queue[:count]:
        new += pile.marks[site] != mark
        pile.marks[site] = mark
    return new


@inline
def _avalanche(
    torus: Torus, pile: Pile, keep: int, site: int, unmoved: int
) -> tuple[int, int, int]:
    """Its size, or 0 if it is endless; its area; and the first site that has never jumped."""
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
                _next_mark(pile.marks)
            area += _new_sites(pile, count)
        elif not size:  # the only wave
            area = count
        size += count
    return size, area, unmoved


@step
def descend(torus: Torus, pile: Pile, keep: int, log: Log, floor: int) -> End:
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
