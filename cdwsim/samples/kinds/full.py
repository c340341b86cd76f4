"""The full model, on a ring or a lattice. It has no closed form, so every state is driven to.

On the last stretch to m⁺, max z can fall by less than any ceiling or force can show. So a distance
of 0, or a force that is the threshold force, means going on in waves until one moves every site.
"""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.driving import full as ring_driving
from cdwsim.engine.driving import full_lattice as lattice_driving
from cdwsim.engine.driving.schedule import Schedule, ceiling_out_of_reach, schedule_up
from cdwsim.engine.fixed import NO_CEILING, ONE, Floats, Ints
from cdwsim.engine.full import response as of_ring
from cdwsim.engine.full import waves as ring_waves
from cdwsim.engine.full_lattice import response as of_lattice
from cdwsim.engine.full_lattice import waves as lattice_waves
from cdwsim.engine.full_lattice.piles import TIE
from cdwsim.errors import InputError
from cdwsim.samples.exact import TOO_STEEP
from cdwsim.samples.kinds.sample import Beginning, History, Sample
from cdwsim.samples.parameters import Model, eta, refusal_of_full_lattice

# Rounding gives one state slightly different heights by different ways: by up to 10⁻¹⁴ or so, and
# by 10⁻¹² on a ring at λ = 10⁻⁹. This bound is 6·10⁻¹¹.
_DRIFT = ONE >> 34


class FullSample(Sample):
    def __init__(self, alpha: Floats, model: Model) -> None:
        assert model.lam
        self.lam = model.lam
        super().__init__(alpha, model)

    @abstractmethod
    def _smoothed(self, toy: Ints) -> Ints:
        """Return the heights that go with these of the toy model, or raise OverflowError."""

    @abstractmethod
    def _to_threshold(self, z: Ints) -> tuple[Ints, Ints, Ints]:
        """Drive these heights up to threshold. Return max z and Σ at each step, and the jumps."""

    @abstractmethod
    def _follow(self, start: Ints, z: Ints, schedule: Schedule) -> tuple[int, int]:
        """Return what `follow` does, and the least room that any step left below its ceiling."""

    def follow(self, start: Ints, z: Ints, schedule: Schedule) -> int:
        return self._follow(start, z, schedule)[0]

    def heights(self, m: Ints, out: Ints | None = None) -> Ints:
        try:
            return self._smoothed(super().heights(m, out))
        except OverflowError:
            raise InputError(TOO_STEEP) from None

    def _wells_at(self, m: Ints, sign: int, X: int = 0) -> Ints:
        """Go on from these wells to a distance X from the threshold that lies this way."""
        z = sign * self.heights(m)
        tops, _, jumps = self._to_threshold(z)
        if X:
            self.follow(0 * m, z, schedule_up(tops[-1:] + X, jumps.reshape(1, -1)))
        return m + sign * jumps

    def _top(self, m: Ints, sign: int = 1) -> int:
        """Return max sign·z. Unlike a kernel's, it does not depend on the way to these wells."""
        return int((sign * self.heights(m)).max())

    def threshold_wells(self, sign: int) -> Ints:
        m = self._wells_at(-self.shift.astype(np.int64), sign)
        return m - m.min()

    def history(self, start: Beginning) -> tuple[History, int]:
        m = self.wells_of(start)
        tops, Sigma, jumps = self._to_threshold(self.heights(m))
        return {"X": (tops - tops[-1]) / ONE, "Sigma": Sigma}, self._top(m + jumps)

    def fill_wells_at(self, start: Ints, X: Ints, m: Ints) -> int:
        z = self.heights(start)
        tops, _, jumps = self._to_threshold(z)
        X = X[X > 0]
        self.follow(start, z, schedule_up(tops[-1] + X, m[: X.size]))
        m[X.size :] = (start + jumps).ravel()
        return self._top(start + jumps)

    def follow_forces(self, start: Ints, z: Ints, schedule: Schedule, rounding: int) -> int:
        """Most drives come to rest well clear of every ceiling, and so are near no threshold."""
        taken, room = self._follow(start, z, schedule)
        within = 2 * (rounding + _DRIFT)
        if taken == schedule.level.size and room > 2 * within:
            return taken
        upper, lower = (self._top(self._wells_at(start, sign), sign) for sign in (1, -1))
        X = schedule.level - np.where(schedule.sign > 0, upper, lower)
        steps = np.flatnonzero((X >= 0) & (within > X)).tolist()
        near = {step: int(X[step]) if X[step] > 2 * rounding else 0 for step in steps}
        return self._follow_in_stretches(start, z, schedule, near) if near else taken

    def _follow_in_stretches(
        self, start: Ints, z: Ints, schedule: Schedule, near: dict[int, int]
    ) -> int:
        """Take the steps that are `near` a threshold by their distance from it, which may be 0.

        There the kernel's own rounding could make it slide. So it takes only the stretch before
        each such step, and the step itself is taken as `evolve` would take it.
        """
        n_steps = schedule.level.size
        m, first, first_kept = start, 0, n_steps - len(schedule.m)
        for last in [*near, n_steps]:
            steps = slice(first, last + 1)
            level, Sigma = schedule.level[steps].copy(), schedule.Sigma[steps]
            level[last - first :] = NO_CEILING
            rows = schedule.m[max(first - first_kept, 0) : max(last + 1 - first_kept, 0)]
            if not len(rows):  # the next stretch needs the wells, even if the caller does not
                rows = np.empty((1, z.size), np.int64)
            taken = self.follow(m, z, Schedule(schedule.sign[steps], level, Sigma, rows))
            Sigma[:taken] += (m - start).sum()
            if last == n_steps or taken < level.size:
                break
            m = self._wells_at(rows[-1].reshape(self.shape), int(schedule.sign[last]), near[last])
            rows[-1], Sigma[-1] = m.ravel(), (m - start).sum()
            z, first = self.heights(m), last + 1
        return first + taken

    def after_avalanche(self, m: Ints, z: Ints, sign: int) -> tuple[Ints, Ints] | None:
        if following := super().after_avalanche(m, z, sign):
            return following
        last = self._wells_at(m, sign)
        return (last, self.heights(last)) if (last != m).any() else None


