"""Figures of a lattice that slides."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cdwsim.figures import style
from cdwsim.figures.plotting.sheet import StyledFigure
from cdwsim.sweeps.reduction import sweep_of
from cdwsim.theory.lattice import DYNAMIC_EXPONENTS


def _velocities(
    figure: StyledFigure, axes: Axes, lattice: xr.Dataset, x: xr.DataArray, unit: float, **look: Any
) -> None:
    """Draw the means, and a bar between the bounds wherever a cycle is missing."""
    style.points(axes, x, lattice.velocity_mean / unit, lattice.velocity_stderr / unit, **look)
    if (is_open := (lattice.n_missing_cycles > 0).values).any():
        bounds = [lattice.velocity_low_mean, lattice.velocity_high_mean, x * np.nan]
        ends = np.transpose(bounds)[is_open].ravel() / unit
        bar = {"color": look["color"], "linewidth": 2.5, "alpha": 0.5, "marker": "_"}
        axes.plot(x.values[is_open].repeat(3), ends, label="bounds", **bar)
        style.remark(figure, "Where a cycle was not found, a thick bar spans the mean's bounds.")


def staircase(data: xr.Dataset) -> Figure:
    """Draw the mean velocity against the force, for each L of a `sliding` sweep."""
    figure = style.new_figure(data)
    axes = figure.subplots()
    for lattice, look in style.sizes(data):
        _velocities(figure, axes, lattice, lattice.f, 1, linestyle="-", linewidth=0.5, **look)
    axes.set(xlabel="excess force $f$", ylabel="mean velocity", xlim=(0, None), ylim=(0, None))
    style.legend(figure)
    return figure


def collapse(data: xr.Dataset) -> Figure:
    """Draw the scaled velocity near threshold against fL², for each L of a `sliding` sweep."""
    sweep, near = sweep_of(data), data.sel(f=(data.f > 0) & (data.f <= 1 / 4))
    z = DYNAMIC_EXPONENTS[sweep.dim]
    figure = style.new_figure(data, (style.WIDTH, 3.6 if sweep.dim > 1 else 2.5))
    ratios = [2.2, 1][: sweep.dim]
    main, *lower = figure.subplots(
        len(ratios), sharex=True, squeeze=False, height_ratios=ratios
    ).flat
    for lattice, look in style.sizes(near):
        x = lattice.f * float(lattice.L) ** 2
        _velocities(figure, main, lattice, x, float(lattice.L) ** -z, **look)
        if lower:
            style.points(lower[0], x, lattice.beta_local, lattice.beta_local_stderr, **look)
    main.set_ylabel(f"mean velocity times $L^{{{z:g}}}$")
    figure.panels[-1].set_xlabel("$fL^2$")
    if lower:
        lower[0].set_ylabel("local power")
        style.remark(figure, "Below: the power of f between each force and the one before.")
    if lower and sweep.disorder.is_default and near.f.size:
        style.remark(figure, "The dashed lines have the predicted power β = z/2.")
        lower[0].axhline(z / 2, **style.GUIDE)
        x = np.geomspace(x[-1] / 100, x[-1], 20)
        level = 1.7 * float(lattice.velocity_low_mean[-1] * lattice.L**z)
        main.plot(x, level * (x / x[-1]) ** (z / 2), label=f"slope {z / 2:g}", **style.GUIDE)
    style.logarithmic(main, "xy")
    title = ""
    if np.isfinite(data.get("beta", np.nan)):
        title = rf"$\beta$ = {style.fitted(figure, data, 'beta', 'β')}"
    style.legend(figure, title=title)
    return figure
