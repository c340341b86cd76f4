"""A sample's phases, put in the engine's exact form."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cdwsim.engine.fixed import BITS, FRACTION, HALF, MAX_HEIGHT, ONE, Floats, Ints
from cdwsim.engine.lattice.torus import laplacian
from cdwsim.errors import InputError
from cdwsim.samples.arguments import finite_array
from cdwsim.samples.parameters import MAX_L
from cdwsim.samples.sites import phases_by_label

MAX_PHASE = 10**6
TOO_STEEP = (
    f"m + α is too steep: the heights, and Δ(m + α) itself, must stay within ±{MAX_HEIGHT}. "
    "Are the wells right, and the phases in periods?"
)
DECIMAL = 10**9  # phases with up to nine decimals are taken as the decimals that were typed
TIE_ROUNDING = 4  # in the last bit: decimals that tie can differ by less than this in fixed point


def given_phases(phases: ArrayLike) -> Floats:
    """Return the phases of a ring or a lattice, in the order of their sites."""
    alpha = finite_array("alpha", phases_by_label(phases), MAX_PHASE)
    if alpha.ndim == 0:
        raise InputError("alpha must have a phase for each site, and not be one number")
    if alpha.ndim == 1 and not 3 <= alpha.size <= MAX_L:
        raise InputError(f"a ring has from 3 to {MAX_L} phases, not {alpha.size}")
    if alpha.ndim > 4 or min(alpha.shape) < 3 or alpha.size > MAX_L:
        rule = "up to 4 axes, each of 3 sites or more, and at most 2^26 sites in all"
        raise InputError(f"a lattice has {rule}, not the shape {alpha.shape}")
    return alpha


def toy_heights(m: Ints, shift: Ints, curvature: Ints, out: Ints | None) -> Ints:
    """Return Δ(m + shift) + curvature in fixed point.

    To allocate a large array takes longer than these sums, so none is made that can be spared.
    """
    z = laplacian(m + shift if shift.any() else m, out)
    if max(z.max(), -z.min()) > MAX_HEIGHT:
        raise InputError(TOO_STEEP)
    z <<= BITS
    z += curvature
    return z


def is_decimal(values: Floats) -> NDArray[np.bool_]:
    return np.asarray(np.rint(values * DECIMAL) / DECIMAL == values)


def are_decimals(values: Floats) -> bool:
    """Tell whether all of them could have been typed. The first value usually settles it."""
    return bool(is_decimal(values.flat[:1]).all() and is_decimal(values).all())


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
