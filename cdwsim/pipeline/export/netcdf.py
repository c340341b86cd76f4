"""Datasets, and blocks end to end, as netCDF-4 files that C, Fortran and Octave can read too."""

import json
import os
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from cdwsim.sweeps.stored_names import RENAMED, labels_with_spaces

_COMPRESSION = {"zlib": True, "complevel": 1, "shuffle": True}
_CHUNK_BYTES = 2**19
_PREFIX = "v_"


def _legal_names(names: Iterable[Any]) -> dict[str, str]:
    """Return another name for each of these that netCDF does not allow.

    >>> _legal_names(["m", "<m^2>", "|m|", "v_|m|"])
    {'<m^2>': 'v_<m^2>', '|m|': 'v_|m|_'}
    """
    taken, renamed = set(map(str, names)), {}
    for name in sorted(taken):
        legal = unicodedata.normalize("NFC", name)
        if legal[0].isascii() and not (legal[0].isalnum() or legal[0] == "_"):
            legal = _PREFIX + legal
        if legal != name:
            while legal in taken:
                legal += "_"
            taken.add(legal)
            renamed[name] = legal
    return renamed


def _attributes(attrs: dict[Any, Any]) -> dict[str, Any]:
    """Give texts as bytes, which become the characters that every reader knows.

    What netCDF has no type for becomes JSON.
    """
    renamed, stored = _legal_names(attrs), {}
    for key, value in attrs.items():
        is_a_number = isinstance(value, float) or (type(value) is int and abs(value) < 2**63)
        if not is_a_number:
            text = value if isinstance(value, str) else json.dumps(value)
            value = np.bytes_(text.encode(errors="backslashreplace"))
        stored[renamed.get(key, key)] = value
    return stored


def _storable(data: xr.Dataset) -> xr.Dataset:
    data = data.reset_coords(labels_with_spaces(data))
    if renamed := _legal_names([*data.variables, *data.dims]):
        data = data.rename(renamed).assign_attrs({RENAMED: json.dumps(renamed)})
    texts = {
        name: own.astype(object) for name, own in data.variables.items() if own.dtype.kind == "T"
    }
    data = data.assign(texts).copy()
    data.attrs = _attributes(data.attrs)
    for variable in data.variables.values():
        variable.attrs = _attributes(variable.attrs)
    return data


def _encoding_of(variable: xr.Variable) -> dict[str, Any]:
    if variable.dtype.kind in "OU":
        return {"dtype": "S1"}  # rows of characters, for the same readers
    return dict(_COMPRESSION) if variable.ndim else {}


@contextmanager
def _naming_the_fault(path: Path) -> Iterator[None]:
    """Raise the disk's own error in place of netCDF's "HDF error", by writing a little more."""
    try:
        yield
    except (RuntimeError, PermissionError) as error:
        with path.open("ab") as file:
            file.write(os.urandom(_CHUNK_BYTES))
        raise OSError(str(error)) from None


def write_dataset(data: xr.Dataset, path: Path) -> None:
    data = _storable(data)
    encoding = {name: _encoding_of(own) for name, own in data.variables.items()}
    with _naming_the_fault(path):
        data.to_netcdf(path, engine="netcdf4", encoding=encoding)


def write_realizations(model: xr.Dataset, parts: Iterable[xr.Dataset], n: int, path: Path) -> None:
    """Write n realizations, of which only one part is in memory at a time.

    `model` has their variables and attributes, and no realizations.
    """
    rows = [str(name) for name, own in model.variables.items() if "realization" in own.dims]
    renamed = _legal_names([*model.variables, *model.dims])
    model = _storable(model)
    encoding = {name: _encoding_of(own) for name, own in model.variables.items()}
    for name in rows:
        array = model[renamed.get(name, name)]
        row_shape = array.shape[1:]
        row_bytes = int(np.prod(row_shape)) * array.dtype.itemsize
        rows_a_chunk = min(max(_CHUNK_BYTES // row_bytes, 1), n)
        encoding[array.name]["chunksizes"] = (rows_a_chunk, *row_shape)
    with _naming_the_fault(path):
        model.to_netcdf(path, engine="netcdf4", encoding=encoding, unlimited_dims=["realization"])
        with netCDF4.Dataset(path, "a") as stored:
            stored.set_auto_maskandscale(False)
            for part in parts:
                first, last = part.realization.values[[0, -1]]
                for name in rows:
                    stored.variables[renamed.get(name, name)][first : last + 1] = part[name].values
