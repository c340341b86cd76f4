"""The threshold state of a lattice with uniform phases, which is a uniform recurrent sandpile."""

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

import numpy as np

Z_MAX_2D = 11 / 8
HEIGHT_PROBABILITIES = (  # in two dimensions, of 0 to 3 grains
    2 / math.pi**2 - 4 / math.pi**3,
    1 / 4 - 1 / (2 * math.pi) - 3 / math.pi**2 + 12 / math.pi**3,
    3 / 8 + 1 / math.pi - 12 / math.pi**3,
    3 / 8 - 1 / (2 * math.pi) + 1 / math.pi**2 + 4 / math.pi**3,
)
DURATION_EXPONENTS = {2: 5 / 4, 3: 1.624}  # by dimension; the second is known only from simulations
DYNAMIC_EXPONENTS = {1: 1.0, **DURATION_EXPONENTS, 4: 2.0}  # with the ring and the mean field

_MOST_ACROSS = 4


@cache
def _connected_subgraphs(shape: tuple[int, ...]) -> list[int]:
    """Count how many sets of edges connect the torus with 0, 1 and 2 edges more than a tree has.

    The edges are decided one by one. All that matters of the earlier ones is which of the sites
    with edges still to come they connect, and how many loops they have closed.
    """
    sites = np.arange(math.prod(shape)).reshape(shape)
    neighbours = (np.roll(sites, 1, axis).ravel().tolist() for axis in range(sites.ndim))
    edges = sorted((max(edge), min(edge)) for along in neighbours for edge in enumerate(along))
    last_edge = {site: k for k, edge in enumerate(edges) for site in edge}
    ways = {(frozenset[frozenset[int]](), 0): 1}
    for k, edge in enumerate(edges):
        done = {site for site in edge if last_edge[site] == k}
        following = defaultdict[tuple, int](int)
        for (groups, loops), count in ways.items():
            a, b = (next((g for g in groups if site in g), frozenset([site])) for site in edge)
            rest = groups - {a, b}
            for touched, closed in (({a, b}, loops), ({a | b}, loops + (a == b))):
                left = [group - done for group in touched]
                is_whole = k == len(edges) - 1 and len(left) == 1
                if closed <= 2 and (is_whole or all(left)):  # else a group is cut off for good
                    following[rest | frozenset(left), closed] += count
        ways = following
    return [sum(n for (_, loops), n in ways.items() if loops == extra) for extra in range(3)]


def torus_z_max(shape: Sequence[int]) -> tuple[float, float]:
    """Return the exact mean and variance of z⁺_max on a ring, or on a narrow torus.

    By Merino's theorem the grains above the fewest, dN − 2d, have the generating function T(1, y).
    That Tutte polynomial's expansion about y = 1 counts connected sets of edges.

    Parameters
    ----------
    shape : sequence of int
        (L,), (L, 3) or (L, 4), with L ≥ 3.

    Returns
    -------
    mean, variance : float
        Those of z⁺_max over uniform phases.

    Examples
    --------
    >>> print("{:.6f} {:.6f}".format(*torus_z_max((3, 3))))
    1.296296 0.040809
    """
    shape = tuple(sorted(map(int, shape), reverse=True))
    if not shape or shape[-1] < 3 or math.prod(shape[1:]) > _MOST_ACROSS:
        raise ValueError(f"shape must be (L,), (L, 3) or (L, 4) with L ≥ 3, not {shape}")
    trees, one_more, two_more = _connected_subgraphs(shape)
    N, d, level = math.prod(shape), len(shape), Fraction(one_more, trees)
    level_variance = Fraction(2 * two_more, trees) + level - level**2
    mean = ((N - 1) * (2 * d - Fraction(1, 2)) - (d * N - 2 * d) - level) / N
    return float(mean), float((level_variance + Fraction(N - 1, 12)) / N**2)
