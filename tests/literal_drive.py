"""A ring or a lattice under a force, jump by jump. It knows of no ceiling and no sandpile."""

from fractions import Fraction

import literal
import numpy as np
from literal_lattice import FullTorus, laplacian

HALF = Fraction(1, 2)


class Toy:
    """A particle lies at `scale`·z + F/λ in its well, in exact fractions."""

    model, half = "toy", HALF

    def __init__(self, alpha, strength):
        """λ is chosen so that η is a fraction, and then a force can lie exactly at a cusp."""
        alpha = np.vectorize(Fraction, otypes=[object])(alpha)
        self.alpha, self.curvature = alpha.astype(float), laplacian(alpha)
        if alpha.ndim == 1:
            self.scale = 1 / (3 + Fraction(strength))
            self.lam = (1 - self.scale) ** 2 / self.scale
        else:
            self.lam = 2 * alpha.ndim + Fraction(strength)
            self.scale = 1 / self.lam

    def heights(self, m):
        return laplacian(m).astype(object) + self.curvature

    def force_at_cusp(self, z):
        return self.lam * (HALF - self.scale * z)

    def due(self, m, F):
        y = self.scale * self.heights(m) + F / self.lam
        return (y > self.half).astype(int) - (y < -self.half).astype(int)


class Full(Toy):
    """This works in floats, so a particle within their rounding of its cusp is at it."""

    model, half = "full", 0.5 + 1e-13

    def __init__(self, alpha, strength):
        self.alpha, self.lam = np.array(alpha, float), strength
        self.scale, self._heights = literal.eta(self.lam), literal.full(alpha, self.lam)

    def heights(self, m):
        return np.array(self._heights(m))


class FullLattice(Toy):
    model = "full"

    def __init__(self, alpha, strength):
        self.alpha, self.lam = alpha.astype(float), Fraction(strength)
        self.scale, self._torus = 1 / self.lam, FullTorus(alpha, strength)

    def heights(self, m):
        return self._torus.heights(m) * Fraction(1, self._torus.unit)

    def due(self, m, F):
        """The same in whole numbers, which is far quicker."""
        z = self._torus.heights(m)
        up, down = ((self.lam / 2 - force) * self._torus.unit // 1 for force in (F, -F))
        return (z > up).astype(int) - (-z > down).astype(int)


def settled(system, m, F):
    """While sites are due both ways the most overdue jumps, and of equals the first."""
    m = m.copy()
    while np.ptp(due := system.due(m, F)) == 2:
        overdue = abs(system.scale * system.heights(m) + F / system.lam)
        site = np.argmax(overdue >= overdue.max() - (system.half - HALF))
        m.flat[site] += due.flat[site]
    return m


def at_rest(system, m, F):
    """The wells once no site is due, or None if every site has moved the same way by then."""
    m = settled(system, m, F)
    before = m.copy()
    while (due := system.due(m, F)).any():
        site = min(np.flatnonzero(due), key=abs(m - before).ravel().__getitem__)
        m.flat[site] += due.flat[site]
        if (m != before).all():
            return None
    return m


def after_rounds(system, m, F, rounds):
    for _ in range(rounds):
        m = m + system.due(m, F)
    return m


def below(system, m, level):
    """The least state from m on whose heights are at most this level."""
    m = m.copy()
    while (z := system.heights(m)).max() > level:
        m.flat[z.argmax()] += 1
    return m
