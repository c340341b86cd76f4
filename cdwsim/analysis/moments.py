"""Means and standard errors, from sums that can be added up piece by piece.

Realization r belongs to batch r mod 64, whatever block it came from. Errors of anything but a
plain mean come from resampling these batches, so they respect correlations within a realization.

A tally holds four things for each variable. `_sum`, by batch, gives the means. `_scatter` is the
sum of squared deviations from the mean, and gives the errors: a sum of plain squares would lose
them to rounding where the mean is far above the spread. To add two scatters takes the gap between
their means to more digits than a sum keeps, so the mean is also held as `_origin`, the first
value, plus a small `_offset`. Where values may be undefined, `_missing` counts those by batch.

The square of a very small or very large value is no float. So deviations are measured in a
`_unit`, which is 1 for all but such values, and always a power of 2.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from cdwsim.analysis.cells import Cells
from cdwsim.analysis.labels import SUFFIX

Arrays = dict[Any, Any]  # the variables of a tally, as plain NumPy arrays
N_BATCHES = 64
PARTS = ("mean", "stderr", "batch")  # the endings of what `means` gives for each variable
_RANGE = ("scale", "end")  # the dimensions by which `add` knows a histogram that is `packed`
_SPREAD = ("origin", "offset", "scatter", "unit")
_UNIT_BITS = 400  # between one unit and the next; a float can hold the square of 2^±511


def _by_batch(values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the values on (round, batch, …), and those of a last round that is not full."""
    whole, rest = np.split(values, [len(values) - len(values) % N_BATCHES])
    return whole.reshape(-1, N_BATCHES, *values.shape[1:]), rest


def _batch_sums(values: NDArray[Any]) -> NDArray[np.float64]:
    whole, rest = _by_batch(values)
    sums = whole.sum(axis=0, dtype=float)
    sums[: len(rest)] += rest
    return sums


def _unit_of(values: NDArray[Any]) -> NDArray[np.float64]:
    """Return the unit of each column. Zeros get the least, so that any other unit outweighs it."""
    if values.dtype.kind != "f":
        return np.ones(values.shape[1:])
    # NumPy is slow to reduce short rows, so 64 of them go side by side first.
    whole, rest = _by_batch(np.abs(values))
    greatest = np.concatenate([whole.max(axis=0, initial=0), rest]).max(axis=0).astype(float)
    exponent = np.frexp(np.maximum(greatest, np.finfo(float).tiny))[1]
    return np.asarray(2.0 ** (_UNIT_BITS * np.trunc(exponent / _UNIT_BITS)))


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
            misses = np.where(missing, 0, values - origin)
            offset = misses.sum(axis=0) / np.maximum((~missing).sum(axis=0), 1)
            misses = np.where(missing, 0, misses - offset)
        else:
            origin = values[0].astype(float)
            misses = values - origin
            offset = misses.mean(axis=0)
            misses -= offset
        unit = _unit_of(values)
        if (unit != 1).any():
            misses /= unit
        totals[f"{name}_unit"] = (dims, unit)
        totals[f"{name}_sum"] = (("batch", *dims), _batch_sums(values))
        totals[f"{name}_origin"] = (dims, origin)
        totals[f"{name}_offset"] = (dims, offset)
        totals[f"{name}_scatter"] = (dims, np.square(misses, out=misses).sum(axis=0))
    return xr.Dataset(totals, observables.drop_dims("realization").coords)


def packed(name: str, histograms: list[Cells]) -> dict[str, Any]:
    """Return histograms that chose their own bins, as variables for a tally."""
    return {
        f"{name}_range": (_RANGE, np.array([[*cells.least, cells.high] for cells in histograms])),
        f"{name}_cells": (("scale", "cell"), np.array([cells.counts for cells in histograms])),
    }


def unpacked(name: str, totals: Mapping[Any, Any]) -> list[Cells]:
    ranges, cells = np.asarray(totals[f"{name}_range"]), np.asarray(totals[f"{name}_cells"])
    parts = zip(ranges, cells, strict=True)
    return [Cells(ends[:-1], float(ends[-1]), counts) for ends, counts in parts]


