"""A sweep's stored realizations as one lazy Dataset."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.delayed import delayed

from cdwsim.config.places import expanded
from cdwsim.errors import InputError, StoreError
from cdwsim.inputs.names import full_name
from cdwsim.inputs.validation import suggestion
from cdwsim.inputs.values import plain
from cdwsim.store import seal, stores
from cdwsim.store.blocks import block_name, pieces, stored_spans
from cdwsim.store.dask_internals import EvenChunks
from cdwsim.store.folder import Results
from cdwsim.sweeps.joining import padded
from cdwsim.sweeps.scan import as_text
from cdwsim.sweeps.simulation import sweep_of_block


def read_part(path: Path, part: range) -> xr.Dataset:
    return stores.read(path).sel(realization=slice(part.start, part.stop - 1))


def _arrays_of(path: Path, part: range, ragged: str, length: int) -> dict[Any, Any]:
    block = read_part(path, part)
    return {name: variable.values for name, variable in padded(block, ragged, length).items()}


def _ragged_dimension(block: xr.Dataset) -> str:
    try:
        return sweep_of_block(block.attrs).ragged
    except InputError:  # its protocol is not installed here
        return ""


def length_of(dim: str, path: Path) -> int:
    return int(seal.header(path)["consolidated_metadata"]["metadata"][dim]["shape"][0])


def _dimension_of(key: str, dims: Collection[str]) -> str:
    """Return the scan's dimension that a key names. The last key of its full name will do."""
    places = ("parameters", key), ("disorder", "parameters", key)
    found = [name for name in map(full_name, places) if name in dims]
    return found[0] if key not in dims and len(found) == 1 else key


def _folder_at(series: dict[str, Any], point: dict[str, Any]) -> str:
    """Return the folder of one point's blocks, from the manifest's entry for a sweep and L.

    A scanned value is given as itself, or as the text that labels it in the dataset.
    """
    points = series.get("points") or [({}, series["folder"])]
    scanned, _ = points[0]
    wanted = {_dimension_of(key, scanned): value for key, value in point.items()}
    for at, folder in points:
        is_named = at.keys() == wanted.keys() and all(
            wanted[dim] in (value, as_text(value)) for dim, value in at.items()
        )
        if is_named or (not point and len(points) == 1):
            return str(folder)
    if "points" not in series:
        raise InputError(f"this sweep is no scan, so it takes no {', '.join(point)}")
    choices = [", ".join(f"{dim}={value!r}" for dim, value in at.items()) for at, _ in points]
    raise InputError(f"name one point of this scan: {'; '.join(choices)}")


def _lazily_joined(parts: dict[Path, range]) -> xr.Dataset:
    """Join these realizations of these blocks, without reading more than the first block."""
    model = stores.read(next(iter(parts))).isel(realization=slice(0))
    ragged = _ragged_dimension(model)
    length = max(length_of(ragged, path) for path in parts) if ragged else 0
    model = padded(model, ragged, length)

    read = delayed(_arrays_of)
    blocks = [(read(path, part, ragged, length), len(part)) for path, part in parts.items()]
    most_rows = max(map(len, parts.values()))
    variables = {}
    for name, like in model.items():
        row_shape = like.shape[1:]
        chunks = [da.from_delayed(block[name], (n, *row_shape), like.dtype) for block, n in blocks]
        variables[name] = (like.dims, EvenChunks.of(da.concatenate(chunks), most_rows), like.attrs)

    realization = np.concatenate([np.arange(part.start, part.stop) for part in parts.values()])
    coords = {**model.coords, "realization": ("realization", realization, model.realization.attrs)}
    of_one_block = ("_sha256", "block")
    attrs = {key: value for key, value in model.attrs.items() if not key.endswith(of_one_block)}
    return xr.Dataset(variables, coords, attrs)


def load(results: str | Path, sweep: str, L: int, **point: Any) -> xr.Dataset:
    """Open the stored realizations of one sweep and size, as the last run defined the sweep.

    It works while that run goes on. Each block is checked against its checksums as it is read, and
    a damaged one raises `StoreError`.

    Parameters
    ----------
    results : path
        The results folder.
    sweep : str
        The sweep's name in the config.
    L : int
        One of its sizes.
    **point
        One point of a scan, as in `lam=5`.

    Returns
    -------
    xarray.Dataset
        The blocks' variables as lazy arrays along `realization`, which lists those that are done.
        The attribute `n_planned` says how many there will be.

    Examples
    --------
    >>> import cdwsim
    >>> sweep = {"protocol": "flat", "realizations": {16: 100}}
    >>> config = {"sweeps": {"mine": sweep}, "figures": {"illustrations": False}}
    >>> datasets = cdwsim.run(config, progress=False)
    >>> cdwsim.load("results", "mine", 16).Sigma.dims
    ('realization', 'x')
    """
    if da.array_expr_enabled():  # such arrays cannot be made from delayed calls
        cure = "Turn it off before Dask is imported, as with DASK_ARRAY__QUERY_PLANNING=False"
        raise InputError(f"`load` cannot work with Dask's array.query-planning. {cure}")
    try:
        folder = Results(expanded(os.fspath(results)))
    except ValueError as error:
        raise InputError(f"results: {error}") from None
    sweeps = folder.read_manifest()
    sweep, L = plain(sweep), plain(L)
    if sweep not in sweeps:
        raise InputError(f"{results} has no sweep {sweep!r}. {suggestion(sweep, sweeps)}")
    series = next((entry for size, entry in sweeps[sweep].items() if int(size) == L), None)
    if not series:
        raise InputError(f"sweep {sweep!r} has no L = {L!r}, only {', '.join(sweeps[sweep])}")
    home = folder.root / _folder_at(series, {dim: plain(value) for dim, value in point.items()})
    found = pieces(stored_spans(home), range(series["n"]))
    parts = {home / block_name(span): part for part, span in found if span}
    if not parts:
        raise StoreError(f"sweep {sweep!r} has no finished block at L = {L} yet")
    return _lazily_joined(parts).assign_attrs(n_planned=series["n"])
