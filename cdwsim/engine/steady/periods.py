"""The avalanches of one period of the spring, and the counts that a block keeps of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, step
from cdwsim.engine.compiling.lanes import leading_zeros
from cdwsim.engine.fixed import BITS, Floats, Ints, signed

_TIME_BITS = 6
N_TIMES = 2**_TIME_BITS  # the equal parts of a period in which the jumps are counted


class AvalancheList(NamedTuple):
    """These arrays list the avalanches of one period, and have space for one at every site."""

    time: Ints  # w, in fixed point
    size: NDArray[np.int32]
    duration: NDArray[np.int32]


class Periods(NamedTuple):
    """Each row has the counts of one period. Bin b holds the values from 2^b to 2^(b + 1) − 1."""

    n_avalanches: Ints
    mean_size: Floats  # of the avalanche that a site belongs to: Σs²/N
    mean_duration: Floats  # likewise
    size_counts: NDArray[np.int32]
    duration_counts: NDArray[np.int32]
    jumps: NDArray[np.int32]  # in each of the N_TIMES parts of the period
    room: Floats


def allocate_avalanches(sites: int) -> AvalancheList:
    return AvalancheList(np.empty(sites, np.int64), *np.empty((2, sites), np.int32))


def allocate_periods(sites: int, n: int) -> Periods:
    sizes, durations = np.zeros((2, n, sites.bit_length()), np.int32)
    mean_size, mean_duration, room = np.zeros((3, n))
    jumps = np.zeros((n, N_TIMES), np.int32)
    return Periods(np.empty(n, np.int64), mean_size, mean_duration, sizes, durations, jumps, room)


@step
def count_period(avalanches: AvalancheList, count: int, out: Periods, row: int) -> None:
    """Fill a row, but for its `room`, from the first `count` avalanches."""
    sites = squares = products = 0
    for k in range(count):
        allow_interrupt(4)
        size, duration = signed(avalanches.size[k]), signed(avalanches.duration[k])
        sites, squares, products = sites + size, squares + size * size, products + size * duration
        out.size_counts[row, 63 - leading_zeros(size)] += 1
        out.duration_counts[row, 63 - leading_zeros(duration)] += 1
        out.jumps[row, avalanches.time[k] >> (BITS - _TIME_BITS)] += size
    out.n_avalanches[row] = count
    out.mean_size[row], out.mean_duration[row] = squares / sites, products / sites
