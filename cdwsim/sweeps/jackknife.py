"""`cdwsim.jackknife`: any function of a sweep's means, with its standard error."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from cdwsim.analysis import moments
from cdwsim.errors import InputError
from cdwsim.inputs.arrays import as_array
from cdwsim.inputs.validation import in_brief
from cdwsim.sweeps.stored_names import from_disk

_BYTES_AT_ONCE = 2**27  # of the realizations, which may be on disk and larger than the memory
_TAKES = "data: must be a sweep's dataset, or a Dataset of realizations from `simulate` or `load`"


def _means_of(realizations: xr.Dataset) -> xr.Dataset:
    """Reduce realizations to the means that a sweep's dataset would have. NaN is no value."""
    n = realizations.sizes["realization"]
    variables = realizations.data_vars.items()
    names = [k for k, v in variables if "realization" in v.dims and v.dtype.kind in "biuf"]
    if not n or not names:
        raise InputError("data: has no realizations, or no numbers along them")
    rows = realizations[names].transpose("realization", ...)
    step = moments.N_BATCHES * (1 + _BYTES_AT_ONCE * n // (1 + moments.N_BATCHES * rows.nbytes))
    parts = (rows.isel(realization=slice(k, k + step)).compute() for k in range(0, n, step))
    tallies = (moments.sums(part, skip_nan=True) for part in parts)
    data = moments.means(reduce(moments.add, tallies))
    if realizations.attrs.get("protocol") == "sliding" and {"cycle_found", "velocity"} <= {*names}:
        # A velocity is then unknown, and not undefined. To leave it out would bias the mean.
        data["velocity_batch"] = data.velocity_batch.where(data.cycle_found_mean == 1)
        data["velocity_mean"] = data.velocity_mean.where(data.cycle_found_mean == 1)
    # Blocks that were joined along a new dimension keep the attributes of only the first.
    is_one_block = all(realizations[name].dims[0] == "realization" for name in names)
    if is_one_block and "L" in realizations.attrs and "L" not in {*data.coords, *data.dims, *names}:
        data = data.assign_coords(L=realizations.attrs["L"])
    data.attrs = {key: value for key, value in realizations.attrs.items() if key != "L"}
    return data


def _left_out(data: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray] | None:
    """Return a mean, and the same without each batch, unless the batches do not give that mean.

    They do not if it was edited, or if it has masked values and nothing says how many.
    """
    if f"{name}_batch" not in data:
        return None
    batches, stored = data[f"{name}_batch"], data[f"{name}_mean"]
    # A scan has NaN there at the points where all values are defined.
    sizes = data.get(f"{name}_defined", data.batch_size).fillna(data.batch_size)
    mean, others = moments.left_out(batches, sizes)
    is_near = abs(mean - stored) <= 1e-9 * abs(batches).fillna(0).max("batch")
    return (mean, others) if (is_near | (mean.isnull() & stored.isnull())).all() else None


def _resampled(data: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """Return the means, and the names of any that the dataset's batches do not give.

    Along `batch`, the means of all realizations are followed by those with one batch left out.
    """
    if "P_batch" in data and "p_mean" in data and "p_batch" not in data:  # as for a lattice
        data = data.assign(p_batch=data.P_batch * (data.p_mean / data.P_mean).fillna(0))
    means, lacking = xr.Dataset(attrs=data.attrs), []
    labels = data.drop_vars("batch", errors="ignore").set_coords("n_realizations")
    for stored in (str(key) for key in data.data_vars if str(key).endswith("_mean")):
        name = stored.removesuffix("_mean")
        if not (found := _left_out(data, name)):
            lacking.append(name)
            continue
        mean, others = found
        both = xr.Variable.concat([mean.variable.set_dims(others.dims), others.variable], "batch")
        is_taken = name in labels.coords or name in labels.dims
        means[stored if is_taken else name] = (both.dims, both.values)
    coords = {k: v.variable for k, v in labels.coords.items() if set(v.dims) <= set(means.dims)}
    return means.assign_coords(coords), lacking


def _labelled(returned: Any) -> xr.DataArray:
    """Return what the function gave as floats, with its labels, and NaN where it is masked."""
    values = np.empty(0, object) if isinstance(returned, xr.Dataset) else as_array(returned)
    if values.dtype.kind not in "biuf":
        cause = f"must return a real number or an array of them, not {in_brief(returned)}"
        raise InputError(f"function: {cause}")
    values = np.ma.filled(values.astype(float), np.nan)
    if isinstance(returned, xr.DataArray | pd.Series | pd.DataFrame):
        return xr.DataArray(returned).copy(data=values).drop_attrs(deep=False)
    return xr.DataArray(values)


def _are_alike(one: xr.DataArray, other: xr.DataArray) -> bool:
    if one.dims != other.dims or one.shape != other.shape:
        return False
    return all(one.get_index(dim).equals(other.get_index(dim)) for dim in one.dims)


def jackknife(function: Callable[[xr.Dataset], Any], data: xr.Dataset) -> xr.Dataset:
    """Compute any function of a sweep's means, with its standard error.

    The realizations are dealt into 64 batches, and the function is called again with each batch
    left out in turn. The scatter of those answers gives the error. It allows for all that the means
    have in common, as between the points of a curve, or between the values of a scan.

    Parameters
    ----------
    function : callable
        It gets a Dataset of the means under their plain names, such as `Sigma` for `Sigma_mean`,
        with all the sizes and all the values of a scan. It returns a number or an array, with or
        without labels, which must vary smoothly with the means.
    data : xarray.Dataset
        A sweep's dataset, or realizations from `simulate` or `load`, to which you may have added
        real variables along `realization`. A masked value, or NaN, is left out of its own mean.

    Returns
    -------
    xarray.Dataset
        The function's `value` and its `stderr`, with the labels that the function gave them.

    Examples
    --------
    >>> import cdwsim
    >>> rings = cdwsim.simulate("statics", L=64, n=1000)
    >>> rings["square"] = rings.S**2
    >>> variance = jackknife(lambda mean: mean.square - mean.S**2, rings)
    >>> bool(abs(variance.value - 64 / 12) < 3 * variance.stderr)
    True
    """
    if not callable(function):
        raise InputError(f"function: must be a function of the means, not {in_brief(function)}")
    if not isinstance(data, xr.Dataset):
        raise InputError(_TAKES)
    data = from_disk(data)
    if "realization" in data.dims:
        data = _means_of(data)
    if "batch_size" not in data or data.sizes.get("batch") != moments.N_BATCHES:
        raise InputError(f"{_TAKES}. A dataset needs its `batch_size`, and all its batches")
    if "n_realizations" not in data:
        data = data.assign(n_realizations=data.batch_size.sum("batch"))
    means, lacking = _resampled(data.compute())
    calls = (means.isel(batch=k, missing_dims="ignore") for k in range(1 + moments.N_BATCHES))
    try:
        value, *answers = (_labelled(function(mean.copy(deep=True))) for mean in calls)
    except (AttributeError, KeyError) as error:
        error.add_note(f"The means are: {', '.join(map(str, means))}.")
        if lacking:
            cause = f"The dataset has no batches that give its means of {', '.join(lacking)}"
            cure = "Leave it whole, and rescale within the function. If it is of an earlier version"
            error.add_note(f"{cause}. {cure}, run its config again.")
        raise
    if not all(_are_alike(value, answer) for answer in answers):
        cause = "the shape or the labels of its result change when some realizations are left out"
        raise InputError(f"function: {cause}. Choose its points beforehand, outside it")
    deviations = moments.deviations(xr.DataArray(np.stack(answers)).rename(dim_0="batch"))
    stderr = np.hypot.reduce(deviations.values)
    return xr.Dataset({"value": value, "stderr": value.copy(data=stderr)})
