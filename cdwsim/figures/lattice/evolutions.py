"""Figures of a lattice's way to threshold."""

import xarray as xr
from matplotlib.figure import Figure

from cdwsim.figures import style
from cdwsim.protocols.reduction import sweep_of

_MIN_V = 5e-3  # below it the curves are flat
POWERS = {2: r"\,/\,L", 3: r"\,/\,L^{1/2}", 4: ""}  # of L in P, as predicted


@style.styled
def collapse(data: xr.Dataset) -> Figure:
    figure = style.new_figure(data)
    axes = figure.subplots()
    for lattice, look in style.sizes(data.isel(x=slice(1, None, 4))):
        p = lattice.p_mean.where((lattice.v >= _MIN_V) & (lattice.p_mean > 2 * lattice.p_stderr))
        style.points(axes, lattice.v, p, lattice.p_stderr, **look)
    axes.set(xlabel=r"$v = X\sqrt{N}$", ylabel=rf"$\mathrm{{E}}\,P{POWERS[sweep_of(data).dim]}$")
    style.logarithmic(axes, "xy")
    style.legend(figure)
    return figure


@style.styled
def drift(data: xr.Dataset) -> Figure:
    figure, dim = style.new_figure(data, (style.WIDTH, 3.2)), sweep_of(data).dim
    predicted = {"zeta": (4 - dim) / 2, "nu": 2 / dim}
    for axes, (name, value) in zip(figure.subplots(2, sharex=True), predicted.items(), strict=True):
        local, error = data[f"{name}_local"], data[f"{name}_local_stderr"]
        label = "from this size and the one before"
        style.points(axes, data.L, local, error, color=style.BLUE, markersize=4, label=label)
        axes.axhline(value, label="predicted", **style.GUIDE)
        axes.set_ylabel(rf"$\{name}$")
        style.size_axis(axes, data.L.values)
        axes.margins(y=0.2)
        axes.label_outer()
    style.legend(figure)
    return figure


@style.styled
def starts(*datasets: xr.Dataset) -> Figure:
    sweeps = [sweep_of(data) for data in datasets]
    dims = sorted({sweep.dim for sweep in sweeps})
    figure = style.new_figure(size=(style.WIDTH, 0.4 + 1.8 * len(dims)))
    panels = dict(zip(dims, figure.subplots(len(dims), squeeze=False)[:, 0], strict=True))
    labels = []
    for sweep in sweeps:
        law = "" if sweep.disorder.is_default else f", {style.user_text(str(sweep.disorder))}"
        labels.append(("from $m = 0$" if sweep.protocol == "flat" else "from $m^-$") + law)
    looks = dict(zip(sorted(set(labels)), style.looks(len(set(labels))), strict=True))
    for data, sweep, label in zip(datasets, sweeps, labels, strict=True):
        total, line = data.isel(x=0), {"linestyle": "-", "linewidth": 0.6, "label": label}
        style.points(
            panels[sweep.dim], total.L, total.p_mean, total.p_stderr, **looks[label], **line
        )
    for dim, axes in panels.items():
        sizes = [data.L for data, sweep in zip(datasets, sweeps, strict=True) if sweep.dim == dim]
        style.size_axis(axes, xr.concat(sizes, "L").values)
        axes.set(title=f"$d$ = {dim}", ylabel=rf"$\mathrm{{E}}\,P(0){POWERS[dim]}$")
        axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
    style.legend(figure)
    return figure
