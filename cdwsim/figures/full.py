"""The figures of one sweep of the full model."""

import xarray as xr
from matplotlib.figure import Figure

from cdwsim.figures import style


@style.styled
def polarization(data: xr.Dataset) -> Figure:
    """Draw E P against X, for each L of a sweep of the full model."""
    figure = style.new_figure(data)
    axes = figure.subplots()
    for ring, look in style.sizes(data):
        shown = style.every(3, ring.x) & (ring.x >= 1e-5)
        style.points(axes, ring.x, ring.P_mean, ring.P_stderr, shown, **look)
    axes.set(xlabel="$X$", ylabel=r"$\mathrm{E}\,P$")
    style.logarithmic(axes, "xy")
    style.legend(figure)
    return figure


@style.styled
def collapse(data: xr.Dataset) -> Figure:
    """Draw E P/L^(3/2) against v = X√L, for each L of a sweep of the full model."""
    figure = style.new_figure(data)
    axes = figure.subplots()
    for ring, look in style.sizes(data):
        L = float(ring.L)
        v, p = ring.x * L**0.5, ring.P_mean / L**1.5
        shown = style.every(3, ring.x) & (p > 1e-7) & (v > 1e-4)
        style.points(axes, v, p, ring.P_stderr / L**1.5, shown, **look)
    axes.set(xlabel=r"$v = X\sqrt{L}$", ylabel=r"$\mathrm{E}\,P\,/\,L^{3/2}$")
    style.logarithmic(axes, "xy")
    style.legend(figure)
    return figure
