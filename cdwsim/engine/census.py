"""Logarithmic histograms and moments of avalanches, in windows of the distance x to threshold."""

from math import isqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import inline
from cdwsim.engine.compiling.lanes import leading_zeros
from cdwsim.engine.fixed import ONE, Floats, Ints

N_POWERS = 4  # the sums of the 0th to the 3rd power


class Census(NamedTuple):
    """Bin b counts the values from 2^b up to 2^(b + 1) − 1."""

    edges: Ints  # window w holds edges[w] < x ≤ edges[w + 1], and the last has no upper end
    size_counts: NDArray[np.int32]  # on (realization, window, bin)
    area_counts: NDArray[np.int32]
    size_sums: Floats  # on (realization, window, power)
    area_sums: Floats


def window_edges(sites: int) -> list[int]:
    """Return 0, and then v = x√N = 1, 4, 16, … while x < 2.

    Integer roots are the same on any machine.
    """
    edges = (isqrt(ONE**2 * 16**j // sites) for j in range(32))
    return [0, *(edge for edge in edges if edge < 2 * ONE)]


def allocate_census(sites: int, n: int) -> Census:
    """No avalanche has more jumps than sites², or a larger area than the lattice."""
    edges, bits = np.array(window_edges(sites)), sites.bit_length()
    sizes, areas = (np.zeros((n, edges.size, bins), np.int32) for bins in (2 * bits, bits))
    return Census(edges, sizes, areas, *np.zeros((2, n, edges.size, N_POWERS)))


@inline
def _count(counts: NDArray[np.int32], sums: Floats, row: int, window: int, value: int) -> None:
    counts[row, window, 63 - leading_zeros(value)] += 1
    term = 1.0
    for power in range(N_POWERS):
        sums[row, window, power] += term
        term *= value


@inline
def note(census: Census, row: int, x: int, size: int, area: int) -> None:
    """Count an avalanche that starts at a distance x > 0."""
    window = census.edges.size - 1
    while x <= census.edges[window]:
        window -= 1
    _count(census.size_counts, census.size_sums, row, window, size)
    _count(census.area_counts, census.area_sums, row, window, area)
