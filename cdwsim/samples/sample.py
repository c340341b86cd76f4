"""One ring of given phases, put in the engine's exact form."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cdwsim.engine.drawing.tiles import Ring, given_ring
from cdwsim.engine.fixed import BITS, FRACTION, HALF, MAX_HEIGHT, ONE, Floats, Ints
from cdwsim.engine.full.response import Response, fill_heights, response
from cdwsim.engine.ring.extremes import allocate_extremes
from cdwsim.engine.ring.thresholds import Cut, fill_defects, fill_wells, find_cut
from cdwsim.errors import InputError
from cdwsim.inputs.arrays import as_array
from cdwsim.samples.parameters import MAX_L, RINGS_ONLY, Model, eta

MAX_PHASE = 10**6
TOO_STEEP = (
    f"m + α is too steep: heights must stay within ±{MAX_HEIGHT}. Are the phases in periods?"
)
DECIMAL = 10**9  # phases with up to nine decimals are taken as the decimals that were typed


def response_of(L: int, model: Model) -> Response:
    return response(L, eta(model.lam) if model.model == "full" and model.lam else 0.0)


def laplacian(values: Ints) -> Ints:
    total = -2 * values.ndim * values
    for axis, step in itertools.product(range(values.ndim), (1, -1)):
        total += np.roll(values, step, axis)
    return total


def finite_array(name: str, values: ArrayLike, limit: float) -> Floats:
    """Return an array of finite numbers, or an error that names the first bad one."""
    try:
        whole = as_array(values) if isinstance(values, list | tuple) else values
        if np.iscomplexobj(whole) or np.ma.is_masked(whole):
            raise TypeError("some are complex or masked")
        array = np.array(values, float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be real numbers: {error}") from None
    if (is_bad := ~(np.abs(array) <= limit)).any():
        place = np.argwhere(is_bad)[0]
        value = array[tuple(place)]
        cause = f"beyond ±{limit:g}" if np.isfinite(value) else "not a finite number"
        raise InputError(f"{name}{place.tolist()} is {value}, which is {cause}")
    return array


def finite_list(name: str, values: ArrayLike, limit: float) -> Floats:
    array = finite_array(name, values, limit)
    if array.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, not of shape {array.shape}")
    return array


def are_decimals(values: Floats) -> bool:
    return np.array_equal(np.rint(values * DECIMAL) / DECIMAL, values)


def split_phases(alpha: Floats) -> tuple[Ints, Ints, int]:
    """Return the whole periods in each phase, what is left plus ½, and the integer for 1 in that.

    Decimals are kept as decimals, and so keep their ties.
    """
    if are_decimals(alpha):
        shift, part = np.divmod(np.rint(alpha * DECIMAL).astype(np.int64) + DECIMAL // 2, DECIMAL)
        return shift, part, DECIMAL
    part = np.rint((alpha - np.rint(alpha)) * ONE).astype(np.int64) + HALF
    shift = np.rint(alpha).astype(np.int64) + (part >> BITS)
    part &= FRACTION
    return shift, part, ONE


def exact_form(alpha: Floats) -> tuple[Ints, Ints]:
    """Return the whole periods in each phase, and the Laplacian of what is left, in fixed point."""
    shift, part, unit = split_phases(alpha)
    if unit == ONE:
        return shift, laplacian(part)
    n, part = np.divmod(laplacian(part), unit)
    return shift, n * ONE + np.rint(part / unit * ONE).astype(np.int64)


def ring_phases(phases: ArrayLike) -> Floats:
    alpha = finite_array("alpha", phases, MAX_PHASE)
    if alpha.ndim != 1:
        raise InputError(f"alpha must be one-dimensional, not of shape {alpha.shape}: {RINGS_ONLY}")
    if not 3 <= alpha.size <= MAX_L:
        raise InputError(f"a ring has from 3 to {MAX_L} phases, not {alpha.size}")
    return alpha


@dataclass(frozen=True)
class Sample:
    """A ring's phases are held as α = shift + a part in [−½, ½).

    The engine sees that part, and m + shift for the wells.
    """

    alpha: Floats
    shift: Ints
    ring: Ring

    @classmethod
    def of(cls, phases: ArrayLike) -> "Sample":
        alpha = ring_phases(phases)
        shift, curvature = exact_form(alpha)
        return cls(alpha, shift, given_ring(curvature))

    @property
    def L(self) -> int:
        return self.alpha.size

    @property
    def curvature(self) -> Ints:
        return self.ring.given[: self.L]

    @cached_property
    def cut(self) -> Cut:
        return find_cut(self.ring, 0, allocate_extremes(self.L))

    def toy_threshold(self, sign: int) -> Ints:
        """Return the toy model's m⁺ or m⁻, with min m = 0."""
        charge, m = np.empty((2, self.L), np.int64)
        fill_defects(self.ring, self.cut, sign, charge)
        fill_wells(self.ring, charge, m)
        m -= self.shift
        return m - m.min()

    def heights(self, m: Ints, response: Response) -> Ints:
        """Return z of the wells m, in fixed point."""
        bend, z = laplacian(m + self.shift), np.empty(self.L, np.int64)
        try:
            if np.abs(bend).max() > MAX_HEIGHT:
                raise OverflowError
            fill_heights((bend << BITS) + self.curvature, response, z)
        except OverflowError:
            raise InputError(TOO_STEEP) from None
        return z
