"""The number of hysteresis states of a ring with no tied levels, by a recursion over its loops.

A *loop* (lo, hi, k) is a pair of states A and B, with all the states that lie between them. B is A
plus the trapezoid of an avalanche that starts at k and stops at the *walls* lo and hi. Let S be the
last state on the way up from A to B, and D the last on the way down. The loop is then the union of
the smaller loops (A, S) and (D, B), whose walls are the sites of its lowest and its highest level.

    states(A, B) = outside(A, B) + states(D, B),

where `outside` counts the states that are not in (D, B). That is outside(A, S) if the two smaller
loops overlap, and states(A, S) if not. docs/physics/hysteresis.md has the derivation.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel, part
from cdwsim.engine.compiling.lanes import leading_zeros
from cdwsim.engine.fixed import Ints

Sites = NDArray[np.int32]
_LOWEST, _HIGHEST = 0, 1
_BATCH = 64  # loops that are split together, so that the processor overlaps their look-ups
_CROWDED = 4096  # above this height the stack is worked off one loop at a time


class Workspace(NamedTuple):
    level: Ints  # of each site, from the main loop's left wall on
    extremes: Sites  # [p, i] has the sites of the lowest and highest of the 2^p levels from i on
    waiting: Sites  # a stack of (lo, hi, k, whether all states count or only those outside)
    batch: Sites


def allocate_workspace(L: int) -> Workspace:
    """A loop is narrower than its parent, so a crowded stack grows by at most L more."""
    extremes = np.empty((L.bit_length(), L, 2), np.int32)
    waiting = np.empty((_CROWDED + 2 * _BATCH + L, 4), np.int32)
    return Workspace(np.empty(L, np.int64), extremes, waiting, np.empty((_BATCH, 4), np.int32))


@inline
def _extremes_of_two(space: Workspace, p: int, first: int, second: int) -> tuple[int, int]:
    """Return the sites of the lowest and the highest level in two stretches of 2^p sites."""
    level, table = space.level, space.extremes
    row, i, j = np.uint64(p), np.uint64(first), np.uint64(second)  # unsigned indices never wrap
    a, b = table[row, i, _LOWEST], table[row, j, _LOWEST]
    c, d = table[row, i, _HIGHEST], table[row, j, _HIGHEST]
    lowest = a + (b - a) * (level[np.uint32(b)] < level[np.uint32(a)])
    highest = c + (d - c) * (level[np.uint32(d)] > level[np.uint32(c)])
    return lowest, highest


@part
def _tabulate(space: Workspace, width: int) -> None:
    for i in range(width):
        space.extremes[0, i, _LOWEST] = space.extremes[0, i, _HIGHEST] = i
    for p in range(1, 64 - leading_zeros(width)):
        allow_interrupt(width)
        for i in range(width + 1 - (1 << p)):
            lowest, highest = _extremes_of_two(space, p - 1, i, i + (1 << (p - 1)))
            space.extremes[p, i, _LOWEST], space.extremes[p, i, _HIGHEST] = lowest, highest


@inline
def _put(waiting: Sites, place: int, lo: int, hi: int, k: int, is_whole: int) -> None:
    row = np.uint64(place)
    waiting[row, 0], waiting[row, 1], waiting[row, 2], waiting[row, 3] = lo, hi, k, is_whole


@part
def _split(space: Workspace, row: int, height: int) -> tuple[int, int]:
    """Stack the smaller loops of one loop. Return the new height, and the states found.

    Which way a loop splits is a coin toss, so nothing here branches: a smaller loop is always
    written, and the stack grows over it only if it is more than a state or two.
    """
    batch = space.batch
    lo, hi, k, is_whole = batch[row, 0], batch[row, 1], batch[row, 2], batch[row, 3]
    p = 63 - leading_zeros(hi - lo - 1)
    x, y = _extremes_of_two(space, p, lo + 1, hi - (1 << p))
    c = lo + hi - k  # where the way down from B starts

    overlap = ((x < k) & (hi - y <= k - x)) | ((x > k) & (y - lo <= x - k))
    left, right = lo + (x - lo) * (x < k), x + (hi - x) * (x < k)  # the walls of (A, S)
    is_pair = (x != k) & (right - left == 2)  # two states with one jump between them
    _put(space.waiting, height, left, right, k, 1 - overlap)
    height += (x != k) - is_pair
    found = (x == k) + is_pair * (2 - overlap)

    left, right = lo + (y - lo) * (y < c), y + (hi - y) * (y < c)  # the walls of (D, B)
    is_pair = (y != c) & (right - left == 2)
    _put(space.waiting, height, left, right, left + right - c, 1)
    height += is_whole * ((y != c) - is_pair)
    return height, found + is_whole * ((y == c) + 2 * is_pair)


@kernel
def states_of_loop(space: Workspace, width: int, k: int, cap: int) -> int:
    """Count the states of the loop (0, width, k), or return cap + 1 if they are more than `cap`."""
    _tabulate(space, width)
    _put(space.waiting, 0, 0, width, k, 1)
    height, count = 1, 0
    while height and count <= cap:
        taken = min(height, _BATCH) if height < _CROWDED else 1
        allow_interrupt(8 * taken)
        height -= taken
        for row in range(taken):
            for column in range(4):
                space.batch[row, column] = space.waiting[np.uint64(height + row), column]
        for row in range(taken):
            height, found = _split(space, row, height)
            count += found
    return min(count, cap + 1)
