"""Whether two computations of the same realizations have given the same numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

# A user's function may round differently on another processor. Our kernels may not.
ROUNDING = 1e-9


def _agree(first: np.ndarray, second: np.ndarray, tolerance: float) -> bool:
    if not tolerance or first.shape != second.shape:
        return np.array_equal(first, second, equal_nan=True)
    reach = tolerance * np.abs(first[np.isfinite(first)].astype(float)).max(initial=0)
    return np.allclose(first, second, rtol=0, atol=reach, equal_nan=True)


def first_difference(
    first: Mapping[Any, Any], second: Mapping[Any, Any], tolerance: float
) -> str | None:
    """Name an array in which they differ by more than this share of its greatest value."""
    for name in sorted({*first, *second}):
        if name not in first or name not in second:
            return str(name)
        if not _agree(np.asarray(first[name]), np.asarray(second[name]), tolerance):
            return str(name)
    return None
