"""Dhar's one-dimensional Abelian sandpile, by its own toppling rule.

`h` holds the sites with a pocket at each end, which swallows the grains that reach it.
"""

import numpy as np

from cdwsim.engine.fixed import ONE, Ints
from cdwsim.engine.generator import SANDPILE, Stream, draw
from cdwsim.engine.jit import kernel
from cdwsim.engine.lanes import WIDTH


@kernel
def add_grain(h: Ints, site: int) -> int:
    """Add a grain to a stable pile, topple until it is stable again, and count the topplings."""
    h[site] += 1
    topplings = 0
    i = site
    while i < h.size - 1:  # every site before i is stable
        at, one = np.uint64(i), np.uint64(1)  # unsigned, so that no index is checked for wrapping
        if h[at] >= 2:
            h[at - one] += 1
            h[at] -= 2
            h[at + one] += 1
            topplings += 1
            i = max(i - 1, 1)
        else:
            i += 1
    h[0] = h[-1] = 0
    return topplings


@kernel
def _fill_sizes(h: Ints, seed: int, numbers: Ints, sizes: Ints) -> None:
    sites = h.size - 2
    for row in range(sizes.size):
        draw(Stream(seed, SANDPILE, sites, row), 0, numbers)
        for i in range(h.size):
            h[i] = 1
        h[int(numbers[0] / ONE * (sites + 1))] = 0  # in the pocket, for the state with no hole
        sizes[row] = add_grain(h, 1 + int(numbers[1] / ONE * sites))


def sandpile_sizes(sites: int, n: int, seed: int) -> Ints:
    """The topplings of n avalanches, each from a uniform recurrent state and a uniform site."""
    sizes = np.empty(n, np.int64)
    _fill_sizes(np.empty(sites + 2, np.int64), seed, np.empty(WIDTH, np.int64), sizes)
    return sizes
