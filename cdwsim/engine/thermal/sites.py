"""The sites under one force, and the bounds on their rates.

*Forward* is the way that the force points, and heights are mirrored so that it is up. A site's
*level* is the whole part of its height, counted so that all sites are due from the same level on.
Move 2i takes site i forward over its barrier, and move 2i + 1 takes it back.

A move's class bounds its rate over a range of levels, and changes only if the site leaves that
range. A site that is due forward is on a list of its own, and its move over the barrier is idle.
So while a sample slides, each site soon has bounds for all the levels that it passes through, and
a jump does no more than one of a sandpile.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, inline, step
from cdwsim.engine.fixed import BITS, FRACTION, ONE, Ints, signed
from cdwsim.engine.lattice.torus import Torus, neighbour
from cdwsim.engine.thermal.classes import Classes, change_class, sort_into_classes
from cdwsim.engine.thermal.rates import RateLaw, halvings

LEVEL, TOP, BOTTOM, IS_LISTED = range(4)  # a site's entries, which share a line of the cache
_MAX_LEVEL = 30_000  # so that 16 bits hold it


class Sites(NamedTuple):
    torus: Torus
    law: RateLaw
    base: Ints  # a height is this, in fixed point, plus the Laplacian of the wells
    wells: Ints
    entries: NDArray[np.int16]  # four for each site
    due: NDArray[np.int32]  # the list. A site may stay on it for a while after it ceases to be due.
    classes: Classes


class Force(NamedTuple):
    sign: int
    whole: float  # these are the parts of the mirrored height at which a site meets its cusp
    fraction: int
    due_level: int  # the whole part again, unless that is far out of reach


@inline
def force_of(law: RateLaw, upper_cusp: float) -> Force:
    """Return the force under which a site meets its upper cusp at this height."""
    sign = 1 if 2 * upper_cusp <= law.width else -1
    cusp = min(upper_cusp, law.width - upper_cusp)
    whole = np.floor(cusp)
    due_level = min(max(whole, -2.0 * _MAX_LEVEL), 2.0 * _MAX_LEVEL)
    return Force(sign, whole, int((cusp - whole) * ONE), int(due_level))


@inline
def entry(site: int, which: int) -> np.uint64:
    return np.uint64(4 * site + which)


@inline
def level_of(sites: Sites, site: int) -> int:
    return signed(sites.entries[entry(site, LEVEL)])


@inline
def _past_cusp(sites: Sites, force: Force, site: int) -> int:
    """Return the fixed part of the height, less the cusp's fraction and one last bit."""
    return force.sign * signed(sites.base[np.uint64(site)]) - force.fraction - 1


@inline
def gap_of(sites: Sites, force: Force, move: int, level: int) -> float:
    """Return the gap that this move must cross at this level. It is negative if the site is due."""
    rest = (_past_cusp(sites, force, move >> 1) & FRACTION) + 1
    forward = (force.whole - level) - rest * (1 / ONE)
    return sites.law.width - forward if move & 1 else forward


@inline
def _new_bound(sites: Sites, force: Force, move: int) -> int:
    """Return the move's class at the site's level, and note how far that bound holds."""
    site = move >> 1
    level = level_of(sites, site)
    if abs(level) >= _MAX_LEVEL:
        raise OverflowError("a height has passed ±30,000, which is the limit")
    if move & 1:
        sites.entries[entry(site, BOTTOM)] = level
    elif level < force.due_level - 1:
        sites.entries[entry(site, TOP)] = level
    else:
        level = force.due_level - 1
        sites.entries[entry(site, TOP)] = _MAX_LEVEL
    return halvings(sites.law, gap_of(sites, force, move, level), sites.classes.filled.size - 1)


@step
def renew_bound(sites: Sites, force: Force, move: int) -> int:
    """Make the move's bound tight. Return the last class whose count has changed."""
    return change_class(sites.classes, move, _new_bound(sites, force, move))


@inline
def list_if_due(sites: Sites, force: Force, site: int, n_due: int) -> int:
    """Return the new length of the list.

    Which sites are due is too random for a branch. The compiler would make one of a comparison, so
    this takes the sign of a difference.
    """
    is_due = (force.due_level - 1 - level_of(sites, site)) >> 32 & 1
    was_listed = signed(sites.entries[entry(site, IS_LISTED)])
    is_listed = was_listed | is_due
    sites.entries[entry(site, IS_LISTED)] = is_listed
    sites.due[np.uint64(n_due)] = site
    return n_due + is_listed - was_listed


@step
def apply_force(sites: Sites, force: Force) -> int:
    """Work out all the levels and bounds from the wells. Return the length of the list."""
    torus, n_due = sites.torus, 0
    for site in range(sites.wells.size):
        allow_interrupt(8)
        curvature = -torus.degree * sites.wells[site]
        for direction in range(torus.degree):
            curvature += sites.wells[neighbour(torus, site, direction)]
        level = force.sign * curvature + (_past_cusp(sites, force, site) >> BITS)
        sites.entries[entry(site, LEVEL)] = min(max(level, -_MAX_LEVEL), _MAX_LEVEL)
        sites.entries[entry(site, IS_LISTED)] = 0
        n_due = list_if_due(sites, force, site, n_due)
        for move in range(2 * site, 2 * site + 2):
            sites.classes.of_move[move] = _new_bound(sites, force, move)
    sort_into_classes(sites.classes)
    return n_due
