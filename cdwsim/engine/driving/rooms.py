"""What a step of the ceiling does to the toy model's sandpile, on a ring or a lattice.

A site's room is ⌊ceiling − sign·z⌋. A small step drops a grain on a few sites, which are found in a
sorted list. A large step, or a turn of the force, works out every room anew. No room is left below
0: the surplus is listed as grains that have yet to fall. Jumps commute, so they may fall in any
order.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import inline, kernel
from cdwsim.engine.compiling.lanes import WIDTH, any_bits, load
from cdwsim.engine.driving.schedule import Ceiling, Schedule
from cdwsim.engine.fixed import BITS, FRACTION, ONE, Ints, short
from cdwsim.engine.grains import Sites, delay, sort_grains
from cdwsim.engine.randomness.tiles import wrap

_SMALL_STEP = ONE // 16  # up to this, visiting the sites that get a grain beats a pass over all
_STEPS_PER_SORT = 32  # so many passes take about as long as sorting the sites
_PER_WORD = 4  # counts of 16 bits


class GrainList(NamedTuple):
    z: Ints  # the heights at the start. Their fractional parts never change.
    order: Ints  # the sites by their delay under a ceiling at 0; empty if few steps are small
    z_in_order: Ints  # so that a step need not look all over a large sample for them
    place: Ints  # one number: where in `order` the next grain is, or −1 if that is not known
    sites: Sites  # those whose grains have yet to fall
    counts: NDArray[np.int16]  # of those grains, for each of the listed sites
    words: Ints  # the same memory, padded to whole vectors


@kernel
def _sort(z: Ints, order: Ints, scratch: Sites) -> None:
    sort_grains(z, 0, order, scratch)


def allocate_grains(z: Ints, schedule: Schedule) -> GrainList:
    fall = schedule.level[:-1] - schedule.level[1:]
    needs_order = np.count_nonzero((fall > 0) & (fall <= _SMALL_STEP)) > _STEPS_PER_SORT
    z = z.ravel()
    order, sites = np.empty(z.size * needs_order, np.int64), np.empty(z.size + 1, np.uint32)
    if needs_order:
        _sort(z, order, sites)
    words = np.zeros((z.size // (_PER_WORD * WIDTH) + 1) * WIDTH, np.int64)
    return GrainList(z, order, z[order], np.full(1, -1), sites, words.view(np.int16), words)


@inline
def room_at_start(ceiling: Ceiling, z: int) -> int:
    """Return the room of a site whose height is still z."""
    flip = ceiling.sign >> 1  # all ones for −1, since −z = ~z + 1
    return (ceiling.level + flip - (z ^ flip)) >> BITS


@inline
def is_small(grains: GrainList, old: Ceiling, new: Ceiling) -> bool:
    return grains.order.size > 0 and old.sign == new.sign and old.level - new.level <= _SMALL_STEP


@inline
def _sites_before(grains: GrainList, ceiling: Ceiling) -> int:
    """Return where this ceiling cuts the circle of `order`."""
    cut = -ceiling.level & FRACTION if ceiling.sign > 0 else (ceiling.level & FRACTION) + 1
    low, high = 0, grains.order.size
    while low < high:
        middle = (low + high) >> 1
        if delay(0, grains.z_in_order[middle]) < cut:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def list_passed(grains: GrainList, old: Ceiling, new: Ceiling) -> int:
    """List a grain for each site that a small step passes, and return their number."""
    size, place, count = grains.order.size, grains.place[0], 0
    if place < 0:
        place = wrap(_sites_before(grains, old) - (old.sign < 0), size)
    while count < size:
        z = grains.z_in_order[place]
        if room_at_start(new, z) == room_at_start(old, z):
            break
        grains.sites[count], grains.counts[count] = grains.order[place], 1
        place, count = wrap(place + old.sign, size), count + 1
    grains.place[0] = place
    return count


@inline
def list_surplus(grains: GrainList, cells: Any, flag_bits: int, old: Ceiling, new: Ceiling) -> int:
    """Put every room under the new ceiling. List the sites that are due, and return their number.

    A cell holds its room above so many bits of flags, which stay as they are.
    """
    turn, grains.place[0] = old.sign * new.sign, -1
    for i in range(cells.size):
        z, cell = grains.z[i], cells[i]
        used = short(room_at_start(old, z) - (cell >> flag_bits))  # by the jumps so far
        room = short(room_at_start(new, z) - turn * used)
        cells[i] = max(room, 0) << flag_bits | cell & ~(-1 << flag_bits)
        grains.counts[i] = max(-room, 0)

    count = 0
    for word in range(0, grains.words.size, WIDTH):
        if any_bits(load(grains.words, word)):
            for site in range(word * _PER_WORD, (word + WIDTH) * _PER_WORD):
                place, due = np.uint64(count), grains.counts[np.uint64(site)]
                grains.sites[place], grains.counts[place] = site, due  # kept only if it is due
                count += due != 0
    return count
