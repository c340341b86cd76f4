"""Dhar's one-dimensional Abelian sandpile, by its own toppling rule.

`h` holds the sites with a pocket at each end, which swallows the grains that reach it.
"""

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel
from cdwsim.engine.compiling.lanes import WIDTH
from cdwsim.engine.fixed import ONE, Ints
from cdwsim.engine.randomness.generator import SANDPILE, Stream, draw


@inline
def _front(h: Ints, origin: int, stride: int, pocket: int) -> int:
    """Hand a grain to one side, and topple each site in turn that it makes unstable."""
    i = origin + stride
    while i != pocket and h[np.uint64(i)] + 1 >= 2:  # unsigned: no check for a negative index
        h[np.uint64(i)] += 1 - 2
        h[np.uint64(i - stride)] += 1
        i += stride  # and the other grain goes on
    h[i] += 1
    return (i - origin) * stride - 1


@kernel
def add_grain(h: Ints, site: int) -> int:
    """Add a grain to a stable pile, topple until it is stable again, and count the topplings.

    Their order does not matter, so they come in waves: `site` once, then a front on each side.
    """
    h[site] += 1
    topplings = 0
    while h[site] >= 2:
        allow_interrupt(h.size)
        h[site] -= 2
        topplings += 1 + _front(h, site, -1, 0) + _front(h, site, 1, h.size - 1)
    h[0] = h[-1] = 0
    return topplings


@kernel
def _fill_sizes(h: Ints, seed: int, numbers: Ints, sizes: Ints) -> None:
    sites = h.size - 2
    for row in range(sizes.size):
        allow_interrupt(h.size)
        draw(Stream(seed, SANDPILE, sites, row), 0, numbers)
        for i in range(h.size):
            h[i] = 1
        h[int(numbers[0] / ONE * (sites + 1))] = 0  # in the pocket, for the state with no hole
        sizes[row] = add_grain(h, 1 + int(numbers[1] / ONE * sites))


def sandpile_sizes(sites: int, n: int, seed: int) -> Ints:
    """Count the topplings of n avalanches, each at a random site of a random recurrent state."""
    sizes = np.empty(n, np.int64)
    _fill_sizes(np.empty(sites + 2, np.int64), seed, np.empty(WIDTH, np.int64), sizes)
    return sizes
