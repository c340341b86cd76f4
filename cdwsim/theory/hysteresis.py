"""The exact mean number of states that hysteresis reaches. See docs/physics/hysteresis.md."""

from __future__ import annotations

import math

from numpy.typing import ArrayLike
from scipy import special

from .arguments import Floats, ring_size

STATES_EXPONENT = (math.sqrt(17) - 1) / 2


def mean_states(L: ArrayLike) -> Floats:
    """Return the exact mean number of states that whole avalanches, up or down, reach from m⁻.

    It grows as 0.1064134 L^`STATES_EXPONENT`, and not as the L^(3/2) that the paper cites.

    Parameters
    ----------
    L : array_like
        The number of sites of the ring, 3 or more.

    Returns
    -------
    float or numpy.ndarray
        The mean, in the shape of `L`.

    Examples
    --------
    >>> print(f"{mean_states(4):.6f} {mean_states(1024):.4f}")
    1.666667 5352.8675
    """
    L = ring_size(L)
    total = 1 / L
    for root in (math.sqrt(17), -math.sqrt(17)):
        rho = (5 + root) / 2
        # poch(L + 1, ρ − 3) is Γ(L − 2 + ρ)/L!, without the overflow of either.
        total = total + (1 + 7 / root) / 2 * special.poch(L + 1, rho - 3) / math.gamma(rho)
    return total[()]
