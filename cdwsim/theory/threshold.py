"""The threshold-to-threshold evolution: the paper's limit laws, and the exact law at finite L."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .arguments import Floats, nonnegative, ring_size

_PHI_SERIES = [2 * (k + 1) / math.factorial(k + 4) for k in range(20)]


def phi(u: ArrayLike) -> Floats:
    """Return the scaling function Φ(u) = lim E Σ(u/L)/L² of the way from m⁻ to m⁺.

    Parameters
    ----------
    u : array_like
        The scaled distance to threshold xL, 0 or more.

    Returns
    -------
    float or numpy.ndarray
        (6 − 4u + u² − (6 + 2u)e^(−u))/u⁴, in the shape of `u`.

    Examples
    --------
    >>> print(f"{phi(0):.6f} {phi(1):.6f}")
    0.083333 0.056964
    """
    u = nonnegative("u", u)
    r = 1 / np.maximum(u, 1)
    closed = r**2 * (1 - 4 * r + 6 * r**2 - (6 * r + 2) * r * np.exp(-u))
    series = np.polynomial.polynomial.polyval(-np.minimum(u, 1), _PHI_SERIES)
    return np.where(u < 1, series, closed)[()]  # the closed form cancels at small u


def _over_width(s: Floats, u: Floats, weight: Callable[[Floats], Floats]) -> Floats:
    """Return ∫ f(z) weight(√(z² − 4s)) dt along z = 2√s cosh t ≤ 1, for 0 < s ≤ ¼.

    f(z) = e^(−zu) (2 + 4u(1 − z) + u²(1 − z)²) is the joint density of the two extents −j_L/L and
    j_R/L, whose sum is z. The panels halve towards the upper end, where e^(−zu) drops.
    """
    nodes, weights = np.polynomial.legendre.leggauss(24)
    edges = np.r_[1 - 0.5 ** np.arange(11), 1]
    halves = np.diff(edges)[:, None] / 2
    nodes, weights = (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()

    s, u = s[..., None], u[..., None]
    z0 = 2 * np.sqrt(s)
    span = (1 - 4 * s) / (1 + z0)  # 1 − z0, without cancellation
    t_max = 2 * np.arcsinh(np.sqrt(np.minimum(span, 45 / np.maximum(u, 45)) / (2 * z0)))
    t = t_max * nodes
    rise = 2 * z0 * np.sinh(t / 2) ** 2  # z − z0
    rest = u * (span - rise)
    f = np.exp(-u * (z0 + rise)) * (2 + 4 * rest + rest**2)
    return np.sum(t_max * weights * f * weight(z0 * np.sinh(t)), axis=-1)


def density(s: ArrayLike, u: ArrayLike) -> Floats:
    """Return the density p_u(s) of s = Σ(u/L)/L² as L → ∞.

    It is infinite at s = 0, and 0 outside [0, ¼].

    Parameters
    ----------
    s : array_like
        The scaled size Σ/L².
    u : array_like
        The scaled distance to threshold xL, 0 or more.

    Returns
    -------
    float or numpy.ndarray
        p_u(s), in the shape to which the arguments broadcast.

    Examples
    --------
    >>> print(f"{density(0.1, 0):.5f}")
    4.12687
    """
    s = np.asarray(s, float)
    inside = _over_width(
        np.where(s <= 0, 0.25, np.minimum(s, 0.25)), nonnegative("u", u), np.ones_like
    )
    return np.where(s == 0, np.inf, 2 * inside)[()]


def survival(s: ArrayLike, u: ArrayLike) -> Floats:
    """Return the chance that Σ(u/L)/L² exceeds s, as L → ∞.

    Its differences give the bins of a histogram.

    Parameters
    ----------
    s : array_like
        The scaled size Σ/L².
    u : array_like
        The scaled distance to threshold xL, 0 or more.

    Returns
    -------
    float or numpy.ndarray
        The integral of p_u above s, in the shape to which the arguments broadcast.

    Examples
    --------
    >>> print(f"{survival(0, 1):.5f} {survival(0.1, 1):.5f}")
    1.00000 0.20431
    """
    inside = np.clip(np.asarray(s, float), 1e-300, 0.25)
    return _over_width(inside, nonnegative("u", u), np.square)[()]


def limit_survival(a: ArrayLike) -> Floats:
    """Return the chance that u²s exceeds a as u → ∞, where its density is 2K₀(2√a).

    Parameters
    ----------
    a : array_like
        The level, 0 or more.

    Returns
    -------
    float or numpy.ndarray
        2√a K₁(2√a), in the shape of `a`.

    Examples
    --------
    >>> print(f"{limit_survival(1):.5f}")
    0.27973
    """
    root = 2 * np.sqrt(np.maximum(nonnegative("a", a), 1e-300))
    return (root * special.k1(root))[()]


def _mean_inverse(N: Floats, x: Floats) -> Floats:
    """Return E 1/((B + 3)(B + 4)) for B ~ Binomial(N, x), from its inverse factorial moments."""
    moment, total = 1 / ((N + 1) * x), np.zeros_like(x)
    for k, coefficient in ((2, 1), (3, -4), (4, 6)):
        moment = moment / ((N + k) * x)
        total = total + coefficient * moment * special.betainc(k, N + 1, x)
    return total


def mean_size(L: ArrayLike, x: ArrayLike) -> Floats:
    """Return the exact mean number of jumps Σ(x) from m⁻, up to a distance x from threshold.

    K = min(B + 2, L) sites have a level of at most x, where B ~ Binomial(L − 1, x), and given K the
    mean is (L + 1)(L − K)/((K + 1)(K + 2)).

    Parameters
    ----------
    L : array_like
        The number of sites of the ring, 3 or more.
    x : array_like
        The distance to threshold, 0 or more.

    Returns
    -------
    float or numpy.ndarray
        E Σ(x), in the shape to which the arguments broadcast.

    Examples
    --------
    >>> print(f"{mean_size(8, 0):.6f} {mean_size(8, 0.1):.6f}")
    4.500000 3.153763
    """
    N, x = np.broadcast_arrays(ring_size(L) - 1, np.clip(nonnegative("x", x), 1e-30, 1))
    expected_above = N * (1 - x)
    closed = expected_above * _mean_inverse(N - 1, x) - _mean_inverse(N, x)
    closed += x**N / ((N + 3) * (N + 4))

    # That cancels where few sites are above x, so there sum over their number D = N − B.
    direct, ways = np.zeros_like(x), np.minimum(expected_above, 4)
    for D in range(2, 40):
        B = np.maximum(N - D, 0)
        ways = ways * np.minimum(np.maximum(N - D + 1, 0) * (1 - x), 4) / D
        direct += ways * x**B * (D - 1) / ((B + 3) * (B + 4))
    return ((N + 2) * np.where(expected_above < 4, direct, closed))[()]


def mean_avalanches(L: ArrayLike) -> Floats:
    """Return the exact mean number of avalanches from m⁻ to m⁺, which tends to 2 ln L + 2γ − 4.

    Parameters
    ----------
    L : array_like
        The number of sites of the ring, 3 or more.

    Returns
    -------
    float or numpy.ndarray
        2H_{L−1} − 4 + 4/L, where H is the harmonic number, in the shape of `L`.

    Examples
    --------
    >>> print(f"{mean_avalanches(1024):.6f}")
    11.020304
    """
    L = ring_size(L)
    return (2 * (special.digamma(L) + np.euler_gamma) - 4 + 4 / L)[()]
