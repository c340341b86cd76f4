"""Datasets, and blocks end to end, as netCDF-4 files."""

import io
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import xarray as xr

from cdwsim.store.stored_names import labels_with_spaces

_COMPRESSION = {"zlib": True, "complevel": 1, "shuffle": True}
_CHUNK_BYTES = 2**19


def _attribute(value: Any) -> Any:
    """Return the value, or its JSON if netCDF has no type for it."""
    is_plain = isinstance(value, str | float) or (type(value) is int and abs(value) < 2**63)
    return value if is_plain else json.dumps(value)


def _storable(data: xr.Dataset) -> xr.Dataset:
    texts = {
        name: own.astype(object) for name, own in data.variables.items() if own.dtype.kind == "T"
    }
    data = data.assign(texts).reset_coords(labels_with_spaces(data))
    return data.assign_attrs({key: _attribute(value) for key, value in data.attrs.items()})


class _Output(io.FileIO):
    """This is a file for HDF5 to write to, which raises any fault of the disk in our own code.

    HDF5 does much of its writing as objects are freed, where an exception would be ignored.
    """

    _fault: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self._fault:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self._fault = error
        return len(whole)

    def require_whole(self) -> None:
        if self._fault:
            raise self._fault

    def __exit__(self, *_: Any) -> None:
        self.close()
        self.require_whole()


def write_dataset(data: xr.Dataset, path: Path) -> None:
    data = _storable(data)
    numbers = (name for name, own in data.variables.items() if own.ndim and own.dtype.kind != "O")
    with _Output(path, "w+") as file:
        data.to_netcdf(file, engine="h5netcdf", encoding=dict.fromkeys(numbers, _COMPRESSION))


def write_realizations(model: xr.Dataset, parts: Iterable[xr.Dataset], n: int, path: Path) -> None:
    """Write n realizations, of which only one part is in memory at a time.

    `model` has their variables and attributes, and no realizations.
    """
    encoding = {}
    for name, own in model.variables.items():
        if "realization" in own.dims:
            row = int(np.prod(own.shape[1:])) * own.dtype.itemsize
            chunk = (min(max(_CHUNK_BYTES // row, 1), n), *own.shape[1:])
            encoding[name] = _COMPRESSION | {"chunksizes": chunk}
    how: Any = {"engine": "h5netcdf", "encoding": encoding, "unlimited_dims": ["realization"]}
    with _Output(path, "w+") as file:
        _storable(model).to_netcdf(file, **how)
        file.require_whole()
        with h5netcdf.File(file, "a") as stored:
            stored.resize_dimension("realization", n)
            for part in parts:
                file.require_whole()
                first, last = part.realization.values[[0, -1]]
                for name in encoding:
                    variable = stored.variables[name]
                    variable[first : last + 1] = part[name].values.astype(
                        variable.dtype, copy=False
                    )
