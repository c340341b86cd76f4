"""The avalanches of one period of a spring, which are the trees of a random spanning forest."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Floats, ring_size


def _positive(stiffness: ArrayLike) -> float:
    kappa = np.asarray(stiffness, float)
    if kappa.ndim or not 0 < kappa < np.inf:
        raise ValueError(f"stiffness must be one number above 0, not {stiffness!r}")
    return float(kappa)


def spring_avalanches(shape: Sequence[int], stiffness: float) -> tuple[float, float]:
    """Return the exact mean and variance of the number of avalanches in a period.

    That number is a sum of independent coins with the chances κ/(κ + μ), one for each eigenvalue μ
    of −Δ.

    Parameters
    ----------
    shape : sequence of int
        The sites along each axis, such as (L,) for a ring. Each is 3 or more.
    stiffness : float
        That of the spring, κ.

    Returns
    -------
    mean, variance : float
        Those over uniform phases.

    Examples
    --------
    >>> print("{:.6f} {:.6f}".format(*spring_avalanches((3, 3), 1 / 2)))
    1.879121 0.773820
    """
    kappa, sides = _positive(stiffness), ring_size(shape).astype(int).ravel()
    along = (4 * np.sin(np.pi * np.arange(L) / L) ** 2 for L in sides)
    eigenvalues = sum(np.ix_(*along), np.zeros(()))
    chance = kappa / (kappa + eigenvalues)
    return float(chance.sum()), float(np.sum(chance**2 * eigenvalues) / kappa)


def spring_sizes(L: int, stiffness: float) -> Floats:
    """Return the exact mean number of avalanches of each size in a period, on a ring.

    It is L κ² s sinh((L − s)θ)/(Z sinh θ) for s < L, and κL²/Z for s = L. Here cosh θ = 1 + κ/2
    and Z = 2 cosh Lθ − 2.

    Parameters
    ----------
    L : int
        The number of sites, 3 or more.
    stiffness : float
        That of the spring, κ.

    Returns
    -------
    numpy.ndarray, shape (L,)
        The mean numbers for s = 1 to L.

    Examples
    --------
    >>> print(f"{spring_sizes(5, 1 / 3).sum():.6f}")
    1.557377
    """
    kappa, L = _positive(stiffness), int(ring_size(L))
    theta, s = 2 * math.asinh(math.sqrt(kappa) / 2), np.arange(1, L + 1)
    Z = math.expm1(-L * theta) ** 2  # this and the sinh are over e^(Lθ), which would overflow
    sinh = -np.exp(-s * theta) * np.expm1(-2 * (L - s) * theta) / 2
    numbers = L * kappa**2 * s * sinh / (Z * math.sinh(theta))
    numbers[-1] = kappa * L**2 * math.exp(-L * theta) / Z
    return numbers
