"""What a user's function returns, with the masks and the labels that `np.asarray` would drop."""

from typing import Any, NamedTuple

import numpy as np

SUFFIX = "_label"  # labels are stored under the name of their dimension, followed by this
SAME_LABELS = "Give it the same labels in the same order every time, as with `reindex`"
_PLAIN = {float, int, bool, np.float64, np.int64, np.bool_, np.ndarray}


class Labels(NamedTuple):
    """These are the labels along one axis of a DataArray, a Series or a DataFrame."""

    name: str
    values: np.ndarray

    @staticmethod
    def of(name: Any, values: Any) -> "Labels":
        """Labels that are no numbers, such as the intervals of `pandas.cut`, become texts."""
        array = np.asarray(values)
        if array.dtype.kind not in "fiu":
            array = np.array([str(label) for label in array], object)
        return Labels("label" if name is None else str(name), array)

    def agree_with(self, other: "Labels") -> bool:
        """Numbers may differ by rounding, as they do between machines."""
        a, b = self.values, other.values
        if self.name != other.name or a.shape != b.shape:
            return False
        if a.dtype.kind == "O" or b.dtype.kind == "O":
            return bool((a == b).all())
        return bool((a == b).all() or np.allclose(a, b, rtol=1e-12, atol=0, equal_nan=True))

    def __str__(self) -> str:
        return f"{self.name} = {np.array2string(self.values, threshold=6, separator=', ')}"


def _has_mask(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return not set(map(type, value)) <= _PLAIN and any(map(_has_mask, value))
    return isinstance(value, np.ma.MaskedArray)


def with_masks(value: Any) -> Any:
    """Return a masked array if any part of the value is one, however deep in lists; else
    the value.
    """
    if isinstance(value, list | tuple) and _has_mask(value):
        return np.ma.stack([np.ma.asarray(with_masks(item)) for item in value])
    return value


def labels_of(value: Any) -> list[Labels]:
    """Return the labels of each of its axes, or nothing if it is a plain number or array."""
    if type(value) in _PLAIN:
        return []
    if hasattr(value, "coords") and hasattr(value, "dims"):
        coords, found = value.coords.variables, []
        for dim, size in zip(value.dims, value.shape, strict=True):
            along = [name for name, coordinate in coords.items() if coordinate.dims == (dim,)]
            name = dim if dim in along or not along else along[0]
            found.append(Labels.of(name, coords[name].values if along else range(size)))
        return found
    if hasattr(value, "iloc"):
        return [Labels.of(axis.name, axis) for axis in value.axes]
    if isinstance(value, list | tuple) and value and (inner := labels_of(value[0])):
        for other in map(labels_of, value[1:]):
            if len(other) != len(inner) or not all(map(Labels.agree_with, inner, other)):
                raise ValueError("its rows have different labels")
        return [Labels.of("index", range(len(value))), *inner]
    return []
