"""An array with labels, put in the order of the sites that they name."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from cdwsim.errors import InputError
from cdwsim.inputs.values import plain
from cdwsim.samples.units import speaks_of_angles

_OF_OUR_SITES = r"site(_\d)?"
_NUMBERED = (r"site_\d", r"dim_\d")  # as cdwsim and xarray name a lattice's axes
_IN_SPACE = r"(?i)[xyzwijkl]\d?|r_?\d|rows?|col(umn)?s?"
_NOT_SITES = {"realization", "batch", "step", "leg", "avalanche", "L"}  # in cdwsim's results


def in_site_order(name: str, values: Any) -> Any:
    """Return the values of one sample in the order of their sites. A plain array stays as it is."""
    labelled = _as_labelled(name, values)
    return values if labelled is None else _in_order(labelled)


def phases_by_label(alpha: Any) -> Any:
    """Return the phases in the order of their sites. A plain array stays as it is."""
    labelled = _as_labelled("alpha", alpha)
    if labelled is None:
        return alpha
    attrs = labelled.attrs.items()
    words = [value for key, value in attrs if str(key).lower() in ("unit", "units", "long_name")]
    if speaks_of_angles(" ".join(map(str, [labelled.name, *words]))):
        cure = "Pass its `.values`, divided by 2π or 360 unless they are in periods already"
        raise InputError(f"alpha is labelled as an angle, but phases are in periods. {cure}")
    return _in_order(labelled)


def wells_by_label(name: str, m: Any, alpha: Any) -> Any:
    """Return the wells in the order that `phases_by_label` gives to the phases."""
    wells, phases = _as_labelled(name, m), _as_labelled("alpha", alpha)
    is_reordered = phases is not None and _in_order(phases) is not phases
    if is_reordered and not np.isscalar(plain(m)) and not _say_their_sites(wells, phases):
        raise InputError(f"{name} needs labels too, since those of alpha are not in order")
    if wells is None:
        return m
    if phases is None or _are_numbered(wells) or wells.dims == ("site",):
        return _in_order(wells)
    if set(wells.dims) != set(phases.dims) and wells.ndim > 1:
        raise InputError(f"{name} is on {wells.dims}, but alpha on {phases.dims}. Rename its axes")
    try:
        wells = wells.reindex_like(phases)
    except ValueError as error:
        raise InputError(f"{name} does not match the sites of alpha: {error}") from None
    if wells.isnull().any():
        raise InputError(f"{name} has no well for some of the sites of alpha")
    return wells.transpose(*phases.dims, ..., missing_dims="ignore")


def _say_their_sites(wells: xr.DataArray | None, phases: Any) -> bool:
    """Tell whether the wells have our labels, or the same kind as the phases."""
    if wells is None:
        return False
    ours = [dim for dim in wells.indexes if re.fullmatch(_OF_OUR_SITES, str(dim))]
    are_alike = set(wells.dims) == set(phases.dims) and set(wells.indexes) == set(phases.indexes)
    return len(ours) == wells.ndim or are_alike


def _are_numbered(array: xr.DataArray) -> bool:
    return any(all(re.fullmatch(kind, str(dim)) for dim in array.dims) for kind in _NUMBERED)


def _as_labelled(name: str, values: Any) -> xr.DataArray | None:
    """Return a DataArray on the sites of one sample, or None if the values have no labels."""
    labelled_kinds = xr.DataArray | pd.Series | pd.DataFrame
    if isinstance(values, list | tuple) and values and isinstance(values[0], labelled_kinds):
        if values[0].ndim:
            raise InputError(f"{name} is a list of several samples. Pass one at a time")
        return None
    if isinstance(values, xr.Dataset):
        raise InputError(f"{name} is a Dataset. Pass one of its variables")
    if not isinstance(values, labelled_kinds) or not values.ndim:
        return None
    if isinstance(values, pd.DataFrame) and not all(str(c).isdigit() for c in values.columns):
        cure = "Pass one of them, or the table's `.values` if it is a lattice after all"
        raise InputError(f"{name} is a table of columns, and no lattice. {cure}")
    array = values if isinstance(values, xr.DataArray) else xr.DataArray(values)
    if any(isinstance(array.get_index(dim), pd.MultiIndex) for dim in array.dims):
        array = array.unstack()
    is_spatial = all(re.fullmatch(_IN_SPACE, str(dim)) for dim in array.dims)
    is_one_sample = array.ndim == 1 or is_spatial or _are_numbered(array)
    if not is_one_sample or _NOT_SITES.intersection(array.dims):
        cure = "Select one sample, or name a lattice's axes site_0, site_1, … or x, y, …"
        raise InputError(f"{name} is on {array.dims}, which are not one sample's sites. {cure}")
    return array


def _in_order(array: xr.DataArray) -> xr.DataArray:
    """Sort the axes that are numbered, and the sites along ours. Other names give no order.

    An array that is in order already is returned itself.
    """
    axes = tuple(sorted(array.dims, key=str))
    if axes != array.dims and _are_numbered(array):
        array = array.transpose(*axes)
    for dim in array.dims:
        labels = array.get_index(dim)
        if not re.fullmatch(_OF_OUR_SITES, str(dim)) or labels.equals(pd.RangeIndex(labels.size)):
            continue
        numbers = pd.to_numeric(labels, errors="coerce").to_numpy(float)
        if np.isnan(numbers).any():  # names such as s1 and s10 have no order
            continue
        steps = np.diff(np.sort(numbers))
        if not steps.all() or not np.allclose(steps, steps[:1]):
            cure = "To take the array as it stands, pass its `.values`"
            raise InputError(f"the labels along {dim} have a gap or a repeat. {cure}")
        if (np.diff(numbers) < 0).any():
            array = array.isel({dim: np.argsort(numbers)})
    return array
