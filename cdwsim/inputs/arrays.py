"""A user's arrays, read with the masks that `np.asarray` would drop."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

_PLAIN = {float, int, bool, np.float64, np.int64, np.bool_, np.ndarray}  # these have no masks


def as_array(value: Any) -> np.ndarray:
    """Return the value as an array, which is masked wherever the value says "undefined".

    NumPy and Dask say that with a mask, however deep in lists. xarray and pandas have no masks, and
    say it with NaN or NA. Rows of different lengths give an empty array of objects.
    """
    try:
        array = _with_mask(value)
        if array.dtype.kind == "O" and all(isinstance(x, Real | Decimal) for x in array.flat):
            return array.astype(float)  # fractions, and integers beyond 64 bits
        return array
    except (ValueError, TypeError, OverflowError):
        return np.empty(0, object)


def _with_mask(value: Any) -> np.ndarray:
    is_a_list = isinstance(value, list | tuple)
    if type(value) in _PLAIN or (is_a_list and set(map(type, value)) <= _PLAIN):
        return np.asarray(value)
    if is_a_list:
        items = [as_array(item) for item in value]
        return np.ma.stack(items) if any(map(np.ma.isMaskedArray, items)) else np.array(items)
    is_labelled = hasattr(value, "isnull") and np.ndim(value) > 0
    if not is_labelled and value is not pd.NA:
        computed = value.compute() if hasattr(value, "compute") else value
        return computed if np.ma.isMaskedArray(computed) else np.asarray(computed)
    array = np.asarray(value)
    gaps = pd.isna(array)
    if array.dtype.kind == "O":  # as are numbers with an NA among them
        array = np.array(np.where(gaps, 0, array).tolist())
    return np.ma.array(array, mask=gaps) if np.any(gaps) else array
