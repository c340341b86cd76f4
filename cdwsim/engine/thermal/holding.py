"""Holding a sample under given forces, and an audit of its clock.

A force is given as its *cusp*: the height at which a site meets the upper edge of its well.
"""

import math

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, kernel, step
from cdwsim.engine.fixed import Floats, Ints
from cdwsim.engine.lattice.torus import torus_of
from cdwsim.engine.thermal.classes import allocate_classes
from cdwsim.engine.thermal.jumps import hold
from cdwsim.engine.thermal.proposals import Proposals
from cdwsim.engine.thermal.rates import RateLaw, rate
from cdwsim.engine.thermal.sites import Force, Sites, apply_force, force_of, gap_of, level_of

ANY_NUMBER = 2**63 - 1  # of jumps


def sites_of(law: RateLaw, base: Ints, wells: Ints, time: float) -> Sites:
    """Return a sample that changes the flat array `wells`, and is held for up to `time` at once.

    Its last class is so slow that it proposes less than one move in that time, on average.
    """
    moves = 2 * base.size
    last = max(math.frexp(moves * time)[1], 0)
    entries, due = np.empty(4 * base.size, np.int16), np.empty(base.size + 1, np.int32)
    classes = allocate_classes(moves, last)
    return Sites(torus_of(base.shape), law, base.ravel(), wells, entries, due, classes)


@kernel
def _hold_each(
    sites: Sites,
    proposals: Proposals,
    cusps: Floats,
    time: float,
    most_jumps: int,
    counts: Ints,
    rows: Ints,
) -> float:
    """Return the time for which the last force was held."""
    n_due, held = 0, 0.0
    for leg in range(cusps.size):
        allow_interrupt(sites.wells.size)
        force = force_of(sites.law, cusps[leg])
        if leg == 0 or cusps[leg] != cusps[leg - 1]:
            n_due = apply_force(sites, force)
        n_due, forward, back, held = hold(sites, force, proposals, n_due, time, most_jumps)
        counts[0, leg] = force.sign * (forward - back)
        counts[1, leg] = forward + back
        if leg < rows.shape[0]:
            for site in range(sites.wells.size):
                rows[leg, site] = sites.wells[site]
    return held


def hold_each(sites: Sites, proposals: Proposals, cusps: Floats, time: float, rows: Ints) -> Ints:
    """Hold each force for this time. Return the net jumps under each, and the jumps either way.

    `rows` gets the wells after each of the first forces.
    """
    counts = np.empty((2, cusps.size), np.int64)
    _hold_each(sites, proposals, cusps, time, ANY_NUMBER, counts, rows)
    return counts


def hold_one(
    sites: Sites, proposals: Proposals, cusp: float, time: float, most_jumps: int = ANY_NUMBER
) -> tuple[int, int, float]:
    """Hold a force for this time, or so many jumps. Return the net jumps, all, and their time."""
    counts, no_rows = np.empty((2, 1), np.int64), np.empty((0, 0), np.int64)
    held = _hold_each(sites, proposals, np.full(1, cusp), time, most_jumps, counts, no_rows)
    return int(counts[0, 0]), int(counts[1, 0]), held


@step
def _total_rate(sites: Sites, force: Force) -> float:
    total = 0.0
    for move in range(2 * sites.wells.size):
        allow_interrupt(4)
        total += rate(sites.law, gap_of(sites, force, move, level_of(sites, move >> 1)))
    return total


@kernel
def audit_clock(
    sites: Sites, proposals: Proposals, cusp: float, time: float, trials: int
) -> tuple[int, float]:
    """Wait so many times for one jump, each time for at most `time`.

    Return the number of jumps, and the sum of the waits, each times the total rate that it had.
    These two have exactly the same mean, from any state. That rate is added up site by site, and
    owes nothing to the classes.
    """
    force = force_of(sites.law, cusp)
    n_due, jumps, expected = apply_force(sites, force), 0, 0.0
    for _ in range(trials):
        allow_interrupt(sites.wells.size)
        total = _total_rate(sites, force)
        n_due, forward, back, wait = hold(sites, force, proposals, n_due, time, 1)
        jumps += forward + back
        expected += total * wait
    return jumps, expected
