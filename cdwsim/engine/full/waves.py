"""Dynamics under any response: single waves, and the whole way to threshold."""

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allocating_kernel, allow_interrupt, inline, step
from cdwsim.engine.fixed import ONE, Floats, Ints, signed
from cdwsim.engine.full.intervals import Chain, chain_of, spread_wave
from cdwsim.engine.full.response import Response, fill_heights, jump
from cdwsim.engine.grid import LEVELS
from cdwsim.engine.peaks import highest
from cdwsim.engine.randomness.tiles import Ring, allocate_ring, fill_ring

TIE = 2**6  # heights within this, or 10⁻¹⁴, count as equal: rounding alone can part equal ones
_NO_FLOOR = -(2**63)


@step
def have_all_moved(rises: Ints) -> bool:
    """Tell whether every site has jumped, which shows that max z can fall no further.

    Shifting all wells by one changes no height. So if a state with a lower max z existed, a copy
    of it would lie ahead of the start and share a well with it. No descent passes such a state,
    and that site could never have jumped.
    """
    jumps = 0
    for rise in rises[:-1]:
        jumps += rise
        if not jumps:
            return False
    return True


@inline
def _tied_wave(chain: Chain, response: Response, before: Ints) -> int:
    """Jump once each site that ties with the top or comes to, and all that then exceed it.

    Return their number. `before` is scratch.
    """
    z, rises = chain.z[: chain.stacked.size], chain.rises
    top, size, last_size = z[highest(chain.peaks, z)[0]], 0, -1
    for i in range(rises.size):
        before[i] = rises[i]
    while size > last_size:
        allow_interrupt(z.size)
        last_size, has_jumped = size, 0
        for site in range(z.size):
            has_jumped += rises[site] - before[site]
            if z[site] >= top - TIE and not has_jumped:
                size += spread_wave(chain, response, site, top + TIE)[0]
                has_jumped = 1
                allow_interrupt(response.edge.size + 256)
    return size


@allocating_kernel
def _descend(heights: Ints, response: Response, floor: int) -> tuple[Ints, Ints, Ints, bool]:
    """Make waves until max z is at `floor` or cannot fall. The flag says if sites tied there.

    Return max z and Σ at each step, the jumps of each site, and that flag.

    Deep inside a wave its first site falls by η^d, which can be far below the last bit. So waves
    that can hold a tenth of all jumps come between the last fall of max z and the one state whose
    wave moves every site. They make a last step of their own. After a `floor`, they are the waves
    that all the tied sites start together.
    """
    L, chain = heights.size, chain_of(heights)
    z = chain.z[:L]
    site, is_tied = highest(chain.peaks, z)
    tops, sizes, Sigma, turns, is_whole = [z[site]], [0], 0, 0, False
    while tops[-1] > floor:
        # Once sites tie, single waves no longer matter, and all at the top may jump together.
        size, may_tie = spread_wave(chain, response, site, tops[-1] - is_tied)
        allow_interrupt(response.edge.size + 256)
        is_whole = size == L and not is_tied
        if is_whole:
            break
        Sigma += size
        if z[site] == tops[-1] and not (may_tie or is_tied):
            continue
        previous, (site, has_rival) = site, highest(chain.peaks, z)
        if z[site] < tops[-1]:
            tops.append(z[site])
            sizes.append(Sigma)
            is_tied, turns = has_rival, 0
        elif is_tied or has_rival or site != previous:  # the tied sites may take turns for ever
            is_tied, turns = True, turns + 1
            is_power_of_2 = turns & (turns - 1) == 0  # the test takes L steps, so make it rarely
            if is_power_of_2 and have_all_moved(chain.rises):
                break
    if floor != _NO_FLOOR:
        chain.open_map[:], before = 0, np.empty_like(chain.rises)
        while not is_whole:
            size = _tied_wave(chain, response, before)
            is_whole = size == L
            Sigma += 0 if is_whole else size
    if is_whole and Sigma > sizes[-1]:
        tops.append(tops[-1] - 1)  # the least fall that the last bit can show
        sizes.append(Sigma)
    chain.rises[0] -= is_whole
    m = np.cumsum(chain.rises[:L])
    if is_whole:  # it ties with another threshold if its wave needs a site that is only at the top
        chain.open_map[:] = 0
        is_tied = spread_wave(chain, response, site, z[site] + TIE)[0] < L
    return np.array(tops), np.array(sizes), m, is_tied


@allocating_kernel
def to_threshold(heights: Ints, response: Response) -> tuple[Ints, Ints, Ints]:
    """Drive a ring up to threshold. Return max z and Σ at each step, and the change in m."""
    tops, sizes, m, is_tied = _descend(heights, response, signed(_NO_FLOOR))
    if is_tied:  # it has then gone on from one threshold to the next, so go back for the first
        floor = tops[np.argmax(tops <= tops[-1] + TIE)]
        tops, sizes, m, _ = _descend(heights, response, floor)
    return tops, sizes, m


@allocating_kernel
def sites_of_wave(z: Ints, response: Response) -> NDArray[np.bool_]:
    """Make the paper's zero-force avalanche. The top site jumps, then any that exceeds that top."""
    start = int(np.argmax(z))
    top, reach, L = z[start], response.green.size, z.size
    queue, moved = [start], np.zeros(L, np.bool_)
    moved[start] = True
    while queue:
        allow_interrupt(reach)
        site = queue.pop()
        jump(z, response, site, 1)
        for near in range(site - reach, site + reach + 1):
            if z[near % L] > top and not moved[near % L]:
                moved[near % L] = True
                queue.append(near % L)
    return moved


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
        fill_ring(ring, first + row, whole)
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
    """Return Σ on (realization, grid point), and z⁺_max."""
    out = np.empty((n, LEVELS.size), np.int64), np.empty(n)
    _fill_sizes(ring, first, allocate_ring(ring.L), response, from_threshold, out)
    return out
