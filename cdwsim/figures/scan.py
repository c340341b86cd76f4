"""The figure that sets the values of a scan side by side."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cdwsim.figures import style
from cdwsim.inputs.arrays import SUFFIX
from cdwsim.protocols.declarations import Curve
from cdwsim.sweeps.reduction import points_of, sweep_of
from cdwsim.sweeps.scan import label_of


def _panel(axes: Axes, declared: Curve, points: list[tuple[xr.Dataset, dict[str, Any]]]) -> None:
    curves: list[Any] = []
    for point, look in points:
        curve = declared
        part = point if curve.against == "L" else point.isel(L=-1)
        labels = part.coords.get(curve.against + SUFFIX)
        if labels is not None and labels.dtype.kind in "fiu":
            title = style.user_text(labels.attrs.get("long_name", "label"))
            curve = curve._replace(against=str(labels.name), against_label=title)
        others = set(part[f"{curve.variable}_mean"].dims) - set(part[curve.against].dims)
        part = part.isel(dict.fromkeys(others, 0))
        names = curve.against, f"{curve.variable}_mean", f"{curve.variable}_stderr"
        curves.append((*(part[name].values for name in names), look))
    if curve.against == "L":
        for L, mean, error, look in curves:
            style.points(axes, L, mean, error, linestyle="-", linewidth=0.5, **look)
        style.size_axis(axes, L)
        style.scale_for(axes, np.concatenate([mean for _, mean, _, _ in curves]))
    else:
        style.curves(axes, curves, curve.against_label)
        size = style.size_label(int(part.L))
        axes.set_title(f"{size}, other indices 0" if others else size)
    axes.set_ylabel(style.wrapped(curve.label, 30))


@style.styled
def scan(data: xr.Dataset) -> Figure:
    """Draw the values of a scan side by side, with a panel for each mean that is compared."""
    scanned = points_of(data)
    by_curve: dict[Curve, list[tuple[xr.Dataset, dict[str, Any]]]] = {}
    for (at, point), look in zip(scanned, style.looks(len(scanned)), strict=True):
        look["label"] = style.user_text(label_of(at), 55)
        for curve in sweep_of(point).compared:
            by_curve.setdefault(curve, []).append((point, look))
    size = style.WIDTH, 0.3 + 1.9 * len(by_curve)
    figure = style.new_figure_of_scan([point for _, point in scanned], size)
    panels = figure.subplots(len(by_curve), squeeze=False)[:, 0]
    for axes, (curve, points) in zip(panels, by_curve.items(), strict=True):
        _panel(axes, curve, points)
    style.legend(figure, above=len(panels) > 2)
    return figure
