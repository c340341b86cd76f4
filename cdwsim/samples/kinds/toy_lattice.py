"""The toy model on a lattice, which is a sandpile."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.driving import lattice as driving
from cdwsim.engine.driving.schedule import Schedule, ceiling_out_of_reach
from cdwsim.engine.fixed import ONE, Floats, Ints
from cdwsim.engine.lattice.evolutions import history, jumps_to_threshold
from cdwsim.engine.lattice.phases import given_lattice
from cdwsim.engine.lattice.statics import driven_states, sites_of_wave
from cdwsim.errors import InputError
from cdwsim.samples.kinds.sample import TOY, Beginning, History, Sample, steps_of
from cdwsim.samples.parameters import Model, refusal_of_toy_lam


class ToyLattice(Sample):
    """One kernel serves both thresholds, since m⁻(α) = −m⁺(−α)."""

    def __init__(self, alpha: Floats, model: Model = TOY) -> None:
        if model.lam and (refusal := refusal_of_toy_lam(model.lam, alpha.ndim)):
            raise InputError(f"lam: {refusal}. The full model takes weaker pinning")
        super().__init__(alpha, model)

    def threshold_wells(self, sign: int) -> Ints:
        return self._lowest_at_0(sign * jumps_to_threshold(given_lattice(sign * self.curvature)))

    def threshold(self, sign: int) -> tuple[Ints, dict[str, Any]]:
        states = driven_states(given_lattice(sign * self.curvature), 0, 1)
        return self._lowest_at_0(sign * states.m), {"duration": states.duration[0]}

    def sites_of_wave(self, z: Ints) -> NDArray[np.bool_]:
        jumped = np.zeros(self.shape, bool)
        jumped.flat[sites_of_wave(z)] = True
        return jumped

    def history(self, start: Beginning) -> tuple[History, int]:
        z = self.curvature if isinstance(start, str) else self.heights(start)
        levels, sizes, z_max = history(given_lattice(z), isinstance(start, str))
        steps = steps_of(levels - z_max, sizes)
        return steps | {"X": steps["X"] / ONE}, z_max

    def fill_wells_at(self, start: Ints, X: Ints, m: Ints) -> int:
        z = self.heights(start)
        return driving.fill_wells_at(start, z, ceiling_out_of_reach(z), X, m)

    def follow(self, start: Ints, z: Ints, schedule: Schedule) -> int:
        return driving.follow(start, z, ceiling_out_of_reach(z), schedule)
