"""The law of max G, which is the limit law of the flat start's P(0)·√(12/L³). It is proved."""

from __future__ import annotations

import math
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .arguments import Floats, nonnegative, whole

MEAN_MAX_G = math.sqrt(2 * math.pi) / 48

_LAST_FLOAT = 3100  # a moment of higher order is too large for a float
# The density is expanded in Laguerre polynomials of 400y, with the weight y⁸ exp(−400y).
_TERMS, _RATE, _POWER = 100, 400, 8
# Beyond y = 0.3 it is Rice's formula times a series in 1/(360y²), whose coefficients were matched
# to the moments of high order.
_TAIL_FROM, _TAIL = 0.3, (1, -1 / 20, -3 / 800)
_RICE = math.sqrt(60) / (2 * math.pi)


def _moments(last: int) -> tuple[Any, list[Any]]:
    """Return the moments up to this order in 100 digits, after the mpmath context of those."""
    import mpmath

    mp = mpmath.MPContext()  # the global one is the user's, and is shared between threads
    mp.dps = 100
    omega = [mp.mpf(-0.5)]  # which gives ω₁ = 1 and the moment of order 0
    for k in range(1, last + 1):
        pairs = mp.fdot(omega[1:], omega[:0:-1])
        omega.append(2 * (5 * k - 4) * (5 * k - 6) * omega[-1] + pairs)
    front, unit = 4 * mp.sqrt(mp.pi), mp.sqrt(2) / 192
    return mp, [
        front * mp.factorial(k) * omega[k] * unit**k / mp.gamma((5 * k - 1) / 2)
        for k in range(last + 1)
    ]


def max_G_moment(k: ArrayLike) -> Floats:
    """Return E (max G)^k = 4√π k! ω_k (√2/192)^k/Γ((5k − 1)/2). This is proved.

    The numbers ω = 1, 49, 9800, … follow from ω_k = 2(5k − 4)(5k − 6) ω_(k−1) + Σ ω_i ω_(k−i).

    Parameters
    ----------
    k : array_like
        The order, a whole number from 0 on.

    Returns
    -------
    float or numpy.ndarray
        The moments, in the shape of `k`.

    Examples
    --------
    >>> print(f"{max_G_moment(1):.6f} {2160 * max_G_moment(2):.6f}")
    0.052221 7.000000
    """
    orders = [whole("k", order) for order in np.ravel(k)]
    _, moments = _moments(max((order for order in orders if order <= _LAST_FLOAT), default=0))
    values = [float(moments[order]) if order <= _LAST_FLOAT else math.inf for order in orders]
    return np.reshape(values, np.shape(k))[()]


@cache
def _coefficients() -> Floats:
    """Return those of the Laguerre series. Each is a sum that cancels to some 40 digits."""
    mp, moments = _moments(_TERMS)
    row = [moment * _RATE**k / mp.factorial(_POWER + k) for k, moment in enumerate(moments)]
    coefficients = []
    while row:  # the n-th is the n-th difference of that row
        coefficients.append(float(row[0]))
        row = [this - following for this, following in pairwise(row)]
    return np.array(coefficients)


def _body_and_tail(y: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Return y, the argument of the Laguerre series, and that of the tail, each in its range."""
    y = np.asarray(y, float)
    if np.isnan(y).any():
        raise ValueError("y must be a number, not nan")
    return y, _RATE * y.clip(0, _TAIL_FROM), 360 * y.clip(_TAIL_FROM, 2) ** 2


def max_G_density(y: ArrayLike) -> Floats:
    """Return the probability density of max G, which its proved moments determine.

    The result is within 10⁻⁷ of the density. From y = 0.02 on it also has six right digits.

    Parameters
    ----------
    y : array_like
        The value of max G. The density is 0 unless it is positive.

    Returns
    -------
    float or numpy.ndarray
        The density, in the shape of `y`.

    Examples
    --------
    >>> print(f"{max_G_density(0.05):.4f}")
    16.9820
    """
    y, s, w = _body_and_tail(y)
    terms = enumerate(_coefficients())
    series = sum(c * special.eval_genlaguerre(n, _POWER, s) for n, c in terms)
    body = np.maximum(_RATE * s**_POWER * np.exp(-s) * series, 0)
    tail = _RICE * np.sqrt(1440 * w) * np.exp(-w) * sum(c / w**j for j, c in enumerate(_TAIL))
    return np.where(y < _TAIL_FROM, body, tail)[()]


def max_G_survival(y: ArrayLike) -> Floats:
    """Return the chance that max G exceeds y, as the integral of `max_G_density`.

    Parameters
    ----------
    y : array_like
        The level.

    Returns
    -------
    float or numpy.ndarray
        The chance, in the shape of `y`.

    Examples
    --------
    >>> print(f"{max_G_survival(0.1):.5f} {max_G_tail_bound(0.1):.5f}")
    0.03330 0.03368
    """
    y, s, w = _body_and_tail(y)
    terms = enumerate(_coefficients()[1:])
    series = sum(c / (n + 1) * special.eval_genlaguerre(n, _POWER + 1, s) for n, c in terms)
    body = special.gammaincc(_POWER + 1, s) - s ** (_POWER + 1) * np.exp(-s) * series
    tail = _RICE * sum(c * w ** (1 - j) * special.expn(j, w) for j, c in enumerate(_TAIL))
    return np.where(y < _TAIL_FROM, np.minimum(body, 1), tail)[()]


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
    return (_RICE * np.exp(-360 * nonnegative("t", t) ** 2))[()]
