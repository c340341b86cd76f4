"""The toy model at a temperature, from its definition: the rates, and their master equation."""

import itertools

import literal
import numpy as np


def _laplacian(v, dim):
    """Along the last `dim` axes, so that any first one can number states."""
    return sum(np.roll(v, 1, a) - 2 * v + np.roll(v, -1, a) for a in range(-dim, 0))


def barrier(offset, lam, s):
    gap = 0.5 - offset
    straight_back = lam * (s / 2 - offset)
    return np.select([gap <= 0, gap < 1 - s], [0, lam * gap**2 / (2 * (1 - s))], straight_back)


def rates(alpha, m, F, lam, T):
    """Of each site's jump up, and of its jump down."""
    scale = literal.eta(lam) if alpha.ndim == 1 else 1 / lam
    offset = scale * _laplacian(m + alpha, alpha.ndim) + F / lam
    return [np.exp(-barrier(sign * offset, lam, 2 * alpha.ndim * scale) / T) for sign in (1, -1)]


def strain(alpha, m):
    y, axes = m + alpha, tuple(range(-alpha.ndim, 0))
    return sum((y - np.roll(y, 1, axis)) ** 2 for axis in axes).mean(axes)


def states_of(ring, reach):
    """All wells within this reach of the first site's, which is taken as 0."""
    others = itertools.product(range(-reach, reach + 1), repeat=ring.size - 1)
    return np.array([(0, *wells) for wells in others])


def rate_matrix(ring, states, F, lam, T):
    """The rate from each state to each other. A jump that would leave the states is left out."""
    number = {tuple(m): k for k, m in enumerate(states)}
    matrix = np.zeros((len(states), len(states)))
    for sign, of_sites in zip((1, -1), rates(ring, states, F, lam, T), strict=True):
        for k, site in np.ndindex(states.shape):
            after = states[k] + sign * (np.arange(ring.size) == site)
            if (other := number.get(tuple(after - after[0]))) is not None:
                matrix[k, other] += of_sites[k, site]
    return matrix


def stationary(matrix):
    """States are eliminated in turn with no subtraction, so that tiny rates keep their digits."""
    matrix, n = matrix.copy(), len(matrix)
    for k in range(n - 1, 0, -1):
        matrix[:k, k] /= matrix[k, :k].sum()
        matrix[:k, :k] += np.outer(matrix[:k, k], matrix[k, :k])
    weights = np.ones(n)
    for k in range(1, n):
        weights[k] = weights[:k] @ matrix[:k, k]
    return weights / weights.sum()


def steady_values(ring, F, lam, T, reach=3):
    states = states_of(ring, reach)
    states = states[np.argsort(strain(ring, states))]
    chance = stationary(rate_matrix(ring, states, F, lam, T))
    up, down = (chance @ rate.mean(1) for rate in rates(ring, states, F, lam, T))
    return {"velocity": up - down, "activity": up + down, "strain": chance @ strain(ring, states)}


def boltzmann_strain(alpha, lam, T, reach):
    """At F = 0, by the weights exp(−E/T) alone."""
    states = states_of(alpha.ravel(), reach).reshape(-1, *alpha.shape)
    stiffness = lam * literal.eta(lam) if alpha.ndim == 1 else 1
    strains = strain(alpha, states)
    return np.average(strains, weights=np.exp(-stiffness / 2 * alpha.size * strains / T))
