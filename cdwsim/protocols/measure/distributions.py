"""The distribution of each number that a user's function returns."""

import numpy as np
import xarray as xr

from cdwsim.analysis import binning, histograms, moments


def tally_of(name: str, values: np.ndarray) -> xr.Dataset:
    return xr.Dataset(moments.packed(name, binning.cells_of(values)))


def distribution_of(name: str, totals: xr.Dataset) -> xr.Dataset:
    """Each L has its own bins, and is padded with NaN where it has fewer than another."""
    cells = [moments.unpacked(name, totals.sel(L=L)) for L in totals.L]
    by_size = [binning.histogram(*own) for own in cells]
    n_bins = max(1, *(counts.size for _, counts in by_size))
    edges = np.full((len(by_size), n_bins + 1), np.nan)
    counts = np.zeros((len(by_size), n_bins), int)
    for row, (own_edges, own_counts) in enumerate(by_size):
        edges[row, : own_edges.size], counts[row, : own_counts.size] = own_edges, own_counts
    count = xr.DataArray(counts, dims=("L", "y_bin"))
    n = count.sum("y_bin")
    found = histograms.densities(
        "y", count, xr.DataArray(edges, dims=("L", "y_edge")), n.where(n > 0)
    )
    # `_count` is that of the realizations, and `_density_stderr` may be another observable's.
    found = found.rename(y_count="y_histogram", y_density_stderr="y_density_error")
    found["y_zeros"] = ("L", [binning.zeros_among(*own) for own in cells])
    found = found.assign_coords(y_bin=range(n_bins), y_edge=range(n_bins + 1))
    return found.rename({key: name + str(key)[1:] for key in found.variables})
