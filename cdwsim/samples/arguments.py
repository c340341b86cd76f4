"""The arrays that a caller passes: phases, wells, forces and distances."""

from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cdwsim.engine.fixed import Floats, Ints
from cdwsim.errors import InputError
from cdwsim.inputs.arrays import as_array
from cdwsim.inputs.values import plain
from cdwsim.samples.sites import wells_by_label


def finite_array(name: str, values: ArrayLike, limit: float) -> Floats:
    """Return an array of finite numbers, or an error that names the first bad one."""
    try:
        if hasattr(values, "to_numpy"):  # so that a labelled array's NaN is named, as any other is
            values = values.to_numpy()
        whole = as_array(values)
        if np.iscomplexobj(whole) or np.ma.is_masked(whole):
            raise TypeError("some are complex, masked or missing")
        array = np.array(values if whole.dtype == object else whole, float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be real numbers: {error}") from None
    is_bad = ~(np.abs(array) <= limit)
    if is_bad.any():
        place = np.argwhere(is_bad)[0]
        value = array[tuple(place)]
        cause = f"beyond ±{limit:g}" if np.isfinite(value) else "not a finite number"
        raise InputError(f"{name}{place.tolist() or ''} is {value}, which is {cause}")
    return array


def finite_list(name: str, values: ArrayLike, limit: float) -> Floats:
    array = finite_array(name, values, limit)
    if array.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, not of shape {array.shape}")
    return array


def one_or_list(name: str, values: ArrayLike) -> Floats:
    """Return a list of finite numbers. A single number is a list of one."""
    one = plain(values)
    listed: Any = [one] if isinstance(one, Number) else values
    return finite_list(name, listed, 1e300)


def given_wells(name: str, m: ArrayLike, alpha: ArrayLike, shape: tuple[int, ...]) -> Ints:
    """Return a well for each site of the phases `alpha`. One number stands for all."""
    wells = finite_array(name, wells_by_label(name, m, alpha), 2**53)
    if wells.shape not in ((), shape):
        wanted = f"whole numbers in the shape of alpha, {shape}"
        if len(shape) == 1:
            wanted = f"{shape[0]} whole numbers, one for each phase"
        raise InputError(f"{name} must be {wanted}, but has the shape {wells.shape}")
    is_bad = wells != np.rint(wells)
    if is_bad.any():
        place = np.argwhere(is_bad)[0]
        found = f"{name}{place.tolist() or ''} is {wells[tuple(place)]}"
        raise InputError(f"{found}, but wells must be whole numbers")
    return np.broadcast_to(wells, shape).astype(np.int64, order="C")
