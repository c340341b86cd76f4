"""How the heights of a lattice answer to its shape in the full model.

The heights are the toy model's, smoothed: z = K ∗ Δ(m + α), where K = λ(λ − Δ)⁻¹ is positive and
adds up to 1. So a jump adds R = ΔK round its site. R is rounded to fixed point once, and its centre
is then set so that it sums to exactly zero. From there on jumps are exact, and commute.

A jump adds only the *near* part of R, which is Δ of K with its tail cut off. That gives *rough*
heights. They differ from the true ones by the tail of K times Δm, which is bounded however many
jumps are made. Only a site within that *margin* of a ceiling needs the *far* part too.

Nothing here calls the C library, whose last digits differ between machines.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel
from cdwsim.engine.compiling.lanes import WIDTH
from cdwsim.engine.fixed import MAX_HEIGHT, ONE, Floats, Ints
from cdwsim.engine.lattice.torus import Torus, laplacian, neighbour, torus_of
from cdwsim.engine.stencils import Stencil, stencil_of

_ROUNDING = 2**-32  # of R, as a weight of K. It is far more than all its roundings add up to.


class LatticeResponse(NamedTuple):
    kicks: Ints  # R in a box, whose centre is at half its shape
    near: Stencil  # without its centre
    far: Stencil
    drop: int  # by which a jump lowers its own rough height
    doubt: float  # the margin, for each unit by which the heights can change


@inline
def _sweep(
    torus: Torus, degree: int, shares: tuple[float, ...], z: Floats, toy: Ints, out: Floats
) -> None:
    of_toy, of_neighbours, of_last = shares
    for site in range(z.size):
        total = 0.0
        for direction in range(0, degree, 2):  # in pairs, so that a mirror changes no bit
            total += z[neighbour(torus, site, direction)] + z[neighbour(torus, site, direction + 1)]
        out[site] = of_toy * toy[site] + of_neighbours * total + of_last * out[site]


@kernel
def _smooth(torus: Torus, lam: float, toy: Ints, z: Floats, last: Floats) -> None:
    """Solve (λ − Δ)z = λ·toy by Richardson's second-order iteration. Both arrays start at 0."""
    own, each = lam / (lam + torus.degree), 1 / (lam + torus.degree)
    omega = 2 / (1 + math.sqrt(own * (2 - own)))
    shares, gain = (omega * own, omega * each, 1 - omega), omega * each * torus.degree / 2
    error = 1.0
    while error > 2.0**-60:
        for _ in range(2):
            allow_interrupt(z.size)
            if torus.degree == 4:  # a constant lets the compiler unroll the neighbours
                _sweep(torus, 4, shares, z, toy, last)
            else:
                _sweep(torus, torus.degree, shares, z, toy, last)
            z, last, error = last, z, error * gain


def smoothed(toy: Ints, lam: float) -> Ints:
    """Return K ∗ toy, or raise OverflowError if a height is out of range."""
    z = np.zeros(toy.size)
    _smooth(torus_of(toy.shape), lam, toy.ravel(), z, np.zeros(toy.size))
    if max(z.max(), -z.min()) > MAX_HEIGHT * ONE:
        raise OverflowError("a height is out of range")
    return np.rint(z, out=z).astype(np.int64).reshape(toy.shape)


def reach_of(lam: float) -> int:
    """Return the distance at which K is below the last bit. Along an axis it falls as on a ring."""
    eta = 1 / (1 + lam / 2 + math.sqrt(lam) * math.sqrt(1 + lam / 4))
    reach, weight = 1, eta
    while weight * ONE > 0.25:
        reach, weight = reach + 1, weight * eta
    return reach


def _kicks(shape: tuple[int, ...], lam: float) -> Ints:
    """Solve for R on the lattice itself, or on a smaller one whose far side no jump reaches."""
    jump = np.zeros(np.minimum(shape, 2 * reach_of(lam) + 3), np.int64)
    centre = tuple(np.array(jump.shape) // 2)
    jump[centre] = ONE
    R = smoothed(laplacian(jump), lam).clip(min=0)
    R[centre] = -R.sum()
    return R


def stride_of(shape: tuple[int, ...]) -> int:
    """Return how far apart the lines lie in a pile, where each begins with a whole vector.

    With an even number of vectors, the rows of a stencil would compete for few places in the cache.
    """
    return WIDTH * (-(-shape[-1] // WIDTH) | 1)


def _tail_weight(shape: tuple[int, ...], lam: float) -> float:
    """Return the weight of K that may be cut off. It decides the speed, and no result.

    With this much, the far sums take about as long as a wider near part would. A plane can afford
    more of them, since its waves grow with its side.
    """
    sites, degree = math.prod(shape), 2 * len(shape)
    jumps_a_site = 2 + (math.sqrt(sites) / 16 if degree == 4 else 0)
    return min(0.03 * jumps_a_site / sites / (1 + 2 * degree / lam), 2**-12)


@lru_cache(maxsize=2)
def response_of(shape: tuple[int, ...], lam: float) -> LatticeResponse:
    R = _kicks(shape, lam)
    centre = tuple(np.array(R.shape) // 2)
    K = R / lam
    K[centre] += ONE
    rising = np.sort(K, axis=None)
    n_cut = np.searchsorted(np.cumsum(rising), ONE * _tail_weight(shape, lam))
    is_near = rising[n_cut] <= K
    tail = K[~is_near].sum() / ONE + _ROUNDING

    near = laplacian(np.rint(K * is_near).astype(np.int64))
    far = stencil_of(R - near, shape, stride_of(shape))
    drop, near[centre] = -int(near[centre]), 0
    doubt = float(tail * (1 + 4 * R.ndim / lam))  # since Δm = (1 − Δ/λ) of the change in z
    return LatticeResponse(R, stencil_of(near, shape, stride_of(shape)), far, drop, doubt)
