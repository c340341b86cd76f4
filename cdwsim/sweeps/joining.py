"""Putting the blocks of one size end to end. `ragged` is as a protocol declares it."""

from typing import Any

import numpy as np
import xarray as xr

from cdwsim.errors import FunctionError
from cdwsim.inputs.arrays import SAME_LABELS
from cdwsim.protocols.declarations import IMPORTS
from cdwsim.sweeps.labels import labels_in


def padded(block: xr.Dataset, ragged: str, length: int) -> xr.Dataset:
    """Bring the ragged dimension, if there is one, to this length by repeating the last values."""
    if block.sizes.get(ragged, length) == length:
        return block
    places = np.arange(length)
    longer = block.isel({ragged: places.clip(max=block.sizes[ragged] - 1)})
    return longer.assign_coords({ragged: (ragged, places, block[ragged].attrs)})


def padded_alike(blocks: list[xr.Dataset], ragged: str) -> list[xr.Dataset]:
    longest = max(block.sizes.get(ragged, 0) for block in blocks)
    return [padded(block, ragged, longest) for block in blocks]


def layout(data: xr.Dataset) -> dict[Any, list[int]]:
    """Return the shape that each variable has in one realization."""
    return {
        name: [n for dim, n in variable.sizes.items() if dim != "realization"]
        for name, variable in data.items()
    }


def require_alike(earlier: xr.Dataset, block: xr.Dataset) -> None:
    """Refuse a block with other shapes or labels, which only a user's function can give it."""
    function = block.attrs.get("function", "").partition("@")[0]
    where = f"{function} at L = {block.attrs['L']}, realization {block.realization.values[0]}"
    if layout(block) != layout(earlier):
        cause = f"it returned the shapes {layout(block)}"
        raise FunctionError(f"{where}: {cause}, but earlier realizations have {layout(earlier)}")
    now, before = labels_in(block), labels_in(earlier)
    if now.keys() != before.keys() and all(IMPORTS in part.attrs for part in (earlier, block)):
        raise FunctionError(f"{where}: only some realizations have labels. {SAME_LABELS}")
    for name in now.keys() & before.keys():  # blocks of version 1.1 have no labels
        if not now[name].agree_with(before[name]):
            cause = f"it returned the labels {now[name]}, but earlier realizations {before[name]}"
            raise FunctionError(f"{where}: {cause}. {SAME_LABELS}")


def joined(blocks: list[xr.Dataset], ragged: str = "") -> xr.Dataset:
    if len(blocks) == 1:
        return blocks[0]
    labels = {name: block[name].variable for block in blocks for name in labels_in(block)}
    unlabelled = [part.drop_vars(labels, errors="ignore") for part in padded_alike(blocks, ragged)]
    return xr.concat(unlabelled, "realization", join="exact").assign_coords(labels)
