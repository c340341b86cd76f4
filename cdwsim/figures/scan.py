"""The figure that sets the values of a scan side by side."""

import xarray as xr
from matplotlib.figure import Figure

from cdwsim.figures import style
from cdwsim.protocols.measure import plain_text
from cdwsim.protocols.reduction import points_of, sweep_of
from cdwsim.protocols.scan import label_of


def scan(data: xr.Dataset) -> Figure:
    points = points_of(data)
    curves = sweep_of(points[0][1]).curves()
    figure = style.new_figure(size=(5.4, 3 * len(curves)))
    for axes, curve in zip(figure.subplots(len(curves), squeeze=False)[:, 0], curves, strict=True):
        for at, point in points:
            part = point if curve.against == "L" else point.isel(L=-1)
            mean = part[f"{curve.variable}_mean"]
            part = part.isel(dict.fromkeys(set(mean.dims) - set(part[curve.against].dims), 0))
            y, error = part[f"{curve.variable}_mean"], part[f"{curve.variable}_stderr"]
            style.points(axes, part[curve.against], y, error, label=plain_text(label_of(at)))
        axes.set(xlabel=curve.against_label, ylabel=curve.label)
        style.logarithmic(axes, "xy")
    figure.axes[0].legend()
    return figure