class FullRing(FullSample):
    tie = ring_waves.TIE

    @cached_property
    def response(self) -> of_ring.Response:
        return of_ring.kept_response(self.alpha.size, eta(self.lam))

    def _smoothed(self, toy: Ints) -> Ints:
        of_ring.fill_heights(toy.copy(), self.response, toy)
        return toy

    def _to_threshold(self, z: Ints) -> tuple[Ints, Ints, Ints]:
        return ring_waves.to_threshold(z, self.response)

    def kicks(self) -> Ints:
        return np.diff(self.response.edge, prepend=0, append=0)

    def sites_of_wave(self, z: Ints) -> NDArray[np.bool_]:
        return ring_waves.sites_of_wave(z, self.response)

    def _follow(self, start: Ints, z: Ints, schedule: Schedule) -> tuple[int, int]:
        return ring_driving.follow(start, z, ceiling_out_of_reach(z), self.response, schedule)


class FullLattice(FullSample):
    tie = TIE

    def __init__(self, alpha: Floats, model: Model) -> None:
        super().__init__(alpha, model)
        if refusal := refusal_of_full_lattice(self.lam, self.shape):
            raise InputError(f"lam: {refusal}")

    @cached_property
    def response(self) -> of_lattice.LatticeResponse:
        return of_lattice.response_of(self.shape, self.lam)

    def _smoothed(self, toy: Ints) -> Ints:
        toy[...] = of_lattice.smoothed(toy, self.lam)
        return toy

    def _to_threshold(self, z: Ints) -> tuple[Ints, Ints, Ints]:
        return lattice_waves.to_threshold(z, self.response)

    def kicks(self) -> Ints:
        return self.response.kicks

    def sites_of_wave(self, z: Ints) -> NDArray[np.bool_]:
        return lattice_waves.sites_of_wave(z, self.response)

    def _follow(self, start: Ints, z: Ints, schedule: Schedule) -> tuple[int, int]:
        pile = lattice_waves.pile_of(z, self.response)
        return lattice_driving.follow(start.ravel(), pile, ceiling_out_of_reach(z), schedule)
