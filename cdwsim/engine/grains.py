"""The order in which a falling ceiling meets the heights, which is the same for each unit it falls.

Site i is met whenever the ceiling passes z_i plus a whole number. Seen as a sandpile, a grain then
drops on that site. A *lap* is one unit of fall, in which every site gets one grain.
"""

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, inline, step
from cdwsim.engine.compiling.lanes import leading_zeros
from cdwsim.engine.fixed import BITS, FRACTION, Ints, signed

Sites = NDArray[np.uint32]
_RUN = 512


@inline
def delay(top: int, height: int) -> int:
    """Return how far into each lap a site gets its grain, if the ceiling starts at `top`."""
    return (top - height) & FRACTION


@inline
def _bubble(keys: Ints) -> None:
    """Make one pass of a bubble sort, which has no branch for the processor to guess wrongly."""
    carried = keys[0]
    for i in range(keys.size - 1):
        key = keys[np.uint64(i + 1)]
        keys[i], carried = min(key, carried), max(key, carried)
    keys[keys.size - 1] = carried


@inline
def _shell_sort(keys: Ints, reach: int) -> None:
    """Sort keys that each lie less than `reach` from their place: by insertion, if that is near."""
    gap = min(reach, keys.size)
    while gap > 1:
        # Shell's sort is quick if each gap is 2¼ times less than the last. Odd gaps mix the keys
        # better, and below 24 places plain insertion is as quick.
        gap = 1 if gap < 24 else gap * 4 // 9 | 1
        for i in range(gap, keys.size):
            allow_interrupt(1)
            key, j = keys[np.uint64(i)], i
            while j >= gap and keys[np.uint64(j - gap)] > key:
                keys[np.uint64(j)] = keys[np.uint64(j - gap)]
                j -= gap
            keys[np.uint64(j)] = key


@step
def sort_grains(z: Ints, top: int, order: Ints, ends: Sites) -> None:
    """Fill `order` with the sites by rising delay, and by index where that ties. `ends` is scratch.

    The leading bits of a delay choose a bucket, of about two sites. Buckets are then sorted in
    runs of 512, within which the bits of a delay that still differ fit in one word with the site.
    """
    site_bits = 64 - leading_zeros(z.size - 1)
    buckets, shift = 1 << (site_bits - 1), BITS - (site_bits - 1)
    for bucket in range(buckets + 1):
        ends[bucket] = 0
    for i in range(z.size):
        ends[np.uint64((delay(top, z[i]) >> shift) + 1)] += 1
    fullest = 0
    for bucket in range(buckets):
        fullest = max(fullest, signed(ends[bucket + 1]))
        ends[bucket + 1] += ends[bucket]
    for i in range(z.size):
        allow_interrupt(8)
        home, rest = np.uint64(delay(top, z[i]) >> shift), delay(top, z[i]) & ((_RUN << shift) - 1)
        order[ends[home]] = rest << site_bits | i
        ends[home] += 1
    start = 0
    for bucket in range(0, buckets, _RUN):
        stop = signed(ends[min(bucket + _RUN, buckets) - 1])
        if start < stop:
            for _ in range(3):  # these leave little for the insertions to do
                _bubble(order[start:stop])
            _shell_sort(order[start:stop], fullest)
        start = stop
    for i in range(z.size):
        order[i] &= (1 << site_bits) - 1
