"""Putting the meaning of each variable into a Dataset."""

from collections.abc import Mapping

import xarray as xr

from cdwsim.samples.names import LONG_NAMES, long_name


def described(dataset: xr.Dataset, own: Mapping[str, str] | None = None) -> xr.Dataset:
    """Return the dataset, with a `long_name` on everything in it.

    `own` has those of its protocol.
    """
    names = {**LONG_NAMES, **(own or {})}
    for name, variable in dataset.variables.items():
        if "long_name" not in variable.attrs:
            variable.attrs["long_name"] = long_name(str(name), names)
    return dataset
