"""Means and standard errors, from sums that can be added up piece by piece.

Realization r belongs to batch r mod 64, whatever block it came from. Errors of anything but a
plain mean come from resampling these batches, so they respect correlations within a realization.

A tally holds four things for each variable. `_sum`, by batch, gives the means. `_scatter` is the
sum of squared deviations from the mean, and gives the errors: a sum of plain squares would lose
them to rounding where the mean is far above the spread. To add two scatters takes the gap between
their means to more digits than a sum keeps, so the mean is also held as `_origin`, the first
value, plus a small `_offset`. Where values may be undefined, `_missing` counts those by batch.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from cdwsim.analysis.binning import Cells

N_BATCHES = 64
_RANGE = ("scale", "end")  # the dimensions by which `add` knows a histogram that is `packed`


def _batch_sums(values: NDArray[Any]) -> NDArray[np.float64]:
    whole, rest = np.split(values, [len(values) - len(values) % N_BATCHES])
    sums = whole.reshape(-1, N_BATCHES, *values.shape[1:]).sum(axis=0, dtype=float)
    sums[: len(rest)] += rest
    return sums


def sums(observables: xr.Dataset, skip_nan: bool = False) -> xr.Dataset:
    """Return the tally of consecutive realizations that start a batch. `add` joins two tallies.

    With `skip_nan`, a NaN is an undefined value, and each mean is over the others.
    """
    sizes = _batch_sums(np.ones(observables.sizes["realization"]))
    totals: dict[str, Any] = {"batch_size": ("batch", sizes)}
    for name, variable in observables.data_vars.items():
        # NumPy adds in an order that follows the layout in memory.
        values, dims = np.ascontiguousarray(variable.values), variable.dims[1:]
        if skip_nan:
            missing = np.isnan(values)
            totals[f"{name}_missing"] = (("batch", *dims), _batch_sums(missing))
        if skip_nan and missing.any():
            values = np.where(missing, 0, values)
            origin = np.take_along_axis(values, missing.argmin(axis=0)[None], axis=0)[0]
            deviations = np.where(missing, 0, values - origin)
            offset = deviations.sum(axis=0) / np.maximum((~missing).sum(axis=0), 1)
            deviations = np.where(missing, 0, deviations - offset)
        else:
            origin = values[0].astype(float)
            deviations = values - origin
            offset = deviations.mean(axis=0)
            deviations -= offset
        totals[f"{name}_sum"] = (("batch", *dims), _batch_sums(values))
        totals[f"{name}_origin"] = (dims, origin)
        totals[f"{name}_offset"] = (dims, offset)
        totals[f"{name}_scatter"] = (dims, np.square(deviations, out=deviations).sum(axis=0))
    return xr.Dataset(totals, observables.drop_dims("realization").coords)


def packed(name: str, histograms: list[Cells]) -> dict[str, Any]:
    """Return histograms with bins of their own choosing, as the variables of a tally that `add`
    joins.
    """
    return {
        f"{name}_range": (_RANGE, [[cells.low, cells.high] for cells in histograms]),
        f"{name}_cells": (("scale", "cell"), np.array([cells.counts for cells in histograms])),
    }


def unpacked(name: str, totals: xr.Dataset) -> list[Cells]:
    parts = zip(
        totals[f"{name}_range"].values.tolist(), totals[f"{name}_cells"].values, strict=True
    )
    return [Cells(low, high, counts) for (low, high), counts in parts]


def _defined(totals: Mapping[Any, Any], name: str) -> Any:
    """Count, in each batch, the realizations that define the variable."""
    return totals["batch_size"] - totals.get(f"{name}_missing", 0)


def _averaged(totals: xr.Dataset) -> list[str]:
    """Return the names of the variables that went through `sums`."""
    names = (str(key) for key in totals.data_vars)
    return [name.removesuffix("_scatter") for name in names if name.endswith("_scatter")]


def _aligned(a: xr.Dataset, b: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """Return both tallies on all the coordinates that either has, with counts of 0 at new
    labels.
    """
    if lone := sorted(set(_averaged(a)) ^ set(_averaged(b))):
        raise ValueError(f"only one has {', '.join(lone)}, so a mean would miss realizations")
    for name in a.data_vars.keys() & b.data_vars.keys():
        if set(a[name].dims) != set(b[name].dims):
            raise ValueError(f"{name} is on {a[name].dims} in one and {b[name].dims} in the other")
    for name in _averaged(a):
        for dim in a[f"{name}_sum"].dims:
            if dim in a.coords and dim in b.coords and set(a[dim].values) != set(b[dim].values):
                raise ValueError(f"they have {name} at different {dim}")
    # The caller holds a user's labels to each other, and allows for rounding.
    b = b.drop_vars(
        [name for name in b.coords if name in a.coords and str(name).endswith("_label")]
    )
    coords = xr.merge([a.coords, b.coords], join="outer", compat="no_conflicts").coords
    a, b = xr.align(a, b, join="outer", fill_value=0, copy=False)
    return a.assign_coords(coords), b.assign_coords(coords)


def add(a: xr.Dataset, b: xr.Dataset) -> xr.Dataset:
    """Return the tally of the realizations of both. Nothing that either holds is dropped.

    Whatever did not come from `sums` is a count, and is 0 where a tally lacks it. A mean has no
    such default: if only one tally has it, or has it at some label, that is a ValueError.
    """
    try:
        a, b = _aligned(a, b)
    except ValueError as error:
        cure = "Tally the same variables, on the same coordinates, for all realizations of a size"
        raise ValueError(f"cannot add two tallies: {str(error).rstrip('. ')}. {cure}.") from None
    left, right = a.data_vars.variables, b.data_vars.variables
    total: dict[Any, Any] = {
        name: left.get(name, 0) + right.get(name, 0) for name in {**left, **right}
    }
    for name in _averaged(a):
        n_a, n_b = _defined(left, name).sum("batch"), _defined(right, name).sum("batch")
        n = (n_a + n_b).clip(min=1)
        origin, offset, scatter = f"{name}_origin", f"{name}_offset", f"{name}_scatter"
        # Chan, Golub and LeVeque's update: the gap between the two means adds to the scatter.
        total[origin] = left[origin].where(n_a > 0, right[origin])
        gap = (right[origin] - total[origin]) + (right[offset] - left[offset])
        total[offset] = left[offset] + gap * n_b / n
        total[scatter] = total[scatter] + gap**2 * n_a * n_b / n
    for name in (str(key).removesuffix("_range") for key in left if left[key].dims == _RANGE):
        total |= packed(name, list(map(Cells.joined, unpacked(name, a), unpacked(name, b))))
    return xr.Dataset(total, a.coords)


def means(totals: xr.Dataset, batched: Collection[str] = ()) -> xr.Dataset:
    """Return `<name>_mean` and `_stderr` of all that was summed, and `_batch` of the names asked
    for.

    If values may be undefined, `<name>_count` says how many are not.
    """
    sizes = totals.batch_size.astype(np.int64)
    out = {"n_realizations": sizes.sum("batch"), "batch_size": sizes}
    for name in _averaged(totals):
        parts, sizes = totals[f"{name}_sum"], _defined(totals, name)
        n = sizes.sum("batch")
        if f"{name}_missing" in totals:
            out[f"{name}_count"], n = n.astype(np.int64), n.where(n > 0)
        out[f"{name}_mean"] = parts.sum("batch").where(parts.notnull().all("batch")) / n
        out[f"{name}_stderr"] = (totals[f"{name}_scatter"] / n / (n - 1).where(n > 1)) ** 0.5
        if name in batched:
            out[f"{name}_batch"] = parts / sizes.where(sizes > 0)
    return xr.Dataset(out)


def leave_one_out(
    statistic: Callable[[xr.DataArray], xr.DataArray], batches: xr.DataArray, sizes: xr.DataArray
) -> tuple[xr.DataArray, xr.DataArray]:
    """Return a function of some means, and how it deviates when each batch in turn is left out.

    The deviations are scaled so that their squares add up to the function's variance. A mean is
    NaN if that of any batch is, unless the batch is empty.
    """
    parts, n = batches * sizes, sizes.sum("batch")
    total = parts.where(sizes > 0, 0).sum("batch", skipna=False)
    with np.errstate(divide="ignore", invalid="ignore"):
        left_out = statistic((total - parts) / (n - sizes))
        deviations = left_out - left_out.mean("batch", skipna=False)
        return statistic(total / n), deviations * (1 - 1 / N_BATCHES) ** 0.5


def jackknife(
    statistic: Callable[[xr.DataArray], xr.DataArray], batches: xr.DataArray, sizes: xr.DataArray
) -> tuple[xr.DataArray, xr.DataArray]:
    """Return a function of some means, and its standard error from leaving out one batch
    at a time.
    """
    value, deviations = leave_one_out(statistic, batches, sizes)
    return value, (deviations**2).sum("batch", skipna=False) ** 0.5


def second_cumulant(powers: xr.DataArray) -> xr.DataArray:
    return powers.sel(power=2, drop=True) - powers.sel(power=1, drop=True) ** 2


def variance(powers: xr.DataArray, sizes: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Return an unbiased variance and its error, from the batches of the powers 1 and 2."""
    (value, error), n = jackknife(second_cumulant, powers, sizes), sizes.sum("batch")
    unbiased = n / (n - 1).where(n > 1)
    return value * unbiased, error * unbiased
