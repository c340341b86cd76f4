"""The one place where we rely on more of Dask and xarray than they promise. A test watches it.

Blocks differ in length, but zarr can only store chunks of one size. A slice of an evenly chunked
array is uneven again, so `load` returns a subclass of Dask's array that evens out each slice.
"""

from typing import Any

import dask.array as da


class _OfDasksKind(type):
    """xarray refuses to compute arrays of two classes together. This makes ours count as Dask's."""

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is da.Array

    def __hash__(cls) -> int:
        return hash(da.Array)


class EvenChunks(da.Array, metaclass=_OfDasksKind):
    __slots__ = ()

    @classmethod
    def of(cls, array: da.Array, rows: int) -> "EvenChunks":
        even = array.rechunk({0: max(rows, 1)})
        return cls(even.dask, even.name, even.chunks, even.dtype)

    def __getitem__(self, index: Any) -> da.Array:
        part = super().__getitem__(index)
        return self.of(part, max(self.chunks[0])) if part.ndim and part.size > 0 else part