def averaged(totals: xr.Dataset) -> dict[str, int]:
    """Return the names of the variables that went through `sums`, each with its number of axes."""
    axes = {str(name): variable.ndim for name, variable in totals.variables.items()}
    return {name.removesuffix("_scatter"): axes[name] for name in axes if name.endswith("_scatter")}


def _are_aligned(a: xr.Dataset, b: xr.Dataset) -> bool:
    left, right = ({name: (v.dims, v.shape) for name, v in t.variables.items()} for t in (a, b))
    return left == right and all(
        np.array_equal(a.variables[name].values, b.variables[name].values) for name in a.coords
    )


def _aligned(a: xr.Dataset, b: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """Give both tallies every count and every coordinate that either has. A new count is 0."""
    if lone := sorted(set(averaged(a)) ^ set(averaged(b))):
        raise ValueError(f"only one has {', '.join(lone)}, so a mean would miss realizations")
    for name in a.data_vars.keys() & b.data_vars.keys():
        if set(a[name].dims) != set(b[name].dims):
            raise ValueError(f"{name} is on {a[name].dims} in one and {b[name].dims} in the other")
    for name in averaged(a):
        for dim in a[f"{name}_sum"].dims:
            if dim in a.coords and dim in b.coords and set(a[dim].values) != set(b[dim].values):
                raise ValueError(f"they have {name} at different {dim}")
    # The caller holds a user's labels to each other, and allows for rounding.
    b = b.drop_vars([name for name in b.coords if name in a.coords and str(name).endswith(SUFFIX)])
    coords = xr.merge([a.coords, b.coords], join="outer", compat="no_conflicts").coords
    a, b = xr.align(a, b, join="outer", fill_value=0, copy=False)
    either = {**b.data_vars.variables, **a.data_vars.variables}

    def completed(totals: xr.Dataset) -> xr.Dataset:
        own = {k: totals.variables.get(k, 0 * v).transpose(*v.dims) for k, v in either.items()}
        return xr.Dataset(own, coords)

    return completed(a), completed(b)


def _n_defined(totals: Arrays, name: str) -> Any:
    missing = totals.get(f"{name}_missing")
    return totals["batch_size"].sum() - (0 if missing is None else missing.sum(axis=0))


def _pooled(a: Arrays, b: Arrays, name: str) -> Arrays:
    """Join two scatters by Chan, Golub and LeVeque's rule, which adds the gap between the means."""
    origin, offset, scatter, unit = (f"{name}_{end}" for end in _SPREAD)
    n_a, n_b = _n_defined(a, name), _n_defined(b, name)
    n = np.maximum(n_a + n_b, 1)
    start, scale = np.where(n_a > 0, a[origin], b[origin]), np.maximum(a[unit], b[unit])
    gap = (b[origin] - start) + (b[offset] - a[offset])
    within = a[scatter] * (a[unit] / scale) ** 2 + b[scatter] * (b[unit] / scale) ** 2
    return {
        origin: start,
        offset: a[offset] + gap * n_b / n,
        scatter: within + np.square(gap / scale) * n_a * n_b / n,
        unit: scale,
    }


def add(a: xr.Dataset, b: xr.Dataset) -> xr.Dataset:
    """Return the tally of the realizations of both. Nothing that either holds is dropped.

    Whatever did not come from `sums` is a count, and is 0 where a tally lacks it. A mean has no
    such default: if only one tally has it, or has it at some label, that is a ValueError.
    """
    try:
        a, b = (a, b) if _are_aligned(a, b) else _aligned(a, b)
    except ValueError as error:
        cure = "Tally the same variables, on the same coordinates, for all realizations of a size"
        raise ValueError(f"cannot add two tallies: {str(error).rstrip('. ')}. {cure}.") from None
    # A long sweep waits for each addition in turn, and xarray's own arithmetic is 30 times slower.
    left, right = ({name: t.variables[name].values for name in a.data_vars} for t in (a, b))
    total: Arrays = {}
    for name in averaged(a):
        total |= _pooled(left, right, name)
    for name in (str(k).removesuffix("_range") for k in left if a.variables[k].dims == _RANGE):
        joined = map(Cells.joined, unpacked(name, left), unpacked(name, right))
        total |= {key: array for key, (_, array) in packed(name, list(joined)).items()}
    return a.copy(data={name: left[name] + right[name] for name in left.keys() - total} | total)


def means(totals: xr.Dataset, batched: Collection[str] | None = None) -> xr.Dataset:
    """Return `<name>_mean`, `<name>_stderr` and `<name>_batch` for every variable that was summed.

    The last is the mean of each batch. To save space, `batched` may name the only variables that
    get it. Where values may be undefined, `<name>_count` says how many are defined. If some are
    not, `<name>_defined` says that for each batch.
    """
    sizes = totals.batch_size.astype(np.int64)
    out = {"n_realizations": sizes.sum("batch"), "batch_size": sizes}
    for name in averaged(totals):
        parts, sizes = totals[f"{name}_sum"], totals.batch_size - totals.get(f"{name}_missing", 0)
        n = sizes.sum("batch")
        if f"{name}_missing" in totals:
            out[f"{name}_count"], n = n.astype(np.int64), n.where(n > 0)
        out[f"{name}_mean"] = parts.sum("batch").where(parts.notnull().all("batch")) / n
        in_units = (totals[f"{name}_scatter"] / n / (n - 1).where(n > 1)) ** 0.5
        out[f"{name}_stderr"] = in_units * totals[f"{name}_unit"]
        if batched is None or name in batched:
            out[f"{name}_batch"] = parts / sizes.where(sizes > 0)
            if (sizes < totals.batch_size).any():
                out[f"{name}_defined"] = sizes
    return xr.Dataset(out)


def over(data: xr.Dataset, name: str, unit: Any, new_name: str) -> dict[str, xr.DataArray]:
    """Return the mean, the error and the batches of a variable over `unit`, under a new name."""
    return {f"{new_name}_{part}": data[f"{name}_{part}"] / unit for part in PARTS}


def left_out(batches: xr.DataArray, sizes: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Return the mean, and what it becomes when each batch in turn is left out.

    Each move is rescaled by √(1 − the batch's share), over the same for 64 equal batches. That
    leaves equal batches as they are, and makes `deviations` right for unequal and empty ones too.
    A mean is NaN if that of any filled batch is, and one batch alone cannot be left out.
    """
    n = sizes.sum("batch").where(sizes.any("batch"))
    filled, share = batches.where(sizes > 0, 0), sizes / n
    mean = (filled * sizes).sum("batch", skipna=False) / n
    rest = (1 - share).where(share < 1)
    return mean, mean - (filled - mean) * share / (rest * (1 - 1 / N_BATCHES)) ** 0.5


def deviations(values: xr.DataArray) -> xr.DataArray:
    """From a function's values at the means of `left_out`, return how each batch moves it.

    Their squares add up to the function's variance.
    """
    with np.errstate(invalid="ignore"):
        return (values - values.mean("batch", skipna=False)) * (1 - 1 / N_BATCHES) ** 0.5


def leave_one_out(
    statistic: Callable[[xr.DataArray], xr.DataArray], batches: xr.DataArray, sizes: xr.DataArray
) -> tuple[xr.DataArray, xr.DataArray]:
    """Return a function of some means, and its `deviations`. It gets all batches at once."""
    mean, others = left_out(batches, sizes)
    with np.errstate(divide="ignore", invalid="ignore"):
        return statistic(mean), deviations(statistic(others))


def jackknife(
    statistic: Callable[[xr.DataArray], xr.DataArray], batches: xr.DataArray, sizes: xr.DataArray
) -> tuple[xr.DataArray, xr.DataArray]:
    """Return a function of some means, with an error from leaving out each batch in turn."""
    value, moves = leave_one_out(statistic, batches, sizes)
    return value, (moves**2).sum("batch", skipna=False) ** 0.5


def second_cumulant(powers: xr.DataArray) -> xr.DataArray:
    return powers.sel(power=2, drop=True) - powers.sel(power=1, drop=True) ** 2


def variance(powers: xr.DataArray, sizes: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Return an unbiased variance and its error, from the batches of the powers 1 and 2."""
    (value, error), n = jackknife(second_cumulant, powers, sizes), sizes.sum("batch")
    unbiased = n / (n - 1).where(n > 1)
    return value * unbiased, error * unbiased
