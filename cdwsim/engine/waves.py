"""Dynamics under any response: single waves, and the whole way to threshold.

An avalanche at height `top` jumps every site that is not below `top`, until none is left. The
order is free, so sites jump in whole intervals. Once an avalanche has moved every site it can
never end, which marks the state that it began from as the threshold.
"""

from typing import NamedTuple

import numpy as np

from cdwsim.engine.fixed import ONE, Floats, Ints
from cdwsim.engine.grid import LEVELS
from cdwsim.engine.jit import allocating_kernel, inline, step
from cdwsim.engine.response import Response, fill_heights, jump
from cdwsim.engine.ring import Ring, blank_ring, hold


class Chain(NamedTuple):
    z: Ints
    moved: Ints  # jumps in the current avalanche
    stack: Ints  # sites that may have to jump
    stacked: Ints  # 1 for those on the stack


@inline
def _run_length(z: Ints, site: int, stride: int, length: int, top: int, pull: Ints) -> int:
    """Grow an interval of `length` jumping sites from its end `site`, while the next one follows."""
    reach = pull.size - 1
    while length < z.size:
        site += stride
        if not 0 <= site < z.size:
            site -= stride * z.size
        if z[np.uint64(site)] < top - pull[np.uint64(min(length, reach))]:
            break
        length += 1
    return length


@inline
def _stack_unstable(chain: Chain, depth: int, first: int, count: int, top: int) -> int:
    """Stack those of `count` sites from `first` on that have reached `top`."""
    L = chain.z.size
    first = first % L - L  # negative indices wrap
    for site in range(first, first + count):
        if chain.z[site] >= top and not chain.stacked[site]:
            chain.stack[depth], chain.stacked[site] = site % L, 1
            depth += 1
    return depth


@inline
def _count_jumps(moved: Ints, first: int, count: int) -> None:
    first %= moved.size
    head = moved[first : first + count]
    for i in range(head.size):
        head[i] += 1
    for i in range(count - head.size):
        moved[i] += 1


@step
def _relax(chain: Chain, response: Response, start: int, top: int) -> bool:
    """Run the avalanche from `start`. Return False, and stop, if it moves every site."""
    z, reach = chain.z, response.green.size
    depth, unmoved = _stack_unstable(chain, 0, start, 1, top), 0
    while depth:
        site = chain.stack[depth - 1]
        if z[site] < top:
            depth, chain.stacked[site] = depth - 1, 0
            continue
        to_the_left = _run_length(z, site, -1, 1, top, response.pull)
        first = site + 1 - to_the_left
        count = _run_length(z, site, 1, to_the_left, top, response.pull)
        jump(z, response, first, count)
        _count_jumps(chain.moved, first, count)
        depth = _stack_unstable(chain, depth, first - reach, reach, top)
        depth = _stack_unstable(chain, depth, first + count, reach, top)
        while chain.moved[unmoved]:
            unmoved += 1
            if unmoved == z.size:
                return False
    return True


@step
def highest_site(z: Ints) -> int:
    """argmax in two passes, since the first then vectorises."""
    top = z[0]
    for i in range(z.size):
        top = max(top, z[i])
    site = 0
    while z[np.uint64(site)] != top:
        site += 1
    return site


@allocating_kernel
def to_threshold(z: Ints, response: Response) -> tuple[Ints, Ints, Ints]:
    """Drive the heights z up to threshold. Return max z and Σ at each step, and the change in m."""
    work = np.zeros((5, z.size), np.int64)
    chain, m = Chain(work[0], work[1], work[2], work[3]), work[4]
    for i in range(z.size):
        chain.z[i] = z[i]
    site = highest_site(chain.z)
    tops, sizes = [chain.z[site]], [0]
    while _relax(chain, response, site, tops[-1]):
        site = highest_site(chain.z)
        if chain.z[site] < tops[-1]:  # else a tie, and the step goes on
            Sigma = sizes[-1]
            for i in range(z.size):
                m[i] += chain.moved[i]
                Sigma += chain.moved[i]
                chain.moved[i] = 0
            tops.append(chain.z[site])
            sizes.append(Sigma)
    return np.array(tops), np.array(sizes), m


@allocating_kernel
def wave(z: Ints, response: Response, moved: Ints) -> None:
    """The paper's zero-force avalanche: jump the top site, then each one that exceeds its height."""
    start = highest_site(z)
    top, reach, L = z[start], response.green.size, z.size
    queue = [start]
    moved[start] = 1
    while queue:
        site = queue.pop()
        jump(z, response, site, 1)
        for near in range(site - reach, site + reach + 1):
            if z[near % L] > top and not moved[near % L]:
                moved[near % L] = 1
                queue.append(near % L)


@allocating_kernel
def _fill_sizes(
    ring: Ring,
    first: int,
    whole: Ring,
    response: Response,
    from_threshold: bool,
    out: tuple[Ints, Floats],
) -> None:
    L, bend = ring.L, whole.given
    z = np.empty(L, np.int64)
    Sigma, z_max = out
    for row in range(z_max.size):
        hold(ring, first + row, whole)
        fill_heights(bend[:L], response, z)
        if from_threshold:  # m⁻(α) = −m⁺(−α)
            for i in range(L):
                z[i] = -z[i]
            m = to_threshold(z, response)[2]
            for i in range(L):
                bend[i] -= ONE * (m[i - 1] - 2 * m[i] + m[i + 1 - L])
            fill_heights(bend[:L], response, z)
        tops, sizes, _ = to_threshold(z, response)
        at = 0
        for point in range(LEVELS.size - 1, -1, -1):
            while tops[at] - tops[-1] > LEVELS[point]:
                at += 1
            Sigma[row, point] = sizes[at]
        z_max[row] = tops[-1] / ONE


def full_sizes(
    ring: Ring, response: Response, from_threshold: bool, first: int = 0, n: int = 1
) -> tuple[Ints, Floats]:
    """Σ on (realization, grid point), and z⁺_max."""
    out = np.empty((n, LEVELS.size), np.int64), np.empty(n)
    _fill_sizes(ring, first, blank_ring(ring.L), response, from_threshold, out)
    return out
