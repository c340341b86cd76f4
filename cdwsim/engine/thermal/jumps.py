"""Jumps at their exact rates, in continuous time.

Moves are proposed at rates that bound their true ones, and each is accepted with the ratio of the
two. This *thinning* gives the true process whatever the bounds are, so they are chosen for speed
alone. They stay loose while enough proposals lead to jumps. Once too many are wasted, each
rejection makes its bound tight, and so a long wait costs no more than a short one.
"""

from typing import NamedTuple

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, inline, step
from cdwsim.engine.compiling.lanes import prefetch
from cdwsim.engine.fixed import signed
from cdwsim.engine.lattice.torus import neighbour
from cdwsim.engine.thermal.classes import NO_CHANGE, add_up_rates
from cdwsim.engine.thermal.proposals import BATCH, Proposals, draw_batch, propose
from cdwsim.engine.thermal.rates import barrier
from cdwsim.engine.thermal.sites import (
    BOTTOM,
    IS_LISTED,
    LEVEL,
    TOP,
    Force,
    Sites,
    entry,
    gap_of,
    level_of,
    list_if_due,
    renew_bound,
)

_AHEAD = 6  # proposals, by which their sites are fetched early
_PATIENCE = 6  # rejections for each jump, beyond which loose bounds cost more than they save
_MOST_PATIENCE = 256


class Held(NamedTuple):
    n_due: int  # the length of the list at the end
    forward: int
    back: int
    time: float


@inline
def _raise(sites: Sites, force: Force, site: int, by: int, n_due: int) -> tuple[int, int]:
    """Return the new length of the list, and the last class that has changed."""
    level = level_of(sites, site) + by
    sites.entries[entry(site, LEVEL)] = level
    n_due = list_if_due(sites, force, site, n_due)
    if level > sites.entries[entry(site, TOP)]:
        return n_due, renew_bound(sites, force, 2 * site)
    return n_due, NO_CHANGE


@inline
def _lower(sites: Sites, force: Force, site: int, by: int) -> int:
    """Return the last class that has changed."""
    level = level_of(sites, site) - by
    sites.entries[entry(site, LEVEL)] = level
    if level < sites.entries[entry(site, BOTTOM)]:
        return renew_bound(sites, force, 2 * site + 1)
    return NO_CHANGE


@inline
def _jump_forward(sites: Sites, force: Force, site: int, n_due: int) -> tuple[int, int]:
    sites.wells[np.uint64(site)] += force.sign
    changed = _lower(sites, force, site, sites.torus.degree)
    n_due = list_if_due(sites, force, site, n_due)
    for direction in range(sites.torus.degree):
        other = signed(neighbour(sites.torus, site, direction))
        n_due, last = _raise(sites, force, other, 1, n_due)
        changed = max(changed, last)
    return n_due, changed


@inline
def _jump_back(sites: Sites, force: Force, site: int, n_due: int) -> tuple[int, int]:
    sites.wells[np.uint64(site)] -= force.sign
    n_due, changed = _raise(sites, force, site, sites.torus.degree, n_due)
    for direction in range(sites.torus.degree):
        other = signed(neighbour(sites.torus, site, direction))
        changed = max(changed, _lower(sites, force, other, 1))
    return n_due, changed


@inline
def _take_from_list(sites: Sites, place: int, n_due: int) -> int:
    """Return the site at this place, and put the list's last there."""
    site = signed(sites.due[np.uint64(place)])
    sites.due[np.uint64(place)] = sites.due[np.uint64(n_due - 1)]
    sites.entries[entry(site, IS_LISTED)] = 0
    return site


@inline
def _is_accepted(sites: Sites, force: Force, move: int, most_barrier: float) -> bool:
    gap = gap_of(sites, force, move, level_of(sites, move >> 1))
    if gap < 0:
        return bool(move & 1)  # the list sees to a site that is due forward
    return barrier(sites.law, gap) < sites.law.T * most_barrier


@inline
def _fetch(sites: Sites, choice: int) -> None:
    """Ask the cache for what this choice will need, if the list stays as it is."""
    place = min(max(-1 - choice, 0), sites.wells.size)
    listed = signed(sites.due[np.uint64(place)])
    site = listed if choice < 0 else choice >> 1
    prefetch(sites.base, site)
    prefetch(sites.wells, site)
    prefetch(sites.torus.edge, site)
    prefetch(sites.entries, 4 * site)
    for direction in range(sites.torus.degree - 2):  # the last two lead to the same line
        prefetch(sites.entries, 4 * (site + sites.torus.steps[np.uint64(direction)]))


@step
def hold(
    sites: Sites, force: Force, proposals: Proposals, n_due: int, time: float, most_jumps: int
) -> Held:
    """Go on for this time, or for so many jumps.

    A run of proposals ends when a bound changes, or the list outgrows the places that the run
    allowed for. Nothing has looked at its remaining random numbers, so the next run takes them.
    """
    classes, used = sites.classes, proposals.used[0]
    forward = back = patience = places = run = 0
    changed, passed = classes.filled.size - 1, 0.0
    while forward + back < most_jumps and passed < time:
        was_cut_short = changed != NO_CHANGE or n_due > places
        run = 1 if was_cut_short else min(2 * run, BATCH)
        add_up_rates(classes, changed)
        changed = NO_CHANGE
        places = n_due + min(n_due // 16, 32)
        mean_wait = 1 / (classes.rate_from[0] + places)
        first = used % BATCH
        if first == 0:
            allow_interrupt(16 * BATCH)
            draw_batch(proposals, used // BATCH)
        end = min(first + run, BATCH)
        propose(proposals, classes, places, first, end)

        for i in range(first, end):
            used += 1
            passed += proposals.exponentials[np.uint64(i)] * mean_wait
            if passed >= time:  # nothing ages, so the next call can draw this wait afresh
                break
            _fetch(sites, proposals.choice[np.uint64((i + _AHEAD) % BATCH)])
            move = proposals.choice[np.uint64(i)]
            if move < 0:
                place = -1 - move
                if place >= n_due:
                    continue
                site = _take_from_list(sites, place, n_due)
                n_due -= 1
                if level_of(sites, site) < force.due_level:
                    continue
                move = 2 * site
            elif not _is_accepted(sites, force, move, proposals.most_barrier[np.uint64(i)]):
                if patience:
                    patience -= 1
                    continue
                changed = renew_bound(sites, force, move)
                break

            patience = min(patience + _PATIENCE, _MOST_PATIENCE)
            if move & 1:
                n_due, changed = _jump_back(sites, force, move >> 1, n_due)
                back += 1
            else:
                n_due, changed = _jump_forward(sites, force, move >> 1, n_due)
                forward += 1
            if changed != NO_CHANGE or n_due > places or forward + back == most_jumps:
                break
    proposals.used[0] = used
    return Held(n_due, forward, back, min(passed, time))
