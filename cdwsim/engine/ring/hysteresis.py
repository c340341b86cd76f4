"""The states of the toy model that whole avalanches, up or down, reach from m⁻.

Down is up on −z, so one `sign` serves both. `loops.py` counts the states, unless levels tie. Then a
search visits each, and tells it from the others by a 106-bit fingerprint, linear in its heights.
Two of a million states share one with a chance near 10^-20.
"""

import numpy as np

from cdwsim.engine.compiling.jit import (
    allocating_kernel,
    allow_interrupt,
    inline,
    kernel,
    part,
    step,
)
from cdwsim.engine.fixed import FRACTION, HALF, ONE, Ints
from cdwsim.engine.randomness.generator import FINGERPRINT, Stream, draw_tiles
from cdwsim.engine.randomness.tiles import WORD, Ring, allocate_ring, fill_ring
from cdwsim.engine.ring.extremes import Extremes, allocate_extremes, omega_of
from cdwsim.engine.ring.loops import Workspace, allocate_workspace, states_of_loop
from cdwsim.engine.ring.thresholds import Cut, fill_defects, find_cut

Move = tuple[int, int, int]  # i_L, i and i_R of an avalanche, with i_L < i < i_R
_UP, _DOWN, _BOTH_TRIED = 1, -1, 0  # which avalanche the search tries next from a state


@step
def _extreme(z: Ints, sign: int) -> int:
    """Return the largest sign·z."""
    flip = -(sign < 0)  # ~z = −z − 1 reverses the order without a multiplication
    best = z[0] ^ flip
    for i in range(z.size):
        best = max(best, z[i] ^ flip)
    return best - flip


@step
def _next_avalanche(z: Ints, sign: int, top: int) -> Move:
    """Return where the avalanche from the first site at height `top` begins and ends."""
    i = 0
    while z[np.uint64(i)] != sign * top:
        i += 1
    i_L, i_R = i - 1, i + 1
    while sign * z[i_L] + ONE > top:  # negative indices wrap
        i_L -= 1
    while sign * z[i_R - z.size] + ONE > top:
        i_R += 1
    return i_L, i, i_R


@inline
def _apply(z: Ints, move: Move, sign: int) -> None:
    """Make an avalanche, or with the other sign undo it."""
    i_L, i, i_R = move
    for place, change in ((i_L, sign), (i_R, sign), (i, -sign), (i_L + i_R - i, -sign)):
        z[place % z.size] += change * ONE


@inline
def _mark(marks: Ints, move: Move) -> int:
    """Return what an avalanche upwards adds to a sum of the heights, weighted by these marks."""
    i_L, i, i_R = move
    L = marks.size
    return marks[i_L % L] + marks[i_R % L] - marks[i] - marks[(i_L + i_R - i) % L]


@kernel
def avalanche_above(z: Ints, sign: int, ceiling: int) -> Move:
    """Make the next avalanche if sign·z exceeds the ceiling anywhere; else the empty (0, 0, 0)."""
    top = _extreme(z, sign)
    if top <= ceiling:
        return 0, 0, 0
    move = _next_avalanche(z, sign, top)
    _apply(z, move, sign)
    return move


@allocating_kernel
def _search(z: Ints, z_max: int, marks: tuple[Ints, Ints], cap: int) -> int:
    """Search depth first from the heights z of m⁻. Stop at cap + 1 states.

    Where sites tie for the top, all the avalanches at that height make one step.
    """
    floor = _extreme(z, -1)
    here = (0, 0)
    seen, moves = {here}, [(0, 0, 0)]
    path = [(here, _UP, 0)]  # the states that led here, each with its sign and its first move
    sign = _UP
    while path and len(seen) <= cap:
        if sign == _BOTH_TRIED:  # so go back to the state before
            here, sign, first = path.pop()
        else:
            there, first, ceiling = here, len(moves), z_max if sign == _UP else floor
            ceiling = max(ceiling, _extreme(z, sign) - 1)
            while True:
                allow_interrupt(z.size)
                move = avalanche_above(z, sign, ceiling)
                moves.append(move)
                there = (
                    there[0] + sign * _mark(marks[0], move),
                    there[1] + sign * _mark(marks[1], move),
                )
                if move[0] == move[2]:
                    break
            if there not in seen:
                seen.add(there)
                path.append((here, sign, first))
                here, sign = there, _UP
                continue
        while len(moves) > first:
            _apply(z, moves.pop(), -sign)
        sign = _DOWN if sign == _UP else _BOTH_TRIED
    return len(seen)


@part
def _fill_start(ring: Ring, realization: int, whole: Ring, kept: Extremes, z: Ints) -> Cut:
    """Write the heights of m⁻."""
    fill_ring(ring, realization, whole)
    cut = find_cut(whole, realization, kept)
    fill_defects(whole, cut, -1, z)
    for i in range(z.size):
        z[i] = z[i] * ONE + omega_of(whole.given[i]) - HALF
    return cut


@kernel
def _start_of_search(ring: Ring, whole: Ring, kept: Extremes, z: Ints) -> int:
    """Write the heights of m⁻ of a given ring, and return z⁺_max."""
    return _fill_start(ring, 0, whole, kept, z).z_max


@kernel
def _fill_counts(
    ring: Ring, first: int, whole: Ring, kept: Extremes, z: Ints, space: Workspace, counts: Ints
) -> None:
    """Replace each cap in `counts` by the states of the main loop, which runs from m⁻ to m⁺."""
    L = ring.L
    for row in range(counts.size):
        cut = _fill_start(ring, first + row, whole, kept, z)
        k = cut.k_minus
        z[k] -= ONE  # which makes the heights the levels, whose lowest two are the walls
        left = min((k - cut.pi0) % L, (k - cut.pi1) % L)
        right = min((cut.pi0 - k) % L, (cut.pi1 - k) % L)
        for i in range(left + right):
            site = k - left + i
            space.level[i] = z[site - L * (site >= L)]  # negative indices wrap
        counts[row] = states_of_loop(space, left + right, left, counts[row]) if left else 1


def searched_states(ring: Ring, cap: int) -> int:
    """Return the number of states of a given ring, or cap + 1, found by visiting each.

    Levels may tie.
    """
    whole, kept, z = allocate_ring(ring.L), allocate_extremes(ring.L), np.empty(ring.L, np.int64)
    numbers = np.empty(2 * (ring.L + -ring.L % WORD), np.int64)
    draw_tiles(Stream(0, FINGERPRINT, ring.L, 0), 1, numbers)
    z_max = _start_of_search(ring, whole, kept, z)
    return _search(z, z_max, (numbers[: ring.L], numbers[-ring.L :]), cap)


def _has_ties(ring: Ring) -> bool:
    """Tell whether two ω are equal.

    Phases that we draw ourselves have 53 random bits, and never tie.
    """
    omega = np.sort(ring.given[: ring.L] & FRACTION)
    return bool((omega[1:] == omega[:-1]).any())


def state_counts(ring: Ring, first: int, n: int, cap: int) -> Ints:
    """Count the states of each realization. A count above `cap` is given as cap + 1."""
    if _has_ties(ring):
        return np.full(n, searched_states(ring, cap))
    whole, kept, z = allocate_ring(ring.L), allocate_extremes(ring.L), np.empty(ring.L, np.int64)
    counts = np.full(n, cap)
    _fill_counts(ring, first, whole, kept, z, allocate_workspace(ring.L), counts)
    return counts
