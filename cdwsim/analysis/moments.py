"""Means and standard errors, from sums that can be added up piece by piece.

Realization r belongs to batch r mod 64, whatever block it came from. Errors of anything but a
plain mean come from resampling these batches, so they respect correlations within a realization.
"""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

N_BATCHES = 64


def _batch_sums(values: NDArray[Any]) -> NDArray[np.float64]:
    whole, rest = np.split(values, [len(values) - len(values) % N_BATCHES])
    sums = whole.reshape(-1, N_BATCHES, *values.shape[1:]).sum(axis=0, dtype=float)
    sums[: len(rest)] += rest
    return sums


def sums(observables: xr.Dataset) -> xr.Dataset:
    """Sum each variable, and its square, over consecutive realizations that start a batch."""
    totals = {"batch_size": (("batch",), _batch_sums(np.ones(observables.sizes["realization"])))}
    for name, variable in observables.data_vars.items():
        values, dims = variable.values, variable.dims[1:]
        totals[f"{name}_sum"] = (("batch", *dims), _batch_sums(values))  # type: ignore[assignment]
        totals[f"{name}_squares"] = (dims, np.square(values, dtype=float).sum(axis=0))  # type: ignore[assignment]
    return xr.Dataset(totals)


def means(totals: xr.Dataset, batched: Collection[str] = ()) -> xr.Dataset:
    """`<name>_mean` and `_stderr` of all that was summed, and `_batch` of the names asked for."""
    sizes = totals.batch_size
    n = sizes.sum("batch")
    out = {"n_realizations": n.astype(np.int64), "batch_size": sizes.astype(np.int64)}
    for name in [str(key)[:-4] for key in totals.data_vars if str(key).endswith("_sum")]:
        mean = out[f"{name}_mean"] = totals[f"{name}_sum"].sum("batch") / n
        spread = (totals[f"{name}_squares"] / n - mean**2).clip(min=0)
        out[f"{name}_stderr"] = (spread / (n - 1).where(n > 1)) ** 0.5
        if name in batched:
            out[f"{name}_batch"] = totals[f"{name}_sum"] / sizes.where(sizes > 0)
    return xr.Dataset(out)


def jackknife(
    statistic: Callable[[xr.DataArray], xr.DataArray], batches: xr.DataArray, sizes: xr.DataArray
) -> tuple[xr.DataArray, xr.DataArray]:
    """A function of some means, and its standard error from leaving out one batch at a time."""
    parts, n = batches * sizes, sizes.sum("batch")
    total = parts.sum("batch")
    with np.errstate(divide="ignore", invalid="ignore"):
        left_out = statistic((total - parts) / (n - sizes))
        variance = ((left_out - left_out.mean("batch", skipna=False)) ** 2).mean(
            "batch", skipna=False
        )
        return statistic(total / n), (variance * (N_BATCHES - 1)) ** 0.5
