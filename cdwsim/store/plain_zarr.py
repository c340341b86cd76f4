"""A short cut for zarr v3 stores of plain numbers, with one chunk an array.

`Dataset.to_zarr` spends 7 ms on each array however small it is, which is most of the time that a
block or a dataset takes to store. These are the same files, and the tests hold them to that.
"""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numcodecs import CRC32C, Zstd
from xarray.conventions import encode_dataset_coordinates

TYPES = {"bool", "float32", "float64"} | {f"{u}int{8 << k}" for u in ("", "u") for k in range(4)}
COMPRESSORS = (
    {"name": "zstd", "configuration": {"level": 1, "checksum": False}},
    {"name": "crc32c"},
)
_ZSTD, _CRC = Zstd(level=1), CRC32C(location="end")
_NAN = {"_FillValue": "AAAAAAAA+H8="}  # xarray's spelling: the bytes of the double, in base64


def _chunk(folder: Path, ndim: int) -> Path:
    return folder.joinpath("c", *"0" * ndim)


def _array_metadata(variable: xr.Variable) -> dict[str, Any]:
    dtype, is_float = variable.dtype, variable.dtype.kind == "f"
    order = {"configuration": {"endian": "little"}} if dtype.itemsize > 1 else {}
    return {
        "shape": variable.shape,
        "data_type": dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": variable.shape}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": "NaN" if is_float else dtype.type(0),
        "codecs": [{"name": "bytes"} | order, *COMPRESSORS],
        "attributes": variable.attrs | (_NAN if is_float else {}),
        **({"dimension_names": variable.dims} if variable.dims else {}),
        "zarr_format": 3,
        "node_type": "array",
        "storage_transformers": [],
    }


def _write_metadata(folder: Path, metadata: dict[str, Any]) -> None:
    with (folder / "zarr.json").open("x") as file:
        file.write(json.dumps(metadata, indent=2, default=lambda number: number.tolist()))


def write(dataset: xr.Dataset, store: Path) -> None:
    """Write a new store, whose variables are all of `TYPES`."""
    variables, attrs = encode_dataset_coordinates(dataset)
    arrays = {
        name: _array_metadata(variables[name]) for name in sorted(variables, key=str.casefold)
    }
    consolidated = {"kind": "inline", "must_understand": False, "metadata": arrays}
    root = {"attributes": attrs, "zarr_format": 3, "consolidated_metadata": consolidated}
    store.mkdir(parents=True, exist_ok=True)
    _write_metadata(store, root | {"node_type": "group"})
    for name, variable in variables.items():
        chunk = _chunk(store / name, variable.ndim)
        chunk.parent.mkdir(parents=True)
        values = np.ascontiguousarray(variable.values, variable.dtype.newbyteorder("<"))
        chunk.write_bytes(_CRC.encode(_ZSTD.encode(values)))
        _write_metadata(store / name, arrays[name])


def is_plain(metadata: dict[str, Any]) -> bool:
    """Whether `read` can take this array. xarray stores times as numbers with `units`."""
    return str(metadata["data_type"]) in TYPES and "units" not in metadata["attributes"]


def _read_array(folder: Path, metadata: dict[str, Any]) -> xr.Variable:
    values = np.empty(metadata["shape"], np.dtype(metadata["data_type"]).newbyteorder("<"))
    _ZSTD.decode(_CRC.decode(_chunk(folder, values.ndim).read_bytes()), out=values.reshape(-1))
    attrs = {key: value for key, value in metadata["attributes"].items() if key not in _NAN}
    return xr.Variable(metadata.get("dimension_names", ()), values, attrs)


def read(store: Path, root: dict[str, Any], without: Collection[str]) -> xr.Dataset:
    """Read a store of plain arrays, given its root metadata."""
    arrays = root["consolidated_metadata"]["metadata"]
    variables = {n: _read_array(store / n, arrays[n]) for n in arrays if n not in without}
    attrs = dict(root["attributes"])
    listers = attrs, *(variable.attrs for variable in variables.values())
    coords = {name for lister in listers for name in lister.pop("coordinates", "").split()}
    return xr.Dataset(variables, attrs=attrs).set_coords(coords & variables.keys())
