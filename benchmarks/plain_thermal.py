"""The baseline at a temperature: kinetic Monte Carlo with a binary tree of all the rates."""

import math

import numpy as np
from numba import njit
from numpy.random import Generator

from cdwsim.engine.fixed import Floats, Ints


@njit(error_model="numpy")
def _rate(offset: float, lam: float, s: float, T: float) -> float:
    gap = 0.5 - offset
    if gap <= 0:
        return 1.0
    barrier = lam * gap**2 / (2 * (1 - s)) if gap < 1 - s else lam * (s / 2 - offset)
    return math.exp(-barrier / T)


@njit(error_model="numpy")
def _update(tree: Floats, up: Floats, site: int, o: float, lam: float, s: float, T: float) -> None:
    up[site] = _rate(o, lam, s, T)
    node = up.size + site
    tree[node] = up[site] + _rate(-o, lam, s, T)
    while node > 1:
        node //= 2
        tree[node] = tree[2 * node] + tree[2 * node + 1]


@njit(error_model="numpy")
def hold(
    z: Floats, neighbours: Ints, F: float, lam: float, T: float, time: float, rng: Generator
) -> tuple[int, int]:
    """Hold a lattice of 2^n sites, and change z. Return the net jumps, and those either way."""
    sites, degree = neighbours.shape
    s, tree, up = degree / lam, np.zeros(2 * sites), np.empty(sites)
    for site in range(sites):
        _update(tree, up, site, (z[site] + F) / lam, lam, s, T)
    net = jumps = 0
    while True:
        time -= rng.standard_exponential() / tree[1]
        if time < 0:
            return net, jumps
        x, node = rng.random() * tree[1], 1
        while node < sites:
            left = tree[2 * node]
            is_right = x >= left
            node, x = 2 * node + is_right, x - left * is_right
        site = node - sites
        sign = 1 if x < up[site] else -1
        net, jumps = net + sign, jumps + 1
        z[site] -= sign * degree
        _update(tree, up, site, (z[site] + F) / lam, lam, s, T)
        for other in neighbours[site]:
            z[other] += sign
            _update(tree, up, other, (z[other] + F) / lam, lam, s, T)
