"""Names that differ only in letter case. An array is a folder, so some disks take them for one."""

import json
from collections.abc import Callable, Hashable, Iterable

import xarray as xr

# A lattice's dataset has had these beside P_mean and P_stderr since version 1.1. They are the only
# twins that a store may have, and only where the disk tells them apart.
RELEASED_TWINS = ("p_mean", "p_stderr")
_RENAMED = "renamed_on_disk"  # the attribute that leads from stored names back to the true ones


def twins_among(names: Iterable[Hashable]) -> list[str]:
    """Return the names that equal an earlier one, but for case."""
    first: dict[str, str] = {}
    return [name for name in map(str, names) if first.setdefault(name.casefold(), name) != name]


def for_disk(dataset: xr.Dataset, ignores_case: Callable[[], bool]) -> xr.Dataset:
    """Return the dataset with a `_` after the later name of each pair, fit to be stored."""
    twins = twins_among(sorted(dataset.variables, key=lambda name: name != "realization"))
    if set(twins) & set(RELEASED_TWINS) and not ignores_case():
        twins = [name for name in twins if name not in RELEASED_TWINS]
    taken, stored = {str(name).casefold() for name in dataset.variables}, {}
    for name in twins:
        stored[name] = name
        while stored[name].casefold() in taken:
            stored[name] += "_"
        taken.add(stored[name].casefold())
    if not stored:
        return dataset
    return dataset.rename(stored).assign_attrs({_RENAMED: json.dumps(stored)})


def from_disk(dataset: xr.Dataset) -> xr.Dataset:
    """Undo `for_disk`."""
    if _RENAMED not in dataset.attrs:
        return dataset
    stored = json.loads(dataset.attrs[_RENAMED])
    dataset = dataset.rename(
        {new: name for name, new in stored.items() if new in dataset.variables}
    )
    dataset.attrs = {key: value for key, value in dataset.attrs.items() if key != _RENAMED}
    return dataset
