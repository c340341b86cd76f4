"""The toy model on a ring, which has closed forms for nearly everything."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.lanes import WIDTH
from cdwsim.engine.driving import ring as driving
from cdwsim.engine.driving.schedule import Schedule, ceiling_out_of_reach, schedule_up
from cdwsim.engine.fixed import BITS, FRACTION, ONE, Ints
from cdwsim.engine.full import waves
from cdwsim.engine.full.response import kept_response
from cdwsim.engine.lattice.torus import laplacian
from cdwsim.engine.randomness.tiles import Ring, given_ring
from cdwsim.engine.ring.extremes import allocate_extremes
from cdwsim.engine.ring.flat import drop_in_order, pile_with
from cdwsim.engine.ring.hysteresis import avalanche_above
from cdwsim.engine.ring.thresholds import Cut, fill_defects, fill_wells, find_cut
from cdwsim.engine.ring.walks import history_of
from cdwsim.engine.sorting import sorted_with_order
from cdwsim.errors import InputError
from cdwsim.samples.kinds.sample import Beginning, History, Sample, steps_of
from cdwsim.samples.parameters import MAX_L


class ToyRing(Sample):
    @cached_property
    def ring(self) -> Ring:
        ring = given_ring(self.curvature)
        self.curvature = ring.given[: ring.L]  # so that a long ring is not held twice
        return ring

    @cached_property
    def cut(self) -> Cut:
        return find_cut(self.ring, 0, allocate_extremes(self.ring.L))

    @cached_property
    def _least_ceilings(self) -> tuple[int, int]:
        """Return max z of m⁺, and max −z of m⁻."""
        cut = self.cut
        return cut.z_max, ONE - cut.z_max + (-cut.gap if cut.k_minus == cut.pi0 else cut.gap)

    def threshold_wells(self, sign: int) -> Ints:
        charge, m = np.empty((2, self.ring.L + WIDTH), np.int64)
        fill_defects(self.ring, self.cut, sign, charge)
        fill_wells(self.ring, self.cut, sign, charge, m)
        return self._lowest_at_0(m[: self.ring.L])

    def sites_of_wave(self, z: Ints) -> NDArray[np.bool_]:
        return waves.sites_of_wave(z, kept_response(z.size, 0))

    def history(self, start: Beginning) -> tuple[History, int]:
        if isinstance(start, str):
            return history_of(self.ring), self.cut.z_max
        return self._history_from(start), self.cut.z_max

    def _history_from(self, m: Ints) -> History:
        """Drop the grains of `engine.ring.flat` in their true order, one lap per unit of x."""
        excess = self.curvature - self.cut.z_max - 1
        laps, fraction = (excess >> BITS) + laplacian(m + self.shift), (excess & FRACTION) + 1
        n_laps = max(int(laps.max()) + 1, 0)
        if n_laps * m.size > 2 * MAX_L:
            raise InputError(
                f"m + α is too steep at the start: L × max Δ(m + α) must stay within {2 * MAX_L}. "
                "Are the phases in units of one period?"
            )
        negated, order = sorted_with_order(-fraction)
        x = (np.arange(n_laps)[::-1, None] - negated / ONE).ravel()
        jumps = np.empty(x.size, np.int64)
        drop_in_order(pile_with(n_laps - 1 - laps), np.tile(order, n_laps), jumps)

        moved = np.flatnonzero(jumps)
        return steps_of(x[moved], jumps[moved])

    def fill_wells_at(self, start: Ints, X: Ints, m: Ints) -> int:
        self.follow(start, self.heights(start), schedule_up(self.cut.z_max + X, m))
        return self.cut.z_max

    def follow(self, start: Ints, z: Ints, schedule: Schedule) -> int:
        return driving.follow(start, z, ceiling_out_of_reach(z), self._least_ceilings, schedule)

    def after_avalanche(self, m: Ints, z: Ints, sign: int) -> tuple[Ints, Ints] | None:
        """Each of the sites that tie for the top may add a trapezoid to m."""
        top = (sign * z).max()
        if top <= self._least_ceilings[int(sign < 0)]:
            return None
        m, z = m.copy(), z.copy()
        while True:
            i_L, i, i_R = avalanche_above(z, sign, top - 1)
            if i_L == i_R:
                return m, z
            j = np.arange(i_L + 1, i_R)
            m[j % m.size] += sign * np.minimum(np.minimum(j - i_L, i_R - j), min(i - i_L, i_R - i))
