"""One wave under any response, made of whole intervals of sites that jump together.

A wave jumps the top site, and then every site that exceeds its height. The order is free, and an
interval costs no more than one site: it changes z only near its two ends.
"""

from typing import NamedTuple

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel, part
from cdwsim.engine.compiling.lanes import WIDTH, below, load, trailing_zeros
from cdwsim.engine.fixed import Ints
from cdwsim.engine.full import fronts
from cdwsim.engine.full.fronts import LEFT, RIGHT, advance
from cdwsim.engine.full.response import SIGHT, Response, jump, wrap
from cdwsim.engine.peaks import Peaks, allocate_peaks, touch


class Chain(NamedTuple):
    z: Ints  # followed by SIGHT copies of its start, so that vectors can be read at any site
    rises: Ints  # m_i − m_{i−1}, with m_0 in the first place
    stack: Ints  # sites that may have to jump
    stacked: Ints  # 1 for those on the stack
    open_map: Ints
    peaks: Peaks


@inline
def _repeat_start(z: Ints) -> None:
    for i in range(SIGHT):
        z[np.uint64(z.size - SIGHT + i)] = z[i]


def allocate_chain(L: int) -> Chain:
    z, work = np.empty(L + SIGHT, np.int64), np.zeros((3, L + 1), np.int64)
    open_map = np.zeros(fronts.map_size(L), np.int64)
    return Chain(z, work[0], work[1], work[2, :L], open_map, allocate_peaks(L))


@kernel
def start_over(chain: Chain, heights: Ints, sign: int) -> None:
    """Go on with sign·heights, which may be the chain's own. Count the jumps from 0, with any top.

    In −z a wave moves sites down.
    """
    L = chain.stacked.size
    for i in range(L):
        chain.z[i], chain.rises[i] = sign * heights[i], 0
    _repeat_start(chain.z)
    fronts.close(chain.open_map, 0, L - 1)
    touch(chain.peaks, 0, L - 1)


@inline
def _note_end(chain: Chain, end: int, reach: int) -> None:
    """The heights have changed within reach of the gap before site `end`."""
    L = chain.stacked.size
    first, last = end - reach, end + reach - 1
    if first >= SIGHT and last + SIGHT < L:
        touch(chain.peaks, first, last)
        fronts.close(chain.open_map, first - SIGHT + 1, last + SIGHT - 1)
        return
    _repeat_start(chain.z)
    for lap in range(-1, 2):
        low, high = max(first - SIGHT + lap * L, 0), min(last + SIGHT + lap * L, L - 1)
        if low <= high:
            touch(chain.peaks, low, high)
            fronts.close(chain.open_map, low, high)


@inline
def _stack_high(chain: Chain, depth: int, first: int, count: int, top: int) -> int:
    """Stack the sites that have reached `top`, among at least `count` from `first` on."""
    L = chain.stacked.size
    for offset in range(0, count, WIDTH):
        at = wrap(first + offset, L)
        high = below(load(chain.z, at), top) ^ 0xFF
        while high:
            site = np.uint64(wrap(at + trailing_zeros(high), L))
            chain.stack[np.uint64(depth)] = site  # counted only if it is not there yet
            depth += 1 - chain.stacked[site]
            chain.stacked[site] = 1
            high &= high - 1
    return depth


@part
def _interval_round(chain: Chain, response: Response, site: int, top: int) -> tuple[int, int]:
    """Return the first site and the length of an interval that is sure to jump if `site` does."""
    L = chain.stacked.size
    left = advance(chain.z, chain.open_map, response, site, LEFT, 1, top)
    count = advance(chain.z, chain.open_map, response, site, RIGHT, left, top)
    return wrap(site + 1 - left, L), count


@part
def spread_wave(chain: Chain, response: Response, start: int, top: int) -> tuple[int, bool]:
    """Jump `start`, and all that then exceed `top`, which may never rise from one call to the next.

    Return the number of jumps, and whether another site may now be at `top`. It stops after L
    jumps, which cuts it short only if `top` is below max z.
    """
    L, reach = chain.stacked.size, response.green.size
    site, size, depth, may_tie = start, 0, 0, False
    while True:
        first, count = _interval_round(chain, response, site, top)
        stop = wrap(first + count, L)
        jump(chain.z[:L], response, first, count)
        _note_end(chain, first, reach)
        _note_end(chain, stop, reach)
        chain.rises[np.uint64(first)] += 1
        chain.rises[np.uint64(stop)] -= 1
        chain.rises[0] += first + count >= L
        size += count
        allow_interrupt(8 * reach + 64)
        depth = _stack_high(chain, depth, first - reach, reach, top)
        depth = _stack_high(chain, depth, stop, reach, top)
        while True:
            if not depth:
                return size, may_tie
            depth -= 1
            site = chain.stack[np.uint64(depth)]
            chain.stacked[np.uint64(site)] = 0
            if chain.z[np.uint64(site)] > top and size < L:
                break
            may_tie |= chain.z[np.uint64(site)] == top and site != start
