"""The labels along the axes of an array, by which its entries are paired with another's."""

from typing import Any, NamedTuple

import numpy as np

SUFFIX = "_label"  # labels are stored under the name of their dimension, followed by this
SAME_LABELS = "Give it the same labels in the same order every time, as with `reindex`"
UNNAMED = "label"  # stands in for the name of labels that have none


class Labels(NamedTuple):
    """These are the labels along one axis of a DataArray, a Series or a DataFrame."""

    name: str
    values: np.ndarray
    are_given: bool = True  # if not, the values only count the entries

    @staticmethod
    def of(name: Any, values: Any) -> "Labels":
        """Labels that are no numbers, such as the intervals of `pandas.cut`, become texts."""
        array = np.asarray(values)
        if array.dtype.kind not in "fiu":
            array = np.array([str(label) for label in array], object)
        return Labels(UNNAMED if name is None else str(name), array)

    def agree_with(self, other: "Labels") -> bool:
        """Numbers may differ by rounding, as they do between machines."""
        a, b = self.values, other.values
        if self.name != other.name or a.shape != b.shape:
            return False
        if a.dtype.kind == "O" or b.dtype.kind == "O":
            return bool((a == b).all())
        return bool((a == b).all() or np.allclose(a, b, rtol=1e-12, atol=0, equal_nan=True))

    def places_in(self, other: "Labels") -> np.ndarray | None:
        """Find each of these labels among as many others. Return None if some are not there."""
        ours, theirs = (np.argsort(labels.values, kind="stable") for labels in (self, other))
        places = theirs[np.argsort(ours)]
        return places if self.agree_with(Labels(self.name, other.values[places])) else None

    def __str__(self) -> str:
        return f"{self.name} = {np.array2string(self.values, threshold=6, separator=', ')}"


def labels_of(value: Any) -> list[Labels]:
    """Return the labels of each of its axes, or nothing if it is a plain number or array."""
    if isinstance(value, np.ndarray):
        return []
    if hasattr(value, "coords") and hasattr(value, "dims"):
        coords, found = value.coords.variables, []
        for dim, size in zip(value.dims, value.shape, strict=True):
            along = [name for name, coordinate in coords.items() if coordinate.dims == (dim,)]
            name = dim if dim in along or not along else along[0]
            labels = Labels.of(name, coords[name].values if along else range(size))
            found.append(labels._replace(are_given=bool(along)))
        return found
    if hasattr(value, "iloc"):
        return [Labels.of(axis.name, axis) for axis in value.axes]
    inner = labels_of(value[0]) if isinstance(value, list | tuple) and value else []
    if inner:
        for other in map(labels_of, value[1:]):
            if len(other) != len(inner) or not all(map(Labels.agree_with, inner, other)):
                raise ValueError("its rows have different labels")
        return [Labels("index", np.arange(len(value)), are_given=False), *inner]
    return []
