"""Histograms as counts that can be added up, and then as densities."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def between_multiples(edges: Floats, unit: float | Floats) -> Floats:
    """Move each edge to half-way between two multiples of `unit`.

    For data on that lattice a bin's width then counts the values that it can hold.
    """
    return (np.ceil(edges / unit) - 0.5) * unit


def counts(values: NDArray[Any], edges: Floats) -> NDArray[np.int64]:
    return np.diff(np.searchsorted(np.sort(values), edges))


def per_width(weight: xr.DataArray, edges: xr.DataArray) -> xr.DataArray:
    """Divide by the widths of the bins; NaN where a bin has none."""
    width = differences(edges)
    return weight / width.where(width > 0)


def differences(at_edges: xr.DataArray) -> xr.DataArray:
    """Go from values on `<name>_edge` to their rise over each `<name>_bin`."""
    (dim,) = (str(dim) for dim in at_edges.dims if str(dim).endswith("_edge"))
    return at_edges.diff(dim).rename({dim: dim.replace("_edge", "_bin")})


def densities(name: str, count: xr.DataArray, edges: xr.DataArray, n: xr.DataArray) -> xr.Dataset:
    """Return the edges, counts and density of a histogram of n values, with binomial errors."""
    share = count / n
    return xr.Dataset(
        {
            f"{name}_edges": edges,
            f"{name}_count": count,
            f"{name}_density": per_width(share, edges),
            f"{name}_density_stderr": per_width((share * (1 - share) / n) ** 0.5, edges),
        }
    )


def bin_averages(survival: xr.DataArray, edges: xr.DataArray) -> xr.DataArray:
    """Return a law's mean density over each bin, from its survival function at the edges."""
    return per_width(-differences(survival), edges)
