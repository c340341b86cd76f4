"""The flat start as L → ∞, where the stretches that have moved merge as an additive coalescent.

Throughout, v = x√L, t = √12·v, and J_k(t) = ∫₀^∞ s^k exp(−ts − s²/2) ds.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .arguments import Floats, nonnegative

_FAR = 4  # beyond this t the recurrence for J_k cancels, and Gauss and Laguerre's rule takes over


def _J(k: int, v: ArrayLike) -> Floats:
    t = math.sqrt(12) * nonnegative("v", v)
    near, inverse = np.minimum(t, _FAR), 1 / np.maximum(t, _FAR)
    before = math.sqrt(math.pi / 2) * special.erfcx(near / math.sqrt(2))
    J = 1 - near * before
    for order in range(1, k):
        before, J = J, order * before - near * J
    nodes, weights = special.roots_laguerre(40)
    integrand = nodes**k * np.exp(-((nodes * inverse[..., None]) ** 2) / 2)
    return np.where(t < _FAR, J, inverse ** (k + 1) * np.sum(weights * integrand, axis=-1))


def psi(v: ArrayLike) -> Floats:
    """Return the scaling function Ψ(v) of the polarization from the flat start. It is proved.

    Ψ(v) = lim E P(v/√L)/L^(3/2) = ∫₀^∞ s² e^(−ts − s²/2) ds/(24√12), where t = √12·v.

    Parameters
    ----------
    v : array_like
        The scaled distance to threshold x√L, 0 or more.

    Returns
    -------
    float or numpy.ndarray
        Ψ(v), in the shape of `v`.

    Examples
    --------
    >>> print(f"{psi(0):.7f} {psi(1):.7f}")
    0.0150750 0.0003948
    """
    return (_J(2, v) / (24 * math.sqrt(12)))[()]


def psi_correction(v: ArrayLike) -> Floats:
    """Return Ψ₁(v), the next term in E P ≈ L^(3/2) Ψ(v) + L Ψ₁(v). It is a heuristic.

    Ψ₁ = J₁/12 − J₃/24 + t J₄/48, where J_k = ∫₀^∞ s^k e^(−ts − s²/2) ds and t = √12·v.

    Parameters
    ----------
    v : array_like
        The scaled distance to threshold x√L, 0 or more.

    Returns
    -------
    float or numpy.ndarray
        Ψ₁(v), in the shape of `v`.

    Examples
    --------
    >>> print(f"{psi_correction(0.1):.6f}")
    0.024032
    """
    t = math.sqrt(12) * np.minimum(nonnegative("v", v), 1e200)  # so that v = ∞ gives 0
    # Since J₃ = 2J₁ − tJ₂, this is the same, and has no difference that cancels at t = 0.
    return (t * (2 * _J(2, v) + _J(4, v)) / 48)[()]


def correlation_length(v: ArrayLike) -> Floats:
    """Return the limit of E ξ/L from the flat start, which is ∫₀^∞ s e^(−ts − s²/2) ds.

    Here t = √12·v, and ξ = Σℓ²/L is the length of the stretch through a typical site. The limit
    falls as 1/(12v²), so ν = 2. It is proved for the straight pieces of the hull, and measured for
    the active regions.

    Parameters
    ----------
    v : array_like
        The scaled distance to threshold x√L, 0 or more.

    Returns
    -------
    float or numpy.ndarray
        The limit, in the shape of `v`.

    Examples
    --------
    >>> print(f"{correlation_length(0):.6f} {correlation_length(1):.6f}")
    1.000000 0.068177
    """
    return _J(1, v)[()]


def regions_longer(y: ArrayLike, v: ArrayLike) -> Floats:
    """Return the limit of the mean number of stretches that are longer than yL.

    It follows from the law Z²/(Z² + 12v²) of the share of the ring that the stretch through a given
    site has, where Z is standard normal. It is proved and measured as `correlation_length` is.

    Parameters
    ----------
    y : array_like
        The share of the ring, 0 or more.
    v : array_like
        The scaled distance to threshold x√L, 0 or more.

    Returns
    -------
    float or numpy.ndarray
        The mean number, in the shape that `y` and `v` broadcast to.

    Examples
    --------
    >>> print(f"{regions_longer(0.1, 1):.4f}")
    1.5268
    """
    y, t = nonnegative("y", y), math.sqrt(12) * nonnegative("v", v)
    with np.errstate(divide="ignore", invalid="ignore"):
        odds = y / (1 - y)
        Z = t * np.sqrt(odds)  # at which the stretch through a site has the share y
        J_1 = _J(1, np.nan_to_num(Z) / math.sqrt(12))
        others = math.sqrt(2 / math.pi) * t / np.sqrt(odds) * np.exp(-(Z**2) / 2) * J_1
        number = special.erfc(Z / math.sqrt(2)) + others
    # At threshold there is one stretch. Anywhere else the limit has infinitely many short ones.
    return np.select([y >= 1, t == 0, y == 0, t == np.inf], [0, 1, np.inf, 0], number)[()]
