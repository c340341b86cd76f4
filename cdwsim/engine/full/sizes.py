"""Σ(x) of many rings of the full model, on the grid of x.

One kernel takes ring after ring. It leaves the few whose sites tie at threshold to `to_threshold`,
so the code for ties is compiled only if one occurs.
"""

from typing import NamedTuple

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, kernel, part
from cdwsim.engine.fixed import ONE, Floats, Ints
from cdwsim.engine.full.intervals import Chain, allocate_chain, start_over
from cdwsim.engine.full.response import SIGHT, Response, fill_heights
from cdwsim.engine.full.waves import Descent, allocate_descent, descend, to_threshold
from cdwsim.engine.grid import LEVELS
from cdwsim.engine.lattice.torus import laplacian
from cdwsim.engine.randomness.tiles import Ring, allocate_ring, fill_ring
from cdwsim.engine.ring.extremes import Extremes, allocate_extremes, integer_part
from cdwsim.engine.ring.thresholds import fill_defects, find_cut

# What a jump must pass to each neighbour for the toy model's guess to beat the flat start: λ > 4.3.
_NEAR_THE_TOY = 0.72 * ONE


class SweepSpace(NamedTuple):
    whole: Ring  # its Δα becomes Δm + Δα
    toy: Ring
    kept: Extremes
    z: Ints
    chain: Chain
    descent: Descent


@part
def _guess_lower_threshold(bend: Ints, response: Response, space: SweepSpace) -> None:
    """Add Δm of a state near m⁻ to the ring's Δα.

    The toy model's closed form gives the first guess. It is then applied again to the full model's
    heights in that state, in units of G_0, and so allows for the pull of the neighbours.
    """
    L, toy, charge = bend.size, space.toy, space.z
    for i in range(L):
        toy.given[i] = bend[i]
    for is_second in (False, True):
        if is_second:
            fill_heights(bend, response, space.z)
            for i in range(L):
                toy.given[i] = space.z[i] / response.green[0]
        fill_defects(toy, find_cut(toy, 0, space.kept), -1, charge)
        for i in range(L):
            bend[i] += ONE * (charge[i] - integer_part(toy.given[i]))


@kernel
def _fill_sizes(
    ring: Ring,
    first: int,
    response: Response,
    from_threshold: bool,
    from_toy: bool,
    space: SweepSpace,
    out: tuple[Ints, Floats],
) -> None:
    """Fill each row, unless its sites tie or its steps outgrow the space."""
    L, (whole, _, _, z, chain, descent), (Sigma, z_max) = ring.L, space, out
    bend, (tops, sizes, m) = whole.given, descent
    for row in range(z_max.size):
        allow_interrupt(L)
        fill_ring(ring, first + row, whole)
        if from_toy:
            _guess_lower_threshold(bend[:L], response, space)
        for sign in range(-1 if from_threshold else 1, 2, 2):  # m⁻(α) = −m⁺(−α)
            fill_heights(bend[:L], response, z)
            start_over(chain, z, sign)
            count, is_tied = descend(chain, response, None, descent)
            if is_tied or not count:
                break
            if sign < 0:
                m[L] = m[0]
                for i in range(L):
                    bend[i] -= ONE * (m[i - 1 if i else L - 1] - 2 * m[i] + m[i + 1])
                continue
            at = 0
            for point in range(LEVELS.size - 1, -1, -1):
                while tops[at] - tops[count - 1] > LEVELS[point]:
                    at += 1
                Sigma[row, point] = sizes[at]
            z_max[row] = tops[count - 1] / ONE


def sizes_of_one(bend: Ints, response: Response, from_threshold: bool) -> tuple[Ints, float]:
    """Return Σ on the grid and z⁺_max of any ring, given its Δα."""
    z = np.empty_like(bend)
    fill_heights(bend, response, z)
    if from_threshold:
        fill_heights(bend - ONE * laplacian(to_threshold(-z, response).jumps), response, z)
    tops, sizes, _ = to_threshold(z, response)
    return sizes[np.searchsorted(tops[-1] - tops, -LEVELS)], tops[-1] / ONE


def full_sizes(
    response: Response, from_threshold: bool, ring: Ring, first: int = 0, n: int = 1
) -> tuple[Ints, Floats]:
    """Return Σ on (realization, grid point), and z⁺_max.

    Without ties m⁻ is unique, so any start leads to it. At strong pinning the toy model gives a
    start that is much nearer than the flat state.
    """
    L, whole = ring.L, allocate_ring(ring.L)
    is_generic = ring.source and not ring.source.law  # so that ties have next to no chance
    from_toy = from_threshold and is_generic and response.kick[SIGHT + 1] > _NEAR_THE_TOY
    z, descent = np.empty(L, np.int64), allocate_descent(L, 4 * L + 64)
    space = SweepSpace(whole, allocate_ring(L), allocate_extremes(L), z, allocate_chain(L), descent)
    Sigma, z_max = np.empty((n, LEVELS.size), np.int64), np.full(n, np.nan)
    _fill_sizes(ring, first, response, from_threshold, bool(from_toy), space, (Sigma, z_max))
    for row in np.flatnonzero(np.isnan(z_max)).tolist():
        fill_ring(ring, first + row, whole)
        Sigma[row], z_max[row] = sizes_of_one(whole.given[:L], response, from_threshold)
    return Sigma, z_max
