"""One period of a lattice that a spring pulls, in which every site jumps once.

Each site gets one grain in the period, at its own time w_i mod 1. Its neighbours take room from it
only in units of K, so that grain can decide when it jumps only if its room is a multiple of K.
Those few sites are sorted by their times, and the other grains are left out.
"""

from typing import NamedTuple

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, kernel, part
from cdwsim.engine.fixed import BITS, FRACTION, HALF, ONE, Ints
from cdwsim.engine.grains import sort_grains
from cdwsim.engine.lattice import waves
from cdwsim.engine.lattice.phases import Lattice, allocate_phases, draw_phases
from cdwsim.engine.lattice.torus import Torus, add_laplacian
from cdwsim.engine.lattice.waves import GRAIN
from cdwsim.engine.randomness.disorder import PhaseSource
from cdwsim.engine.steady.periods import (
    AvalancheList,
    Periods,
    allocate_avalanches,
    allocate_periods,
    count_period,
)
from cdwsim.engine.steady.settling import SpringPile, Words, rule_of, settle

_LOW_BITS = 26  # a fraction is cut in two here, so that K times either part fits in a word


class Pulled(NamedTuple):
    """These are the arrays of one lattice.

    After a period, its queue lists the sites in the order of their jumps. If the wells are wanted,
    `pile.saved_jumps` then has the round of each of those jumps.
    """

    pile: SpringPile
    time: Ints  # w_i mod 1
    scratch: Ints
    avalanches: AvalancheList


def allocate_pulled(whole: Words, time: Ints, with_wells: bool = False) -> Pulled:
    """`whole` and `time` take the two parts of the thresholds of m = 0, and are used up."""
    sites = whole.size
    jumps, saved_jumps = (np.empty(sites if with_wells else 0, np.int32) for _ in range(2))
    queue = np.zeros(sites + waves.AHEAD, np.uint32)
    pile = SpringPile(whole, np.empty(sites, np.int32), jumps, saved_jumps, queue)
    return Pulled(pile, time, allocate_phases(sites), allocate_avalanches(sites))


@kernel
def fill_thresholds(torus: Torus, K: int, phases: Ints, whole: Words, time: Ints) -> None:
    """From α + ½, write the whole part of α − KΔα and its fraction."""
    for i in range(time.size):
        time[i] = 0
    add_laplacian(torus, phases, -1, time)
    for i in range(time.size):
        units, fraction = time[i] >> BITS, time[i] & FRACTION
        high, low = fraction >> _LOW_BITS, fraction % 2**_LOW_BITS
        rest = phases[i] - HALF + K * low + ((K * high << _LOW_BITS) & FRACTION)
        whole[i] = K * units + (K * high >> (BITS - _LOW_BITS)) + (rest >> BITS)
        time[i] = rest & FRACTION


@part
def _sort_triggers(K: int, lattice: Pulled) -> int:
    """Find the sites whose own grain may make them jump, and return their number.

    They go to the front of `pile.saved_cells`, with minus their times at the front of `time`.
    `scratch` gets their order.
    """
    cells, count = lattice.pile.cells, 0
    for site in range(cells.size):
        if np.uint32(cells[site] // GRAIN) % np.uint32(K) == 0:
            lattice.pile.saved_cells[count], lattice.time[count] = site, -lattice.time[site]
            count += 1
    lattice.scratch[0] = 0
    if count > 1:
        sort_grains(lattice.time[:count], 0, lattice.scratch, lattice.pile.queue)
    return count


@part
def _run_period(torus: Torus, K: int, lattice: Pulled) -> int:
    """List the avalanches, and return their number. Grains that fall at one time start just one."""
    pile, order, out = lattice.pile, lattice.scratch, lattice.avalanches
    n_triggers, count, head, tail = _sort_triggers(K, lattice), 0, 0, 0
    for k in range(n_triggers):
        site, time = pile.saved_cells[order[k]], -lattice.time[order[k]]
        pile.cells[site] -= GRAIN
        if pile.cells[site] < 0:
            pile.queue[tail], tail = site, tail + 1
        is_tied = k + 1 < n_triggers and -lattice.time[order[k + 1]] == time
        if head < tail and not is_tied:
            rounds, tail = waves.spread_by_rounds(
                torus, rule_of(torus, K), pile.cells, pile.queue, head, tail, pile.saved_jumps
            )
            out.time[count], out.size[count], out.duration[count] = time, tail - head, rounds
            count, head = count + 1, tail
        allow_interrupt(16)
    return count


@kernel
def pull_lattice(torus: Torus, K: int, lattice: Pulled, out: Periods, row: int) -> int:
    """Settle the lattice, and count one period into this row. Return the w of `settle`."""
    w, sites = settle(torus, K, lattice.pile), lattice.time.size
    rooms, times = 0, 0.0  # together Σw_i, which is Σ(m + α) at w = 0
    for i in range(sites):
        rooms, times = rooms + lattice.pile.cells[i] // GRAIN, times + lattice.time[i] / ONE
    count, avalanches = _run_period(torus, K, lattice), lattice.avalanches
    count_period(avalanches, count, out, row)
    for k in range(count):  # a site that jumps at the time t is one well further for 1 − t
        times += avalanches.size[k] * (0.5 - avalanches.time[k] / ONE)
    out.room[row] = (rooms + times) / sites / K
    return w


@kernel
def _fill_periods(
    drawn: Lattice, source: PhaseSource, first: int, K: int, lattice: Pulled, out: Periods
) -> None:
    for row in range(out.room.size):
        allow_interrupt(16 * lattice.time.size)
        draw_phases(drawn, source, first + row, lattice.scratch)
        fill_thresholds(drawn.torus, K, lattice.scratch, lattice.pile.cells, lattice.time)
        pull_lattice(drawn.torus, K, lattice, out, row)


def pulled_periods(K: int, drawn: Lattice, first: int, n: int) -> Periods:
    sites = drawn.torus.edge.size
    lattice = allocate_pulled(np.empty(sites, np.int32), np.empty(sites, np.int64))
    out = allocate_periods(sites, n)
    assert drawn.source
    _fill_periods(drawn, drawn.source, first, K, lattice, out)
    return out
