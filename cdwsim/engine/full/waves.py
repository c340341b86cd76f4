"""Dynamics under any response: single waves, and the whole way to threshold."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, kernel, step
from cdwsim.engine.fixed import Ints
from cdwsim.engine.full.fronts import close
from cdwsim.engine.full.intervals import Chain, allocate_chain, spread_wave, start_over
from cdwsim.engine.full.response import Response, jump
from cdwsim.engine.peaks import highest

TIE = 2**6  # heights within this, or 10⁻¹⁴, count as equal: rounding alone can part equal ones


class Descent(NamedTuple):
    """This holds max z and Σ at each step of the way to threshold, and the jumps of each site."""

    tops: Ints
    sizes: Ints
    jumps: Ints


def allocate_descent(L: int, most_steps: int) -> Descent:
    """The jumps have one more place, as a chain's `rises` do."""
    return Descent(*(np.empty(size, np.int64) for size in (most_steps, most_steps, L + 1)))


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


@step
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


@kernel
def descend(chain: Chain, response: Response, floor: int | None, out: Descent) -> tuple[int, bool]:
    """Make waves until max z is at `floor` or cannot fall.

    Return the number of steps, or 0 if they outgrew `out`, and whether the end ties with another
    threshold. If so, the jumps mean nothing, and it takes a second descent with a floor.

    Deep inside a wave its first site falls by η^d, which can be far below the last bit. So waves
    that can hold a tenth of all jumps come between the last fall of max z and the one state whose
    wave moves every site. They make a last step of their own. After a `floor`, they are the waves
    that all the tied sites start together.
    """
    L = chain.stacked.size
    z, tops, sizes = chain.z[:L], out.tops, out.sizes
    site, is_tied = highest(chain.peaks, z)
    top, last, Sigma, turns, is_whole = z[site], 0, 0, 0, False
    tops[0], sizes[0] = top, 0
    while floor is None or top > floor:
        # Once sites tie, single waves no longer matter, and all at the top may jump together.
        size, may_tie = spread_wave(chain, response, site, top + TIE if is_whole else top - is_tied)
        allow_interrupt(response.edge.size + 256)
        if is_whole:
            is_tied = size < L
            break
        is_whole = size == L and not is_tied
        if is_whole and floor is not None:
            break
        if is_whole:  # make it again: it ties if it needs a site that is only at the top
            close(chain.open_map, 0, L - 1)
            continue
        Sigma += size
        if z[site] == top and not (may_tie or is_tied):
            continue
        previous, (site, has_rival) = site, highest(chain.peaks, z)
        if z[site] < top:
            top, last, is_tied, turns = z[site], last + 1, has_rival, 0
            if last + 1 == tops.size:
                return 0, False
            tops[last], sizes[last] = top, Sigma
        elif is_tied or has_rival or site != previous:  # the tied sites may take turns for ever
            is_tied, turns = True, turns + 1
            is_power_of_2 = turns & (turns - 1) == 0  # the test takes L steps, so make it rarely
            if is_power_of_2 and have_all_moved(chain.rises):
                break
    if floor is not None:
        close(chain.open_map, 0, L - 1)
        while not is_whole:
            size = _tied_wave(chain, response, out.jumps)
            is_whole = size == L
            Sigma += 0 if is_whole else size
    if is_whole and Sigma > sizes[last]:
        last += 1
        tops[last], sizes[last] = top - 1, Sigma  # the least fall that the last bit can show
    jumps = -2 if floor is None else -1  # less the waves that moved every site
    for i in range(L):
        jumps += chain.rises[i]
        out.jumps[i] = jumps
    return last + 1, is_tied


def to_threshold(heights: Ints, response: Response) -> Descent:
    """Drive a ring up to threshold."""
    L, floor = heights.size, None
    chain, out = allocate_chain(L), allocate_descent(L, 4 * L + 64)
    while True:
        start_over(chain, heights, 1)
        count, is_tied = descend(chain, response, floor, out)
        tops = out.tops[:count]
        if not count:
            out = allocate_descent(L, 8 * out.tops.size)
        elif is_tied and floor is None:  # it has gone on from one threshold to the next
            floor = int(tops[np.argmax(tops <= tops[-1] + TIE)])  # so go back for the first
        else:
            return Descent(tops.copy(), out.sizes[:count].copy(), out.jumps[:L])


@kernel
def _mark_wave(
    z: Ints, response: Response, start: int, queue: Ints, moved: NDArray[np.bool_]
) -> None:
    top, reach, L = z[start], response.green.size, z.size
    queue[0], n_queued, moved[start] = start, 1, True
    while n_queued:
        allow_interrupt(reach)
        n_queued -= 1
        site = queue[n_queued]
        jump(z, response, site, 1)
        for near in range(site - reach, site + reach + 1):
            if z[near % L] > top and not moved[near % L]:
                moved[near % L], queue[n_queued] = True, near % L
                n_queued += 1


def sites_of_wave(z: Ints, response: Response) -> NDArray[np.bool_]:
    """Make the paper's zero-force avalanche. The top site jumps, then any that exceeds that top."""
    moved = np.zeros(z.size, np.bool_)
    _mark_wave(z, response, int(z.argmax()), np.empty(z.size, np.int64), moved)
    return moved
