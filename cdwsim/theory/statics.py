"""Exact moments of the threshold state at finite L.

They follow from one fact: the ζ_i − ζ_π(0) are L − 1 independent uniforms, and Σζ = −1.
"""

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Floats, nonnegative, ring_size


def z_max_mean(L: ArrayLike) -> Floats:
    """E z⁺_max, so that E F_th tends to λ(1 − η)/2 with a bias of order 1/L."""
    L = ring_size(L)
    return (1 / 2 + 1 / (2 * L) - 1 / L**2)[()]


def z_max_variance(L: ArrayLike) -> Floats:
    """Var z⁺_max, which tends to 1/(12L)."""
    L = ring_size(L)
    p = 1 - 1 / L  # the chance that π(1) holds the maximum
    return (p / (12 * L) + p * (2 - p) / (L * (L + 1)) - (p / L) ** 2)[()]


def strain_covariance_limit(t: ArrayLike) -> Floats:
    """The paper's covariance of the strains times √(12/L), at distance tL."""
    t = nonnegative("t", t)
    return ((1 - 6 * t + 6 * t**2) / 12)[()]


def strain_covariance(L: ArrayLike, distance: ArrayLike) -> Floats:
    """The exact covariance of the strains times √(12/L), so many sites apart (0 to L − 1)."""
    L, d = ring_size(L), nonnegative("distance", distance)
    z_variance = 1 / 12 + 13 / (12 * L) - 7 / (6 * L**2)
    from_heights = z_variance * (L**2 - 1 - 6 * d * (L - d)) / (12 * (L - 1))
    from_phases = (2 * (d == 0) - (np.minimum(d, L - d) == 1)) / 12
    return (12 / L * (from_heights + from_phases))[()]
