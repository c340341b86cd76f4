"""Figures of a lattice's way to threshold."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure
from scipy import special

from cdwsim.analysis.fits import DOUBT, POOR
from cdwsim.figures import style
from cdwsim.sweeps.reduction import sweep_of

_MIN_V = 5e-3  # below it the curves are flat
POWERS = {2: r"\,/\,L", 3: r"\,/\,L^{1/2}", 4: ""}  # of L in P, as predicted


def _scaled(data: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """Compute p and its error from Σ, since a disk that ignores case may have mixed p with P."""
    unit = data.L.astype(float) ** (2 + sweep_of(data).dim / 2)
    return data.Sigma_mean / unit, data.Sigma_stderr / unit


def collapse(data: xr.Dataset) -> Figure:
    """Draw the scaled mean polarization against v = X√N, for each L.

    `data` is the dataset of a `flat` or `threshold` sweep of lattices.
    """
    figure = style.new_figure(data)
    axes = figure.subplots()
    for lattice, look in style.sizes(data):
        p, error = _scaled(lattice)
        shown = style.every(4, lattice.x) & (lattice.v >= _MIN_V) & (p > 2 * error)
        style.points(axes, lattice.v, p, error, shown, **look)
    axes.set(xlabel=r"$v = X\sqrt{N}$", ylabel=rf"$\mathrm{{E}}\,P{POWERS[sweep_of(data).dim]}$")
    style.logarithmic(axes, "xy")
    style.legend(figure)
    return figure


def drift(data: xr.Dataset) -> Figure:
    """Draw ζ and ν against L, each from a size and the one before it.

    `data` is the dataset of a `flat` or `threshold` sweep of lattices.
    """
    figure, dim = style.new_figure(data, (style.WIDTH, 3.6)), sweep_of(data).dim
    predicted = {"zeta": (4 - dim) / 2, "nu": 2 / dim}
    panels = figure.subplots(2, sharex=True)
    for axes, (name, value) in zip(panels, predicted.items(), strict=True):
        local, error = data[f"{name}_local"], data[f"{name}_local_stderr"]
        label = "from this size and the one before"
        style.points(axes, data.L, local, error, color=style.BLUE, markersize=4, label=label)
        if f"{name}_local_chi2" in data:
            poor = special.chdtrc(data[f"{name}_local_dof"], data[f"{name}_local_chi2"]) < DOUBT
            if poor.any():
                mark: dict[str, Any] = {
                    "color": style.RED,
                    "marker": "x",
                    "markersize": 6,
                    "label": POOR,
                }
                style.points(axes, data.L[poor], local[poor], **mark)
        if sweep_of(data).disorder.is_default:
            axes.axhline(value, label="predicted", **style.GUIDE)
        style.fitted_level(figure, axes, data, name, {"zeta": "ζ", "nu": "ν"}[name])
        axes.set_ylabel(rf"$\{name}$")
        style.size_axis(axes, data.L.values)
        axes.margins(y=0.2)
    panels[0].set_xlabel("")
    style.legend(figure)
    return figure


def starts(*datasets: xr.Dataset) -> Figure:
    """Draw the scaled total polarization against L, for each start and each dimension.

    The datasets are those of `flat` and `threshold` sweeps of lattices.
    """
    sweeps = [sweep_of(data) for data in datasets]
    dims = sorted({sweep.dim for sweep in sweeps})
    figure = style.new_figure(size=(style.WIDTH, 0.4 + 1.8 * len(dims)))
    panels = dict(zip(dims, figure.subplots(len(dims), squeeze=False)[:, 0], strict=True))
    labels = []
    for sweep in sweeps:
        law = "" if sweep.disorder.is_default else f", {style.user_text(str(sweep.disorder))}"
        start = "from $m = 0$" if sweep.protocol == "flat" else "from $m^-$"
        labels.append(start + (rf", $\lambda$ = {sweep.lam:g}" if sweep.lam else "") + law)
    looks = dict(zip(sorted(set(labels)), style.looks(len(set(labels))), strict=True))
    for data, sweep, label in zip(datasets, sweeps, labels, strict=True):
        total, line = data.isel(x=0), {"linestyle": "-", "linewidth": 0.6, "label": label}
        p, error = _scaled(total)
        style.points(panels[sweep.dim], total.L, p, error, **looks[label] | line)
    for dim, axes in panels.items():
        sizes = [data.L for data, sweep in zip(datasets, sweeps, strict=True) if sweep.dim == dim]
        style.size_axis(axes, xr.concat(sizes, "L").values)
        axes.set(title=f"$d$ = {dim}", ylabel=rf"$\mathrm{{E}}\,P(0){POWERS[dim]}$")
        axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
    style.legend(figure)
    return figure
