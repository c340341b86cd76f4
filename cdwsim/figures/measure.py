"""The figure of one observable of a user's own."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cdwsim.analysis.fits import fit_in, stated
from cdwsim.figures import style


def _number(axes: Axes, data: xr.Dataset, name: str) -> None:
    for ring, look in style.sizes(data):
        mean, error = ring[f"{name}_mean"], ring[f"{name}_stderr"]
        style.points(axes, [ring.L], [mean], [error], markersize=4.5, **look)
    means, fit = data[f"{name}_mean"].values, fit_in(data, f"{name}_exponent")
    if fit.used.any() and fit.value.notnull():
        sizes, first = data.L.values[fit.used.values], float(fit.curve[fit.used][0])
        L = np.geomspace(sizes[0], sizes[-1], 20)
        label = style.user_text(f"fitted power {stated(data, f'{name}_exponent')}", 60)
        axes.plot(L, first * (L / L[0]) ** float(fit.value), label=label, **style.THEORY)
    style.size_axis(axes, data.L.values)
    style.scale_for(axes, means)


def _array(axes: Axes, data: xr.Dataset, name: str) -> None:
    curves = []
    for ring, look in style.sizes(data):
        mean, error = (ring[f"{name}_{part}"].values for part in ("mean", "stderr"))
        curves.append((np.arange(mean.size), mean, error, look))
    style.curves(axes, curves, "index")


def _maps(data: xr.Dataset, name: str) -> Figure:
    """A map for each L. Of an array with more than two axes, the first slice."""
    mean = data[f"{name}_mean"]
    further = dict.fromkeys(mean.dims[3:], 0)
    if further:
        name += f"[:, :{', 0' * len(further)}]"
    figure = style.new_figure(data, (style.WIDTH, 0.2 + 2.2 * data.L.size))
    panels = figure.subplots(data.L.size, squeeze=False)[:, 0]
    for axes, (ring, look) in zip(panels, style.sizes(data), strict=True):
        values = mean.sel(L=ring.L).isel(further)
        for dim in values.dims:
            values = values.dropna(dim, how="all")  # the padding of a small L
        colours: dict[str, Any] = {"cmap": "viridis"}
        if values.min() < 0 < values.max():
            colours = {"cmap": "RdBu_r", "norm": CenteredNorm()}
        label = "_" + style.user_text(name)
        image = axes.imshow(values, origin="lower", aspect="auto", label=label, **colours)
        figure.colorbar(image, label=style.user_text(name))
        axes.set(title=look["label"], xlabel="second index", ylabel="first index")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    return figure


@style.styled
def observable(data: xr.Dataset, name: str) -> Figure:
    n_axes = data[f"{name}_mean"].ndim - 1
    if n_axes > 1:
        return _maps(data, name)
    figure = style.new_figure(data)
    axes = figure.subplots()
    (_array if n_axes else _number)(axes, data, name)
    axes.set_ylabel(style.user_text(name))
    style.legend(figure)
    return figure
