"""Dynamics under any response: single waves, and the whole way to threshold."""

import numpy as np

from cdwsim.engine.fixed import ONE, Floats, Ints
from cdwsim.engine.full.intervals import GHOSTS, Chain, copy_ghosts, relax
from cdwsim.engine.full.response import Response, fill_heights, jump, undo
from cdwsim.engine.grid import LEVELS
from cdwsim.engine.jit import allocating_kernel, allow_interrupt, step
from cdwsim.engine.lanes import WIDTH, below, load
from cdwsim.engine.ring.extremes import count_below
from cdwsim.engine.tiles import Ring, blank_ring, hold


@step
def _highest_site(z: Ints) -> int:
    """argmax in two passes, since each then vectorises."""
    top = z[0]
    for i in range(z.size):
        top = max(top, z[i])
    site = 0
    while site + WIDTH <= z.size and below(load(z, site), top) == 0xFF:
        site += WIDTH
    while z[site] != top:
        site += 1
    return site


@step
def _commit(moved: Ints, m: Ints) -> int:
    """Add an avalanche to the wells, and return its size."""
    size = 0
    for i in range(m.size):
        m[i] += moved[i]
        size += moved[i]
        moved[i] = 0
    return size


@step
def _last_waves(chain: Chain, response: Response, top: int, extra: Ints) -> bool:
    """Replay the endless avalanche by waves, to find the one state whose wave moves every site.

    Deep inside a wave its first site falls by η^d, which can be far below the last bit. Such waves
    still count, and hold about a tenth of all jumps. They are summed in `extra`. False means that
    sites tie for the top, so that the state at hand is as good a threshold as any.
    """
    L = extra.size
    z = chain.z[:L]
    undo(z, response, chain.moved)
    copy_ghosts(chain)
    for i in range(L):
        chain.moved[i] = chain.stacked[i] = 0
    site = _highest_site(z)
    while z[site] == top and count_below(z, top) == L - 1 and count_below(extra, 1):
        allow_interrupt(L)
        if not relax(chain, response, site, top + 1):
            return True
        _commit(chain.moved, extra)
    return False


@allocating_kernel
def to_threshold(heights: Ints, response: Response) -> tuple[Ints, Ints, Ints]:
    """Drive a ring up to threshold. Return max z and Σ at each step, and the change in m.

    An avalanche that has moved every site can never end, so max z is as low as it gets.
    """
    L = heights.size
    work = np.zeros((6, L + GHOSTS), np.int64)
    chain, z, m = Chain(work[0], work[1, :L], work[2], work[3]), work[0, :L], work[4, :L]
    for i in range(L):
        z[i] = heights[i]
    copy_ghosts(chain)
    site = _highest_site(z)
    tops, sizes = [z[site]], [0]
    while relax(chain, response, site, tops[-1]):
        allow_interrupt(L)
        site = _highest_site(z)
        if z[site] < tops[-1]:  # else a tie, and the step goes on
            tops.append(z[site])
            sizes.append(sizes[-1] + _commit(chain.moved, m))
    extra = work[5, :L]
    if _last_waves(chain, response, tops[-1], extra) and count_below(extra, 1) < L:
        tops.append(tops[-1] - 1)  # the least fall that the last bit can show
        sizes.append(sizes[-1] + _commit(extra, m))
    return np.array(tops), np.array(sizes), m


@allocating_kernel
def wave(z: Ints, response: Response, moved: Ints) -> None:
    """The paper's zero-force avalanche: jump the top site, then each that exceeds its height."""
    start = _highest_site(z)
    top, reach, L = z[start], response.green.size, z.size
    queue = [start]
    moved[start] = 1
    while queue:
        allow_interrupt(reach)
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
        allow_interrupt(L)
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
    response: Response, from_threshold: bool, ring: Ring, first: int = 0, n: int = 1
) -> tuple[Ints, Floats]:
    """Σ on (realization, grid point), and z⁺_max."""
    out = np.empty((n, LEVELS.size), np.int64), np.empty(n)
    _fill_sizes(ring, first, blank_ring(ring.L), response, from_threshold, out)
    return out
