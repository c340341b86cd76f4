"""Which kind of sample a caller's arguments describe, and where it is to start."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cdwsim.errors import InputError
from cdwsim.inputs.validation import Strict, checked
from cdwsim.inputs.values import plain
from cdwsim.samples.arguments import given_wells
from cdwsim.samples.exact import given_phases
from cdwsim.samples.kinds.full import FullLattice, FullRing
from cdwsim.samples.kinds.sample import TOY, Beginning, Sample
from cdwsim.samples.kinds.toy_lattice import ToyLattice
from cdwsim.samples.kinds.toy_ring import ToyRing
from cdwsim.samples.parameters import Model, Start

_KINDS: dict[tuple[str, str], type[Sample]] = {
    ("toy", "ring"): ToyRing,
    ("toy", "lattice"): ToyLattice,
    ("full", "ring"): FullRing,
    ("full", "lattice"): FullLattice,
}
_MOST_JUMPS = 2**61  # so that sums of them fit in 64 bits


class _Named(Strict):
    start: Start


def sample_of(phases: ArrayLike, model: Model = TOY) -> Sample:
    alpha = given_phases(phases)
    return _KINDS[model.model, "ring" if alpha.ndim == 1 else "lattice"](alpha, model)


def beginning_of(sample: Sample, phases: ArrayLike, start: Any) -> tuple[Beginning, str]:
    """Return the start that a caller means, and its name. Labelled wells follow their `phases`."""
    if start is None or isinstance(plain(start), str):
        name = checked(_Named, start=start).start
        return (np.zeros(sample.shape, np.int64) if name == "flat" else name), name
    m = given_wells("start", start, phases, sample.shape)
    if int(np.ptp(m)) * m.size > _MOST_JUMPS:
        raise InputError("start: these wells lie so far apart that their jumps cannot be counted")
    return m, "given"
