"""The figure that sets the full model's sweeps side by side."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from cdwsim import theory
from cdwsim.figures import style
from cdwsim.sweeps.reduction import sweep_of


def crossover(*datasets: xr.Dataset) -> Figure:
    """Draw E P(0)/L against L, for each λ.

    The datasets are those of `threshold` sweeps of the full model.
    """
    figure = style.new_figure()
    axes = figure.subplots()
    by_lam = sorted(datasets, key=lambda data: data.attrs["lam"])
    for data, look in zip(by_lam, style.looks(len(by_lam)), strict=True):
        total, sweep, n = data.isel(x=0), sweep_of(data), data.n_realizations.values
        counts = " to ".join(f"{count:,}" for count in sorted({n.min(), n.max()}))
        law = "" if sweep.disorder.is_default else f", {style.user_text(str(sweep.disorder))}"
        label = rf"$\lambda$ = {sweep.lam:g}{law} ({counts} rings)"
        look |= {"linestyle": "-", "linewidth": 0.6}
        P, error = total.P_mean / total.L, total.P_stderr / total.L
        style.points(axes, total.L, P, error, label=label, markersize=4, **look)

    every_L = np.concatenate([data.L.values for data in datasets])
    L = np.geomspace(every_L.min(), 1.3 * every_L.max(), 40).round()
    if all(sweep_of(data).disorder.is_default for data in datasets):
        axes.plot(L, theory.mean_size(L, 0) / L**2, label=r"toy model, $\to 1/12$", **style.THEORY)
        highest = max(float((data.P_mean.isel(x=0) / data.L).max()) for data in datasets)
        guide = 1.4 * highest * np.sqrt(L[20:] / every_L.max())
        axes.plot(L[20:], guide, label=r"$P \propto L^{3/2}$", **style.GUIDE)
    axes.set(xlabel="$L$", ylabel=r"$\mathrm{E}\,P(0)\,/\,L$")
    style.logarithmic(axes, "xy")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
    axes.yaxis.set_major_formatter("{x:g}")
    style.size_axis(axes, every_L)
    axes.yaxis.set_minor_formatter(NullFormatter())
    style.legend(figure)
    return figure
