"""Waves of the full model on a lattice: one alone, or all the way to threshold.

In a wave no site jumps twice. Each that jumps ends lower than it began, unless all of them do. So
in this model one wave is a whole avalanche, if all the sites that tie for the top start it. The
state whose wave moves every site is m⁺.
"""

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel, step
from cdwsim.engine.compiling.lanes import WIDTH, trailing_zeros
from cdwsim.engine.fixed import NO_CEILING, ONE, Floats, Ints, signed
from cdwsim.engine.full_lattice.piles import (
    JUMPED,
    MARGIN,
    N_HIGH,
    NOWHERE,
    TIE,
    FullPile,
    allocate_pile,
    fill_pile,
    kick,
    on_sites,
)
from cdwsim.engine.full_lattice.response import LatticeResponse, response_of, smoothed
from cdwsim.engine.full_lattice.watch import start_watch, survey, watch
from cdwsim.engine.grid import LEVELS
from cdwsim.engine.lattice.phases import Lattice, allocate_phases, fill_heights

_LOG = 2**14  # waves at a time


@inline
def _queue(pile: FullPile, place: np.uint64, tail: int) -> int:
    """Jump a site. It drops at once, but the others feel it only when its turn comes."""
    pile.queue[np.uint64(tail)] = place
    pile.flags[place] |= JUMPED
    pile.rough[place] -= pile.response.drop
    pile.jumps[place] += 1
    return tail + 1


@inline
def _spread(pile: FullPile, level: int, head: int, tail: int) -> int:
    """Work through the queue, and jump every site that is then surely above the level."""
    sure = level + pile.state[MARGIN]
    while head < tail:
        allow_interrupt(pile.response.near.weights.size)
        for hit in pile.hits[: kick(pile, signed(pile.queue[np.uint64(head)]))]:
            above = hit & 0xFF
            while above:
                place = np.uint64((hit >> WIDTH) + trailing_zeros(above))
                watch(pile, signed(place))
                if pile.rough[place] > sure and not pile.flags[place] & JUMPED:
                    tail = _queue(pile, place, tail)
                above &= above - 1
        head += 1
    return tail


@step
def wave(pile: FullPile, level: int, tail: int) -> tuple[int, int]:
    """Jump the queued sites, and once each all that are or come above the level.

    The high sites must have been surveyed, and some site must be queued or due. Return the size of
    the wave, and then the greatest height, which is rough if it is well above the level.
    """
    head, top = 0, NOWHERE
    while True:
        for k in range(pile.state[N_HIGH]):
            place = np.uint64(pile.high[k])
            if pile.heights[k] > level and not pile.flags[place] & JUMPED:
                tail = _queue(pile, place, tail)
        if head == tail:
            break
        head = tail = _spread(pile, level, head, tail)
        top = survey(pile, level)
    for queued in pile.queue[:tail]:
        pile.flags[queued] &= ~JUMPED
    return tail, top


@kernel
def turn_over(pile: FullPile) -> None:
    """Go on with −z, in which a wave moves sites down."""
    for place in range(pile.rough.size):
        pile.rough[place] = NOWHERE if pile.rough[place] == NOWHERE else -pile.rough[place]
        pile.jumps[place] = -pile.jumps[place]


@kernel
def _descend(pile: FullPile, tops: Ints, sizes: Ints) -> int:
    """Make waves until one moves every site, or the log is full. Return their number."""
    start_watch(pile)
    top = survey(pile, NO_CEILING)
    for count in range(tops.size):
        allow_interrupt(1024)
        tops[count] = top
        sizes[count], top = wave(pile, top - TIE, 0)
        if sizes[count] == pile.n_sites:
            return count + 1
    return tops.size


def _history(pile: FullPile) -> tuple[Ints, Ints]:
    """Drive a pile to m⁺, and by one whole wave beyond. Return max z and Σ at each step."""
    logs: list[Ints] = []
    while not logs or logs[-1][1, -1] < pile.n_sites:
        log = np.empty((2, min(_LOG, pile.n_sites)), np.int64)
        logs.append(log[:, : _descend(pile, log[0], log[1])])
    tops, sizes = np.concatenate(logs, axis=1)
    if tops.size > 1:  # the last waves may lower max z by less than the last bit can show
        tops[-1] = min(tops[-1], tops[-2] - 1)
    is_first = np.concatenate([[True], tops[1:] < tops[:-1]])
    return tops[is_first], (np.cumsum(sizes) - sizes)[is_first]


def pile_of(z: Ints, response: LatticeResponse) -> FullPile:
    pile = allocate_pile(response, z.shape)
    fill_pile(pile, z)
    return pile


def to_threshold(z: Ints, response: LatticeResponse) -> tuple[Ints, Ints, Ints]:
    """Drive a lattice up to threshold. Return max z and Σ at each step, and the change in m."""
    pile = pile_of(z, response)
    tops, Sigma = _history(pile)
    return tops, Sigma, (on_sites(pile, pile.jumps) - 1).reshape(z.shape)


@kernel
def _wave_from_top(pile: FullPile) -> None:
    start_watch(pile)
    top, first = survey(pile, NO_CEILING), pile.rough.size
    for k in range(pile.state[N_HIGH]):
        if pile.heights[k] > top - TIE:
            first = min(first, signed(pile.high[k]))
    wave(pile, top + TIE, _queue(pile, np.uint64(first), 0))


def sites_of_wave(z: Ints, response: LatticeResponse) -> NDArray[np.bool_]:
    """Tell which sites jump in the wave from the first of the highest sites."""
    pile = pile_of(z, response)
    _wave_from_top(pile)
    return (on_sites(pile, pile.jumps) > 0).reshape(z.shape)


def full_lattice_sizes(
    lam: float, from_threshold: bool, lattice: Lattice, first: int, n: int
) -> tuple[Ints, Floats]:
    """Return Σ on (realization, grid point), and z⁺_max."""
    shape = (lattice.L,) * (lattice.torus.degree // 2)
    pile, toy = allocate_pile(response_of(shape, lam), shape), np.empty(shape, np.int64)
    on_grid, z_max = np.empty((n, LEVELS.size), np.int64), np.empty(n)
    for row in range(n):
        fill_heights(lattice, lattice.source, first + row, toy.ravel(), allocate_phases(toy.size))
        fill_pile(pile, smoothed(toy, lam))
        if from_threshold:
            turn_over(pile)
            _history(pile)
            turn_over(pile)
        tops, Sigma = _history(pile)
        on_grid[row] = Sigma[np.searchsorted(tops[-1] - tops, -LEVELS)]
        z_max[row] = tops[-1] / ONE
    return on_grid, z_max
