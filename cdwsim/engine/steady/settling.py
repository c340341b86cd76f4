"""Bringing a lattice that a spring pulls into its steady state.

Site i jumps once w exceeds its threshold w_i = m_i + α_i − KΔ(m + α)_i. Its room is ⌊w_i − w⌋, in a
sandpile where a jump takes K from each neighbour and gives 2dK + 1 to its own site. Any state at
rest has joined the steady one once every site has jumped.

The flat start is some K units of w short of that, and how many is not known. Jumps commute, so w
advances in strides. A stride that overshoots would jump every site once for each unit too many, so
one that proves costly is taken back, and tried again shorter.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, inline, part
from cdwsim.engine.fixed import signed
from cdwsim.engine.grains import Sites
from cdwsim.engine.lattice.torus import Torus
from cdwsim.engine.lattice.waves import AT_EDGE, GRAIN, JUMPED, Rule, wave_by_rule

Words = NDArray[np.int32]
_ALLOWANCE = 1  # jumps a site that any stride may cost, beside a third of all those so far
_NO_LIMIT = 2**32  # jumps a site


class SpringPile(NamedTuple):
    cells: Words  # as in `lattice.waves`: each holds a room, and two flags
    saved_cells: Words  # from before the present stride
    jumps: Words  # of each site; empty if the wells are not wanted
    saved_jumps: Words
    queue: Sites


@inline
def rule_of(torus: Torus, K: int) -> Rule:
    return Rule(GRAIN * K, GRAIN * (torus.degree * K + 1))


@inline
def _copy(source: Words, target: Words) -> None:
    for i in range(source.size):
        target[i] = source[i]


@inline
def _have_all_jumped(cells: Words) -> bool:
    flags = JUMPED
    for i in range(cells.size):
        flags &= cells[i]
    return flags != 0


@part
def _advance(torus: Torus, rule: Rule, pile: SpringPile, stride: int, allowance: int) -> int:
    """Raise w by `stride`, site by site. Return the jumps, or −1 if they outrun the allowance."""
    cells, jumps = pile.cells, 0
    for site in range(cells.size):
        cells[site] -= GRAIN * stride
        while cells[site] < 0:
            count = wave_by_rule(torus, rule, cells, pile.queue, site)
            allow_interrupt(count + 16)
            if pile.jumps.size:
                for other in pile.queue[:count]:
                    pile.jumps[other] += 1
            jumps += count
            if jumps > allowance * (site + cells.size // 4 + 1):
                return -1
    return jumps


@part
def settle(torus: Torus, K: int, pile: SpringPile) -> int:
    """Turn the rooms of m = 0 at w = 0, in `pile.cells`, into the cells of the steady state.

    Return the whole w that this state belongs to. With that taken from every site's `jumps`, they
    are the wells at w = 0.
    """
    cells, w = pile.cells, signed(pile.cells[0])
    for i in range(cells.size):
        w = min(w, cells[i])
    for i in range(cells.size):
        cells[i] = GRAIN * (cells[i] - w) + AT_EDGE * (torus.edge[i] != 0)
    for i in range(pile.jumps.size):
        pile.jumps[i] = 0

    stride, total = K, 0
    while not _have_all_jumped(cells):
        allow_interrupt(cells.size)
        allowance = _ALLOWANCE + total // (3 * cells.size)
        _copy(cells, pile.saved_cells)
        _copy(pile.jumps, pile.saved_jumps)
        is_short = stride <= allowance  # so that even an overshoot is within the allowance
        jumps = _advance(
            torus, rule_of(torus, K), pile, stride, _NO_LIMIT if is_short else allowance
        )
        if jumps < 0:
            _copy(pile.saved_cells, cells)
            _copy(pile.saved_jumps, pile.jumps)
            stride = max(stride // 4, allowance)
        else:
            w, total = w + stride, total + jumps
            if 32 * jumps < cells.size:
                stride = min(2 * stride, K)
            elif 3 * jumps > allowance * cells.size:
                stride = max(stride // 2, 1)
    return w
