"""Properties of m⁺ alone, from the closed form."""

from typing import NamedTuple

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, kernel
from cdwsim.engine.compiling.lanes import WIDTH
from cdwsim.engine.fixed import HALF, ONE, Floats, Ints
from cdwsim.engine.randomness.tiles import Ring, aligned, allocate_ring, fill_ring, wrap
from cdwsim.engine.ring.extremes import Extremes, allocate_extremes, omega_of
from cdwsim.engine.ring.thresholds import fill_defects, fill_wells, find_cut

N_PROBES = 16


class StaticRows(NamedTuple):
    S: Ints
    z_max: Floats
    n_defects: Ints
    Sigma: Ints  # from the flat start to threshold
    strain: Ints  # on (realization, strain_sites)
    z: Floats  # on (realization, height_sites)


def strain_sites(L: int) -> Ints:
    """Return sites that are evenly spaced round the ring."""
    return np.arange(N_PROBES) * L // N_PROBES


def height_sites(L: int) -> Ints:
    """Return site 0, its neighbour, and the site farthest from it."""
    return np.array([0, 1, (L + 1) // 2])


@kernel
def _fill_statics(
    ring: Ring,
    first: int,
    whole: Ring,
    kept: Extremes,
    work: tuple[Ints, Ints],
    sites: tuple[Ints, Ints],
    out: StaticRows,
) -> None:
    charge, m = work
    for row in range(out.S.size):
        allow_interrupt(ring.L)
        fill_ring(ring, first + row, whole)
        cut = find_cut(whole, first + row, kept)
        fill_defects(whole, cut, 1, charge)
        allow_interrupt(ring.L)
        Sigma = fill_wells(whole, cut, 1, charge, m)
        allow_interrupt(ring.L)

        n_defects = 0
        for i in range(ring.L):
            n_defects += charge[i] != 0
        out.S[row], out.z_max[row] = cut.S, cut.z_max / ONE
        out.n_defects[row], out.Sigma[row] = n_defects, Sigma
        for k, i in enumerate(sites[0]):
            out.strain[row, k] = m[wrap(i + 1, ring.L)] - m[i]
        for k, i in enumerate(sites[1]):
            out.z[row, k] = (omega_of(whole.given[i]) - HALF + charge[i] * ONE) / ONE


def statics(ring: Ring, first: int = 0, n: int = 1) -> StaticRows:
    L = ring.L
    sites = strain_sites(L), height_sites(L)
    S, n_defects, Sigma = np.empty((3, n), np.int64)
    strain, z = np.empty((n, sites[0].size), np.int64), np.empty((n, sites[1].size))
    out = StaticRows(S, np.empty(n), n_defects, Sigma, strain, z)
    work = aligned(L), aligned(L + WIDTH)
    _fill_statics(ring, first, allocate_ring(L), allocate_extremes(L), work, sites, out)
    return out
