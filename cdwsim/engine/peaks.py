"""The highest site of an array, kept as a tournament between its stretches of 32 sites."""

from typing import NamedTuple

import numpy as np

from cdwsim.engine.compiling.jit import inline, step
from cdwsim.engine.fixed import Ints

STRETCH = 32
_NO_HEIGHT = -(2**63)


class Peaks(NamedTuple):
    tree: Ints  # node k holds the greater of nodes 2k and 2k + 1; the second half are the stretches
    is_stale: Ints  # for each stretch
    stale: Ints  # a list of the stretches that have changed since the tree was last right
    n_stale: Ints  # one number, in an array so that a kernel can change it


def allocate_peaks(L: int) -> Peaks:
    """Every stretch starts out stale."""
    stretches, leaves = (L - 1) // STRETCH + 1, 1
    while leaves < stretches:
        leaves *= 2
    tree, is_stale = np.full(2 * leaves, _NO_HEIGHT), np.ones(stretches, np.int64)
    return Peaks(tree, is_stale, np.arange(stretches + 1), np.full(1, stretches))


@inline
def touch(peaks: Peaks, first: int, last: int) -> None:
    """Note that the heights from site `first` to site `last` have changed."""
    count = peaks.n_stale[0]
    for stretch in range(first // STRETCH, last // STRETCH + 1):
        peaks.stale[np.uint64(count)] = stretch  # counted only if it is not there yet
        count += 1 - peaks.is_stale[np.uint64(stretch)]
        peaks.is_stale[np.uint64(stretch)] = 1
    peaks.n_stale[0] = count


@inline
def _greatest(z: Ints, first: int, count: int) -> int:
    top = _NO_HEIGHT
    for i in range(count):
        top = max(top, z[np.uint64(first + i)])
    return top


@inline
def _refresh(peaks: Peaks, z: Ints) -> None:
    tree = peaks.tree
    for stretch in peaks.stale[: peaks.n_stale[0]]:
        first, node = stretch * STRETCH, tree.size // 2 + stretch
        if first + STRETCH <= z.size:  # a constant count, which the compiler unrolls
            top = _greatest(z, first, STRETCH)
        else:
            top = _greatest(z, first, z.size - first)
        while node and tree[np.uint64(node)] != top:
            tree[np.uint64(node)] = top
            top, node = max(top, tree[np.uint64(node ^ 1)]), node >> 1
        peaks.is_stale[np.uint64(stretch)] = 0
    peaks.n_stale[0] = 0


@step
def highest(peaks: Peaks, z: Ints) -> tuple[int, bool]:
    """Return the first of the highest sites, and whether there is another."""
    _refresh(peaks, z)
    tree, top, node, winners = peaks.tree, peaks.tree[1], 1, 0
    while node < tree.size // 2:
        left, right = tree[np.uint64(2 * node)], tree[np.uint64(2 * node + 1)]
        node, winners = 2 * node + (left < right), winners + (left == right)
    first = (node - tree.size // 2) * STRETCH
    site = z.size
    for i in range(first, min(first + STRETCH, z.size)):
        is_top = z[np.uint64(i)] == top
        site, winners = min(site, i if is_top else z.size), winners + is_top
    return site, winners > 1


@step
def greatest(peaks: Peaks, z: Ints) -> int:
    _refresh(peaks, z)
    return peaks.tree[1]


@inline
def first_as_high(peaks: Peaks, z: Ints, height: int) -> int:
    """Return the first site that reaches this height, or else `z.size`. Call `greatest` before."""
    if peaks.tree[1] < height:
        return z.size
    node, leaves = 1, peaks.tree.size // 2
    while node < leaves:
        node = 2 * node + (peaks.tree[np.uint64(2 * node)] < height)
    site = (node - leaves) * STRETCH
    while z[site] < height:
        site += 1
    return site
