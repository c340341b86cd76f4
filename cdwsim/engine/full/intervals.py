"""One avalanche under any response, made of whole intervals of sites that jump together.

An avalanche at height `top` jumps every site that is not below `top`, until none is left. The
order is free, and an interval costs no more than one site: it changes z only near its two ends.
"""

from typing import NamedTuple

import numpy as np

from cdwsim.engine.fixed import Ints
from cdwsim.engine.full.response import Response, jump, wrap
from cdwsim.engine.jit import allow_interrupt, inline, step
from cdwsim.engine.lanes import WIDTH, below, leading_zeros, load, trailing_zeros

GHOSTS = 2 * WIDTH


class Chain(NamedTuple):
    z: Ints  # followed by GHOSTS copies of its start, so that a vector can be read at any site
    moved: Ints  # jumps in the current avalanche
    stack: Ints  # sites that may have to jump
    stacked: Ints  # 1 for those on the stack


@inline
def copy_ghosts(chain: Chain) -> None:
    ghosts = chain.z[chain.moved.size :]
    for i in range(GHOSTS):
        ghosts[i] = chain.z[i]


@inline
def _pull(response: Response, distance: int, count: int) -> int:
    """The rise of a site when `count` sites in a row jump, the nearest at this distance."""
    pull, reach = response.pull, response.green.size
    far, near = min(distance + count - 1, reach), min(distance - 1, reach)
    return pull[np.uint64(far)] - pull[np.uint64(near)]


@inline
def _grow(chain: Chain, response: Response, end: int, stride: int, length: int, top: int) -> int:
    """Grow an interval from its site `end`, eight sites at a time, and return its new length.

    A low site does not always stop the front, which may set off the next site or the one after
    and be helped from behind. Looking for both cases makes intervals many times longer.
    """
    z, L = chain.z, chain.moved.size
    one_behind, two_behind = _pull(response, 1, 1), _pull(response, 1, 2)
    at = end + 1 if stride > 0 else end - WIDTH - 2
    while length < L:
        at = wrap(at, L)
        near, middle, far = load(z, at + 1 - stride), load(z, at + 1), load(z, at + 1 + stride)
        # Each is negative where the pull of the interval alone leaves that site below the top.
        near += _pull(response, 1, length) - top
        middle += _pull(response, 2, length) - top
        far += _pull(response, 3, length) - top
        stops = near
        if length + WIDTH + 2 <= L:  # else the sites ahead may be the interval's own
            stops &= middle | (near + one_behind)
            stops &= far | (middle + one_behind) | (near + two_behind)
        bits = below(stops, 0)
        if bits:
            passed = trailing_zeros(bits) if stride > 0 else leading_zeros(bits) - (64 - WIDTH)
            return min(length + passed, L)
        at, length = at + stride * WIDTH, length + WIDTH
    return L


@inline
def _stack_unstable(chain: Chain, depth: int, first: int, count: int, top: int) -> int:
    """Stack the sites that have reached `top`, among at least `count` from `first` on."""
    L = chain.moved.size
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


@inline
def _count_jumps(moved: Ints, first: int, count: int) -> None:
    head = moved[first : first + count]
    for i in range(head.size):
        head[i] += 1
    for i in range(count - head.size):
        moved[i] += 1


@step
def relax(chain: Chain, response: Response, start: int, top: int) -> bool:
    """Jump `start`, and all that then reach `top`. Stop, with False, once every site has moved."""
    L, reach = chain.moved.size, response.green.size
    chain.stack[0], chain.stacked[start] = start, 1
    depth, unmoved, begun = 1, 0, False
    while depth:
        site = chain.stack[np.uint64(depth - 1)]
        if begun and chain.z[np.uint64(site)] < top:
            depth, chain.stacked[np.uint64(site)] = depth - 1, 0
            continue
        begun = True
        to_the_left = _grow(chain, response, site, -1, 1, top)
        count = _grow(chain, response, site, 1, to_the_left, top)
        first = wrap(site + 1 - to_the_left, L)
        jump(chain.z[:L], response, first, count)
        copy_ghosts(chain)
        _count_jumps(chain.moved, first, count)
        allow_interrupt(count + reach)
        depth = _stack_unstable(chain, depth, first - reach, reach, top)
        depth = _stack_unstable(chain, depth, first + count, reach, top)
        while chain.moved[np.uint64(unmoved)]:
            unmoved += 1
            if unmoved == L:
                return False
    return True
