"""The names that a store cannot hold as they are, and the way back to them.

An array is a folder, so some disks take two names that differ only in letter case for one.
"""

import json
from collections.abc import Callable

import xarray as xr

from cdwsim.analysis.labels import SUFFIX
from cdwsim.inputs.names import twins_among

# A lattice's dataset has had these beside P_mean and P_stderr since version 1.1. They are the only
# twins that a store may have, and only where the disk tells them apart.
RELEASED_TWINS = ("p_mean", "p_stderr")
RENAMED = "renamed_on_disk"  # the attribute that leads from stored names back to the true ones


def labels_with_spaces(dataset: xr.Dataset) -> list[str]:
    """Return the coordinates that must be stored as variables: xarray splits names at a space."""
    names = (f"{dim}{SUFFIX}" for dim in dataset.dims if " " in str(dim))
    return [name for name in names if name in dataset.variables and name not in dataset.dims]


def for_disk(dataset: xr.Dataset, ignores_case: Callable[[], bool]) -> xr.Dataset:
    """Return the dataset with a `_` after the later name of each pair, fit to be stored."""
    dataset = dataset.reset_coords(labels_with_spaces(dataset))
    twins = twins_among(sorted(dataset.variables, key=lambda name: name != "realization"))
    if set(twins) & set(RELEASED_TWINS) and not ignores_case():
        twins = [name for name in twins if name not in RELEASED_TWINS]
    taken = {str(name).casefold() for name in dataset.variables}
    stored = {}
    for name in twins:
        stored[name] = name
        while stored[name].casefold() in taken:
            stored[name] += "_"
        taken.add(stored[name].casefold())
    if not stored:
        return dataset
    return dataset.rename(stored).assign_attrs({RENAMED: json.dumps(stored)})


def from_disk(dataset: xr.Dataset) -> xr.Dataset:
    """Undo `for_disk`, or the renaming in an exported file."""
    stored = json.loads(dataset.attrs.get(RENAMED, "{}"))
    dataset = dataset.rename({new: old for old, new in stored.items() if new in dataset.variables})
    dataset.attrs = {key: value for key, value in dataset.attrs.items() if key != RENAMED}
    return dataset.set_coords(labels_with_spaces(dataset))
