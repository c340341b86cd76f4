"""The domains of the formulas. Each takes a number or an array, and broadcasts."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def nonnegative(name: str, value: ArrayLike) -> Floats:
    array = np.asarray(value, float)
    if not np.all(array >= 0):
        raise ValueError(f"{name} must be 0 or more, not {array[~(array >= 0)].flat[0]}")
    return array


def whole(name: str, value: ArrayLike) -> int:
    """Return one whole number, 0 or more. Large integers stay exact."""
    array = np.asarray(value)
    number = array.item() if array.ndim == 0 else None
    if not (isinstance(number, int | float) and number >= 0 and number % 1 == 0):
        raise ValueError(f"{name} must be one whole number, 0 or more, not {array.tolist()!r:.40}")
    return int(number)


def ring_size(value: ArrayLike) -> Floats:
    L = np.asarray(value, float)
    fits = np.isfinite(L) & (L >= 3) & (np.floor(L) == L)
    if not np.all(fits):
        raise ValueError(f"L must be a whole number of at least 3, not {L[~fits].flat[0]:g}")
    return L
