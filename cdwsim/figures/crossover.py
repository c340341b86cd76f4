"""The figure that sets the full model's sweeps side by side."""

import itertools

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from cdwsim import theory
from cdwsim.figures import style
from cdwsim.protocols.reduction import sweep_of


def crossover(*datasets: xr.Dataset) -> Figure:
    figure = style.new_figure()
    axes = figure.subplots()
    looks = zip(itertools.cycle(style.PALETTE[::-2]), itertools.cycle(style.MARKERS))
    by_lam = sorted(datasets, key=lambda data: data.attrs["lam"])
    for data, (colour, marker) in zip(by_lam, looks, strict=False):
        total, sweep, n = data.isel(x=0), sweep_of(data), data.n_realizations.values
        counts = " to ".join(f"{count:,}" for count in sorted({n.min(), n.max()}))
        label = rf"$\lambda$ = {sweep.lam:g}" + f", {sweep.disorder}" * (
            not sweep.disorder.is_default
        )
        look = {
            "color": colour,
            "marker": marker,
            "markersize": 5,
            "linestyle": "-",
            "linewidth": 0.6,
        }
        style.points(
            axes,
            total.L,
            total.P_mean / total.L,
            total.P_stderr / total.L,
            label=f"{label} ({counts})",
            **look,
        )

    every_L = np.concatenate([data.L.values for data in datasets])
    L = np.geomspace(every_L.min(), 1.3 * every_L.max(), 40).round()
    if all(sweep_of(data).disorder.is_default for data in datasets):
        axes.plot(L, theory.mean_size(L, 0) / L**2, label=r"toy model, $\to 1/12$", **style.THEORY)
    highest = max(float((data.P_mean.isel(x=0) / data.L).max()) for data in datasets)
    axes.plot(
        L[20:],
        1.4 * highest * np.sqrt(L[20:] / every_L.max()),
        label=r"$P \propto L^{3/2}$",
        **style.GUIDE,
    )
    axes.set(xlabel="$L$", ylabel=r"$\mathrm{E}\,P(0)\,/\,L$")
    style.logarithmic(axes, "xy")
    axes.legend(loc="upper left")
    return figure
