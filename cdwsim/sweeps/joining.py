"""Putting the blocks of one size end to end. `ragged` is as a protocol declares it."""

from typing import Any

import numpy as np
import xarray as xr

from cdwsim.analysis.labels import SAME_LABELS
from cdwsim.errors import FunctionError
from cdwsim.protocols.declarations import READS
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


def _layout(block: xr.Dataset) -> dict[Any, list[int]]:
    """Return the shape that each variable has in one realization."""
    return {name: list(variable.shape[1:]) for name, variable in block.data_vars.variables.items()}


def _difference(earlier: xr.Dataset, block: xr.Dataset) -> str:
    """Say how the shapes or the labels differ. Only a user's function can make them do so."""
    if (shapes := _layout(block)) != _layout(earlier):
        return f"it returned the shapes {shapes}, but earlier realizations have {_layout(earlier)}"
    now, before = labels_in(block), labels_in(earlier)
    if now.keys() != before.keys() and all(READS in part.attrs for part in (earlier, block)):
        return f"only some realizations have labels. {SAME_LABELS}"
    for name in now.keys() & before.keys():
        if not now[name].agree_with(before[name]):
            cause = f"it returned the labels {now[name]}, but earlier realizations {before[name]}"
            return f"{cause}. {SAME_LABELS}"
    return ""


def example_of(blocks: list[xr.Dataset]) -> xr.Dataset:
    """Return the block that stands for all of these, and refuse any that does not resemble it.

    That is the first which notes its reads, since those of version 1.1 have lost their labels.
    """
    example = max(blocks, key=lambda block: READS in block.attrs)
    for block in blocks:
        if block is not example and (cause := _difference(example, block)):
            function = block.attrs.get("function", "").partition("@")[0]
            where = f"at L = {block.attrs['L']}, realization {block.realization.values[0]}"
            raise FunctionError(f"{function} {where}: {cause}")
    return example


def joined(blocks: list[xr.Dataset], ragged: str = "") -> xr.Dataset:
    if len(blocks) == 1:
        return blocks[0]
    labels = {name: block[name].variable for block in blocks for name in labels_in(block)}
    unlabelled = [part.drop_vars(labels, errors="ignore") for part in padded_alike(blocks, ragged)]
    return xr.concat(unlabelled, "realization", join="exact").assign_coords(labels)
