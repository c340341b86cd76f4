"""Exact moments of the threshold state at finite L.

They follow from one fact: the ζ_i − ζ_π(0) are L − 1 independent uniforms, and Σζ = −1.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Floats, nonnegative, ring_size


def z_max_mean(L: ArrayLike) -> Floats:
    """Return the exact mean of z⁺_max, the greatest height at threshold, on a ring.

    So E F_th tends to λ(1 − η)/2, with a bias of order 1/L.

    Parameters
    ----------
    L : array_like
        The number of sites of the ring, 3 or more.

    Returns
    -------
    float or numpy.ndarray
        ½ + 1/(2L) − 1/L², in the shape of `L`.

    Examples
    --------
    >>> print(f"{z_max_mean(10):.4f}")
    0.5400
    """
    L = ring_size(L)
    return (1 / 2 + 1 / (2 * L) - 1 / L**2)[()]


def z_max_variance(L: ArrayLike) -> Floats:
    """Return the exact variance of z⁺_max on a ring, which tends to 1/(12L).

    Parameters
    ----------
    L : array_like
        The number of sites of the ring, 3 or more.

    Returns
    -------
    float or numpy.ndarray
        The variance, in the shape of `L`.

    Examples
    --------
    >>> print(f"{12 * 1000 * z_max_variance(1000):.4f}")
    0.9990
    """
    L = ring_size(L)
    p = 1 - 1 / L  # the chance that π(1) holds the maximum
    return (p / (12 * L) + p * (2 - p) / (L * (L + 1)) - (p / L) ** 2)[()]


def strain_covariance_limit(t: ArrayLike) -> Floats:
    """Return the paper's covariance of two strains, each times √(12/L), as L → ∞.

    A strain is m⁺_{i+1} − m⁺_i.

    Parameters
    ----------
    t : array_like
        The distance between the two, over L: from 0 to 1.

    Returns
    -------
    float or numpy.ndarray
        (1 − 6t + 6t²)/12, in the shape of `t`.

    Examples
    --------
    >>> print(f"{strain_covariance_limit(0.5):.5f}")
    -0.04167
    """
    t = nonnegative("t", t)
    return ((1 - 6 * t + 6 * t**2) / 12)[()]


def strain_covariance(L: ArrayLike, distance: ArrayLike) -> Floats:
    """Return the exact covariance of two strains, each times √(12/L), on a ring of L sites.

    Parameters
    ----------
    L : array_like
        The number of sites of the ring, 3 or more.
    distance : array_like
        The number of sites between the two, from 0 to L − 1.

    Returns
    -------
    float or numpy.ndarray
        The covariance, in the shape to which the arguments broadcast.

    Examples
    --------
    >>> print(f"{strain_covariance(1000, 500):.5f}")
    -0.04225
    """
    L, d = ring_size(L), nonnegative("distance", distance)
    z_variance = 1 / 12 + 13 / (12 * L) - 7 / (6 * L**2)
    from_heights = z_variance * (L**2 - 1 - 6 * d * (L - d)) / (12 * (L - 1))
    from_phases = (2 * (d == 0) - (np.minimum(d, L - d) == 1)) / 12
    return (12 / L * (from_heights + from_phases))[()]
