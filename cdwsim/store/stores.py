"""Datasets to sealed zarr stores, and back."""

import functools
import platform
import warnings
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import xarray as xr
from zarr.codecs import Crc32cCodec, ZstdCodec
from zarr.storage import LocalStore

import cdwsim
from cdwsim.store import seal
from cdwsim.store.files import ignores_case
from cdwsim.sweeps import stored_names

_COMPRESSORS = (ZstdCodec(level=1), Crc32cCodec())

# Consolidated metadata is what lets a plain `xarray.open_zarr` open a store without a warning.
warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")


@functools.cache
def versions() -> dict[str, str]:
    packages = ("numpy", "numba", "scipy", "xarray", "zarr", "dask", "snakemake", "matplotlib")
    ours = {"cdwsim": cdwsim.__version__, "python": platform.python_version()}
    return ours | {package: version(package) for package in packages}


def write(dataset: xr.Dataset, store: Path, bound_for: Path | None = None) -> None:
    """Write a new store. It is whole only once this returns, so write to scratch and rename.

    `bound_for` is the folder that it will be moved to, which may be on another disk.
    """
    folders = {store.parent, bound_for or store.parent}
    dataset = stored_names.for_disk(dataset, lambda: any(map(ignores_case, folders)))
    attrs = {f"{name}_version": number for name, number in versions().items()} | seal.UNSEALED
    encoding = {
        name: {"chunks": variable.shape, "compressors": _COMPRESSORS}
        for name, variable in dataset.variables.items()
    }
    dataset.assign_attrs(attrs).to_zarr(
        LocalStore(store),  # zarr would read a bare path as a URL, and cut it at "::", "#" or "?"
        mode="w-",
        encoding=encoding,
        zarr_format=3,
        consolidated=True,
        write_empty_chunks=True,
    )
    seal.seal(store)


def read(store: Path, without: Iterable[str] = ()) -> xr.Dataset:
    """Return the store in memory, after all of it has passed its checksums."""
    seal.check(store)
    how: Any = {"chunks": None, "consolidated": True, "zarr_format": 3, "drop_variables": without}
    with xr.open_zarr(LocalStore(store, read_only=True), **how) as dataset:
        return stored_names.from_disk(dataset.load().drop_encoding())
