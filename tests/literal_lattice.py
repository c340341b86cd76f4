"""Either model on a torus, wave by wave, on exact integers. It knows of no sandpile."""

import math
from fractions import Fraction
from functools import cache

import numpy as np


def laplacian(v):
    return sum(np.roll(v, 1, axis) - 2 * v + np.roll(v, -1, axis) for axis in range(v.ndim))


class Torus:
    """Heights are counted in `unit`, the common denominator of the phases."""

    def __init__(self, alpha):
        alpha = np.array([Fraction(a) for a in np.ravel(alpha)]).reshape(np.shape(alpha))
        self.unit = math.lcm(*(a.denominator for a in alpha.flat))
        self.curvature = laplacian(np.vectorize(int, otypes=[object])(alpha * self.unit))
        self.flat = np.zeros(alpha.shape, int)

    def heights(self, m):
        return laplacian(m).astype(object) * self.unit + self.curvature

    def wave(self, m):
        """Jump the top site, and then round by round all that exceed its height."""
        z, rounds = self.heights(m), 0
        due = np.arange(m.size).reshape(m.shape) == z.argmax()
        while due.any():
            m, rounds = m + due, rounds + 1
            due = self.heights(m) > z.max()
        return m, rounds

    def states(self, m):
        """m, and the state after each wave, up to the one whose wave moves every site."""
        path = [m]
        while not ((following := self.wave(path[-1])[0]) > path[-1]).all():
            if (following > path[0]).all() and self._has_come_round(path, following):
                break
            path.append(following)
        return path

    @staticmethod
    def _has_come_round(path, m):
        """Where sites tie for the top, it takes several waves to move every site."""
        return any(np.ptp(m - earlier) == 0 for earlier in path)

    def steps(self, m):
        """The first state with each max z, and that height."""
        firsts = {}
        for state in self.states(m):
            firsts.setdefault(self.heights(state).max(), state)
        return list(firsts.values()), list(firsts)

    def history(self, m):
        path, tops = self.steps(m)
        return [(top - tops[-1]) / self.unit for top in tops], [(s - m).sum() for s in path]


@cache
def smoothing(shape, lam):
    """λ(λ − Δ)⁻¹ as a matrix of whole numbers, and their denominator. Gauss's method finds it."""
    identity = np.eye(math.prod(shape), dtype=int).astype(object)
    delta = np.array([laplacian(row.reshape(shape)).ravel() for row in identity])
    rows = np.hstack([lam * identity - delta, lam * identity[:, :1]]) * Fraction(1)
    for k in range(len(rows)):
        rows[k] /= rows[k, k]
        for other in np.flatnonzero(rows[:, k]):
            if other != k:
                rows[other] -= rows[other, k] * rows[k]
    unit = math.lcm(*(weight.denominator for weight in rows[:, -1]))
    K = np.array([int(weight * unit) for weight in rows[:, -1]], object).reshape(shape)
    axes = range(len(shape))
    return np.array([np.roll(K, site, axes).ravel() for site in np.ndindex(shape)]), unit


class FullTorus(Torus):
    """The heights λỹ solve (λ − Δ)ỹ = Δ(m + α) exactly, so they keep every tie."""

    def __init__(self, alpha, lam):
        self.toy = Torus(alpha)
        self.matrix, unit = smoothing(np.shape(alpha), Fraction(lam))
        self.unit, self.flat = unit * self.toy.unit, self.toy.flat

    def heights(self, m):
        return (self.matrix @ self.toy.heights(m).ravel()).reshape(m.shape)


def exact(alpha):
    """Typed decimals stand for themselves, and any other float for its exact value."""
    are_decimals = all(round(a, 9) == a for a in np.ravel(alpha).tolist())
    read = (lambda a: Fraction(str(a))) if are_decimals else Fraction
    return np.array([read(a) for a in np.ravel(alpha).tolist()]).reshape(np.shape(alpha))


def pulled(alpha, K):
    """One period, round by round: the wells at w = 0, each avalanche, and when each site jumps."""
    alpha = exact(alpha)

    def thresholds(m):
        return m + alpha - K * laplacian(m + alpha)

    m = np.zeros(alpha.shape, object)
    w = math.floor(thresholds(m).min())
    while not m.all():  # w advances a unit at a time, or past all those in which nothing is due
        w = max(w + 1, math.floor(thresholds(m).min()))
        while (due := thresholds(m) < w).any():
            m = m + due
    m = start = m - w
    avalanches, (label, round_of) = [], np.full((2, *alpha.shape), -1)
    while (w := thresholds(m).min()) < 1:
        before, rounds = m, 0
        while (due := thresholds(m) <= w).any():
            label[due], round_of[due] = len(avalanches), rounds
            m, rounds = m + due, rounds + 1
        avalanches.append((w, (m - before).sum(), rounds))
    lead = (start + alpha).sum() + sum(size * (Fraction(1, 2) - w) for w, size, _ in avalanches)
    return start, avalanches, (label, round_of), lead / alpha.size / K


def velocity(alpha, m_at_threshold, f):
    """From the flat start, round by round, until the heights repeat."""
    alpha, m, seen = exact(alpha), np.zeros(np.shape(alpha), object), {}
    ceiling = laplacian(m_at_threshold.astype(object) + alpha).max() - exact([f])[0]
    room = np.vectorize(math.floor)(ceiling - laplacian(alpha))
    while (key := tuple(laplacian(m).flat)) not in seen:
        seen[key] = len(seen), m.flat[0]
        m = m + (laplacian(m) > room)
    return Fraction(int(m.flat[0] - seen[key][1]), len(seen) - seen[key][0])
