"""Datasets to sealed zarr stores, and back."""

import functools
import platform
import warnings
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

import xarray as xr

import cdwsim
from cdwsim.store import plain_zarr, seal

# Consolidated metadata is what lets a plain `xarray.open_zarr` open a store without a warning.
warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")


@functools.cache
def versions() -> dict[str, str]:
    packages = ("numpy", "numba", "scipy", "xarray", "zarr", "dask", "snakemake", "matplotlib")
    ours = {"cdwsim": cdwsim.__version__, "python": platform.python_version()}
    return ours | {package: version(package) for package in packages}


def write_with_zarr(dataset: xr.Dataset, store: Path) -> None:
    """The format, as the libraries write it for variables of any type."""
    encoding = {
        name: {"chunks": variable.shape, "compressors": plain_zarr.COMPRESSORS}
        for name, variable in dataset.variables.items()
    }
    dataset.to_zarr(
        store,
        mode="w-",
        encoding=encoding,
        zarr_format=3,
        consolidated=True,
        write_empty_chunks=True,
    )


def write(dataset: xr.Dataset, store: Path) -> None:
    """Write a new store. It is whole only once this returns, so write to scratch and rename."""
    stamped = dataset.assign_attrs(
        {f"{name}_version": v for name, v in versions().items()} | seal.UNSEALED
    )
    plain = all(variable.dtype.name in plain_zarr.TYPES for variable in dataset.variables.values())
    (plain_zarr.write if plain else write_with_zarr)(stamped, store)
    seal.seal(store)


def read(store: Path, without: Iterable[str] = ()) -> xr.Dataset:
    """The store in memory, after all of it has passed its checksums."""
    seal.check(store)
    root = seal.header(store)
    if all(map(plain_zarr.is_plain, root["consolidated_metadata"]["metadata"].values())):
        return plain_zarr.read(store, root, set(without))
    with xr.open_zarr(store, chunks=None, consolidated=True, drop_variables=without) as dataset:
        return dataset.load().drop_encoding()
