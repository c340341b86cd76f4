"""The flat start as L → ∞. Ψ, and with it E max G, is a heuristic backed by numbers."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .arguments import Floats, nonnegative, whole

MEAN_MAX_G = math.sqrt(2 * math.pi) / 48


def psi(v: ArrayLike) -> Floats:
    """Return the scaling function Ψ(v) of the polarization from the flat start.

    Ψ(v) = lim E P(v/√L)/L^(3/2) = ∫₀^∞ s² e^(−ts − s²/2) ds/(24√12), where t = √12·v. It is a
    heuristic backed by numbers.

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
    t = math.sqrt(12) * nonnegative("v", v)
    small, inverse = np.minimum(t, 6), 1 / np.maximum(t, 6)
    closed = (1 + small**2) * math.sqrt(math.pi / 2) * special.erfcx(small / math.sqrt(2)) - small
    nodes, weights = np.polynomial.laguerre.laggauss(40)  # the closed form cancels at large t
    integrand = nodes**2 * np.exp(-((nodes * inverse[..., None]) ** 2) / 2)
    integral = inverse**3 * np.sum(weights * integrand, axis=-1)
    return (np.where(t < 6, closed, integral) / (24 * math.sqrt(12)))[()]


def draw_max_G(n: int, seed: int = 0) -> Floats:
    """Draw from the law of max G, which is the limit law of the flat P(0)·√(12/L³).

    G is the periodic Gaussian process with covariance (1 − 30r² + 60r³ − 30r⁴)/720, whose k-th
    Fourier mode has variance (2πk)⁻⁴. The modes beyond k = 63 hold 10⁻⁶ of the variance.

    Parameters
    ----------
    n : int
        The number of draws.
    seed : int
        The seed of NumPy's generator.

    Returns
    -------
    numpy.ndarray, shape (n,)
        Independent values of max G.

    Examples
    --------
    >>> print(f"{draw_max_G(10_000).mean():.3f} {MEAN_MAX_G:.3f}")
    0.052 0.052
    """
    n = whole("n", n)
    if hasattr(seed, "ndim") and np.ndim(seed) == 0:  # any other seed is NumPy's to judge
        seed = whole("seed", seed)
    generator, points, batch = np.random.default_rng(seed), 256, 4096
    amplitude = np.r_[0, (2 * np.pi * np.arange(1, 64)) ** -2.0] / math.sqrt(2)
    maxima = np.empty(n)
    for first in range(0, n, batch):
        noise = generator.standard_normal((min(batch, n - first), 2 * amplitude.size)).view(complex)
        G = np.fft.irfft(amplitude * noise, points, norm="forward")
        maxima[first : first + batch] = G.max(axis=1)
    return maxima


def max_G_tail_bound(t: ArrayLike) -> Floats:
    """Bound the chance that max G exceeds t, by Rice's mean number of upcrossings.

    Parameters
    ----------
    t : array_like
        The level, 0 or more.

    Returns
    -------
    float or numpy.ndarray
        (√60/2π) e^(−360t²), in the shape of `t`.

    Examples
    --------
    >>> print(f"{max_G_tail_bound(0.1):.5f}")
    0.03368
    """
    return (math.sqrt(60) / (2 * math.pi) * np.exp(-360 * nonnegative("t", t) ** 2))[()]
