"""Both thresholds of the toy model, in closed form.

Put the ω on a circle and cut it just below the one of rank S − 1 (counted mod L). Read upwards
from the cut, they are the paper's ζ = ω + J⁻, and the first two sites are π(0) and π(1). Then

    z⁻ = ζ + δ(k⁻)        z⁺ = ζ + δ(π0) + δ(π1) − δ(k⁺)        k⁺ = π0 + π1 − k⁻,

where k⁻ = Σ i(n_i − J⁻_i) mod L. As |S| is near √(L/12), only that many extreme ω matter.
"""

import math
from typing import NamedTuple

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel
from cdwsim.engine.compiling.lanes import WIDTH, load, preceding, running_sums, spread, store
from cdwsim.engine.fixed import FRACTION, HALF, ONE, Ints
from cdwsim.engine.randomness.tiles import Ring
from cdwsim.engine.ring.extremes import Extremes, count_below, integer_part, omega_of, scan, select


class Cut(NamedTuple):
    """A cut holds all that the closed forms need. The `rise` of a site is ζ_i − ζ_π(0)."""

    S: int
    pi0: int
    pi1: int
    k_minus: int
    slope: int  # m_0 − m_{L−1} of m⁻: the one slope with which the ring closes
    omega0: int  # that of π(0)
    gap: int  # the rise of π(1)
    z_max: int  # of m⁺
    n_kept: int
    horizon: int  # the scan kept every site whose rise is below this


@inline
def precedes(omega: int, site: int, omega0: int, pi0: int) -> bool:
    """Tell whether a site ranks below π(0). Equal ω rank by site."""
    return omega < omega0 + (site < pi0)


@inline
def rise(omega: int, site: int, omega0: int, pi0: int) -> int:
    return omega - omega0 + ONE * precedes(omega, site, omega0, pi0)


@kernel
def find_cut(ring: Ring, realization: int, kept: Extremes) -> Cut:
    # The window must hold ranks S − 1 and S, as it nearly always does at the first try. The second
    # is three times as wide, and the third keeps the whole ring.
    first_try = int((2.5 * math.sqrt(ring.L / 12) + 4) / ring.L * ONE)
    for wanted in (first_try, 3 * first_try, HALF):
        window = min(wanted, HALF)
        count, S, moment = scan(ring, realization, window, kept)
        low = count_below(kept.omega[:count], HALF)
        if window == HALF or -(count - low) < S < low:
            break
    chosen = select(kept.omega[:count], (S - 1) % count, kept.scratch)
    pi0, omega0 = kept.site[chosen], kept.omega[chosen]

    allow_interrupt(count)
    pi1, gap = pi0, 2 * ONE
    for i in range(count):
        site, omega = kept.site[i], kept.omega[i]
        moment -= site * (precedes(omega, site, omega0, pi0) - (S <= 0))  # i·J⁻_i
        height = rise(omega, site, omega0, pi0) if site != pi0 else 2 * ONE
        pi1 = site if height < gap else pi1
        gap = min(gap, height)

    k_minus = moment % ring.L
    zeta0 = omega0 - HALF - ONE * (S <= 0)
    z_max = zeta0 + ONE + (gap if k_minus != pi0 else 0)  # else k⁺ = π(1), which stays down
    horizon = (window - omega0) & FRACTION if window < HALF else 2 * ONE
    return Cut(S, pi0, pi1, k_minus, -(moment // ring.L), omega0, gap, z_max, count, horizon)


@kernel
def fill_defects(ring: Ring, cut: Cut, sign: int, charge: Ints) -> None:
    """Write the charges Δm + n of m⁺ (sign 1) or m⁻ (sign −1), for a given ring."""
    for i in range(ring.L):
        charge[i] = precedes(omega_of(ring.given[i]), i, cut.omega0, cut.pi0) - (cut.S <= 0)
    if sign < 0:
        charge[cut.k_minus] += 1
    else:
        charge[cut.pi0] += 1
        charge[cut.pi1] += 1
        charge[(cut.pi0 + cut.pi1 - cut.k_minus) % ring.L] -= 1


@kernel
def fill_wells(ring: Ring, cut: Cut, sign: int, charge: Ints, m: Ints) -> int:
    """Write m⁺ or m⁻ with m_0 = 0, from its charges, and return Σ(m − min m).

    `m` has room for WIDTH more sites.
    """
    slope = cut.slope + (sign > 0) * ((cut.pi0 + cut.pi1 - cut.k_minus) // ring.L)
    for i in range(ring.L):
        m[i] = charge[i] - integer_part(ring.given[i])
    slopes, wells = spread(slope), spread(0)
    for i in range(0, ring.L, WIDTH):
        slopes = running_sums(slopes, load(m, i))
        before, wells = wells, running_sums(wells, slopes)
        store(m, i, preceding(before, wells))
    lowest = total = 0
    for i in range(ring.L):
        lowest, total = min(lowest, m[i]), total + m[i]
    return total - ring.L * lowest
