"""Histograms and moments of the avalanches, and the exponents that they imply."""

from functools import partial

import numpy as np
import xarray as xr

from cdwsim.analysis import moments
from cdwsim.analysis.verdicts import Check
from cdwsim.engine.census import N_POWERS, Census, window_edges
from cdwsim.engine.fixed import ONE
from cdwsim.engine.lattice.evolutions import lattice_census
from cdwsim.engine.ring.avalanches import ring_census
from cdwsim.protocols.avalanches import Avalanches
from cdwsim.protocols.avalanches.exponents import with_exponents
from cdwsim.samples.realizations import on_lattices, on_rings

_KINDS = ("size", "area")


def simulate(sweep: Avalanches, L: int, seed: int, span: range) -> xr.Dataset:
    census: Census
    if sweep.dim == 1:
        census = on_rings(ring_census, L, seed, sweep.disorder, span, from_flat=True)
    else:
        census = on_lattices(
            lattice_census, L, sweep.dim, seed, sweep.disorder, span, from_flat=True
        )
    edges = np.array([*window_edges(L**sweep.dim), np.inf]) / ONE
    coords = {"window": np.arange(edges.size - 1), "power": np.arange(N_POWERS)}
    block = xr.Dataset(
        coords=coords | {"x_low": ("window", edges[:-1]), "x_high": ("window", edges[1:])}
    )
    for kind in _KINDS:
        counts = getattr(census, f"{kind}_counts")
        block.coords[f"{kind}_bin"] = 2 ** np.arange(counts.shape[-1])
        block[f"{kind}_counts"] = (("realization", "window", f"{kind}_bin"), counts)
        block[f"{kind}_sums"] = (
            ("realization", "window", "power"),
            getattr(census, f"{kind}_sums"),
        )
    block["Sigma"] = ("realization", census.size_sums[..., 1].sum(axis=1))
    return block


def tally(realizations: xr.Dataset, sweep: Avalanches, L: int) -> xr.Dataset:
    return moments.sums(realizations.drop_vars(["x_low", "x_high"]))


def _density(counts: xr.DataArray, bins: str) -> xr.DataArray:
    return counts / counts.sum(bins) / counts[bins]  # a bin is as wide as its least value


def _moment(sums: xr.DataArray) -> xr.DataArray:
    return sums / sums.sel(power=0, drop=True)


def summarise(totals: xr.Dataset, sweep: Avalanches, seed: int) -> xr.Dataset:
    data = moments.means(totals.fillna(0))  # a small L lacks the last bins and windows
    out = data.copy()
    for part in moments.PARTS:
        out[f"n_avalanches_{part}"] = data[f"size_sums_{part}"].sel(power=0, drop=True)
    for kind in _KINDS:
        sums, density = data[f"{kind}_sums_batch"], partial(_density, bins=f"{kind}_bin")
        estimates = {
            "density": moments.jackknife(density, data[f"{kind}_counts_batch"], data.batch_size),
            "moment": moments.jackknife(_moment, sums, data.batch_size),
        }
        for name, (value, stderr) in estimates.items():
            out[f"{kind}_{name}"], out[f"{kind}_{name}_stderr"] = value, stderr
        out = with_exponents(out, data.sel(window=0, drop=True), kind, sweep.dim)

    edges = np.full((data.sizes["L"], data.sizes["window"] + 1), np.nan)
    for row, L in zip(edges, data.L.values.tolist(), strict=True):
        own = [*window_edges(L**sweep.dim), np.inf]
        row[: len(own)] = np.divide(own, ONE)
    low = np.where(np.isinf(edges), np.nan, edges)[:, :-1]
    return out.assign_coords(x_low=(("L", "window"), low), x_high=(("L", "window"), edges[:, 1:]))


def checks(data: xr.Dataset, sweep: Avalanches) -> list[Check]:
    """There are no checks, since there is no exact result to hold these exponents to."""
    return []
