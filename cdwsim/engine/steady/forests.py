"""The avalanches of a spring's period drawn from their exact law, with no jumps.

For uniform phases they are the trees of a random rooted spanning forest, and their times are
independent and uniform. Wilson's algorithm draws the forest: a random walk runs until it meets a
tree, or stops as a new root with the chance 1/(2dK + 1) at each step.
docs/physics/steady.md has the proof.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel, step
from cdwsim.engine.fixed import BITS, ONE, Ints, signed
from cdwsim.engine.lattice.torus import Torus, neighbour, torus_of
from cdwsim.engine.lattice.trees import NUMBERS_AT_ONCE, RandomNumbers, next_number
from cdwsim.engine.randomness.elementary import log, log_complement
from cdwsim.engine.randomness.generator import FORESTS, Stream
from cdwsim.engine.steady.periods import (
    AvalancheList,
    Periods,
    allocate_avalanches,
    allocate_periods,
    count_period,
)

_IN_A_TREE = 255  # in the place of a direction


class Forest(NamedTuple):
    exit: NDArray[np.uint8]  # the direction in which a walk last left each site
    label: NDArray[np.int32]  # the tree of each site
    depth: NDArray[np.int32]  # which is 1 at a root
    avalanches: AvalancheList


@inline
def _steps_to_a_stop(random: RandomNumbers, log_of_going_on: float) -> int:
    return int(log((next_number(random) | 1) / ONE) / log_of_going_on)


@inline
def _attach(torus: Torus, forest: Forest, start: int, end: np.uint64) -> None:
    """Add the path from `start` to the tree that has `end`. The last exits skip a walk's loops."""
    length, site = 0, np.uint64(start)
    while site != end:
        length, site = length + 1, neighbour(torus, signed(site), signed(forest.exit[site]))
    label, depth = np.uint64(forest.label[end]), forest.depth[end] + length
    forest.avalanches.size[label] += length
    forest.avalanches.duration[label] = max(forest.avalanches.duration[label], depth)
    site = np.uint64(start)
    while site != end:
        direction, forest.exit[site] = signed(forest.exit[site]), _IN_A_TREE
        forest.label[site], forest.depth[site] = label, depth
        depth, site = depth - 1, neighbour(torus, signed(site), direction)


@step
def _grow(torus: Torus, K: int, random: RandomNumbers, forest: Forest) -> int:
    """Draw the forest, and return the number of its trees."""
    for i in range(forest.exit.size):
        forest.exit[i] = 0
    log_of_going_on, out = log_complement(1 / (torus.degree * K + 1)), forest.avalanches
    # A stop has no memory, so one count of the steps until the next serves walk after walk.
    steps_left, count = _steps_to_a_stop(random, log_of_going_on), 0
    width = 1 if torus.degree == 2 else 2 if torus.degree == 4 else 3
    bits = n_bits = 0
    for start in range(forest.exit.size):
        if forest.exit[start] == _IN_A_TREE:
            continue
        site = np.uint64(start)
        while forest.exit[site] != _IN_A_TREE:
            if not steps_left:
                forest.exit[site], forest.label[site], forest.depth[site] = _IN_A_TREE, count, 1
                out.time[count], out.size[count], out.duration[count] = next_number(random), 1, 1
                steps_left, count = _steps_to_a_stop(random, log_of_going_on), count + 1
                break
            if n_bits < width:
                bits, n_bits = next_number(random), BITS
                allow_interrupt(BITS)
            direction = bits & ((1 << width) - 1)
            bits, n_bits = bits >> width, n_bits - width
            steps_left -= direction < torus.degree  # in three dimensions, 2 of the 8 are no steps
            forest.exit[site] = direction
            site = neighbour(torus, signed(site), direction)
        _attach(torus, forest, start, site)
    return count


@kernel
def _fill_periods(
    torus: Torus, K: int, first: Stream, scratch: tuple[Ints, Ints], forest: Forest, out: Periods
) -> None:
    for row in range(out.room.size):
        allow_interrupt(16 * forest.exit.size)
        stream = Stream(first.seed, first.purpose, first.L, first.realization + row)
        random = RandomNumbers(stream, scratch[0], scratch[1])
        random.used[0] = 0
        count_period(forest.avalanches, _grow(torus, K, random, forest), out, row)


def drawn_periods(
    K: int, L: int, dim: int, seed: int, first: int, n: int
) -> tuple[Periods, Forest]:
    """Return the periods, whose `room` means nothing, and the forest of the last."""
    torus, sites = torus_of((L,) * dim), L**dim
    label, depth = np.empty((2, sites), np.int32)
    forest = Forest(np.empty(sites, np.uint8), label, depth, allocate_avalanches(sites))
    scratch = np.empty(NUMBERS_AT_ONCE, np.int64), np.empty(1, np.int64)
    out, purpose = allocate_periods(sites, n), 256 * K + FORESTS + dim  # each K has its own streams
    _fill_periods(torus, K, Stream(seed, purpose, L, first), scratch, forest, out)
    return out, forest
