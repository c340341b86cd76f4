"""The figures of one observable of a user's own."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from cdwsim.analysis.fits import fit_in
from cdwsim.analysis.labels import SUFFIX
from cdwsim.figures import style
from cdwsim.figures.measured_points import ROUNDING
from cdwsim.figures.plotting.sheet import StyledFigure


def _number(figure: StyledFigure, axes: Axes, data: xr.Dataset, name: str) -> None:
    for ring, look in style.sizes(data):
        mean, error = ring[f"{name}_mean"], ring[f"{name}_stderr"]
        style.points(axes, [ring.L], [mean], [error], markersize=4.5, **look)
    means, fit = data[f"{name}_mean"].values, fit_in(data, f"{name}_exponent")
    if fit.used.sum() > 1 and fit.value.notnull():
        sizes, first = data.L.values[fit.used.values], float(fit.curve[fit.used][0])
        L = np.geomspace(sizes[0], sizes[-1], 20)
        style.remark(figure, "The line is the power of L that fits the largest sizes best.")
        label = f"fitted power {style.fitted(figure, data, f'{name}_exponent', 'the power')}"
        axes.plot(L, first * (L / L[0]) ** float(fit.value), label=label, **style.THEORY)
    style.size_axis(axes, data.L.values)
    style.scale_for(axes, means, is_power=bool(fit.value.notnull()))


def _places(ring: xr.Dataset, dim: str, default: str = "index") -> tuple[np.ndarray, str, Any]:
    """Return the positions along a dimension, the title of its axis, and any texts for ticks."""
    index = np.arange(ring.sizes[dim])
    if (labels := ring.coords.get(dim + SUFFIX)) is None:
        return index, default, None
    title = style.user_text(labels.attrs.get("long_name", "label"))
    if labels.dtype.kind in "fiu":
        return labels.values, title, None
    return index, title, labels.values


def _is_a_path(x: np.ndarray) -> bool:
    """Tell whether labels come back to a value, as a force does in a loop. Rounding may blur it."""
    rising = np.sort(x)
    return bool(np.isclose(rising[1:], rising[:-1], rtol=1e-12, atol=0).any())


def _array(axes: Axes, data: xr.Dataset, name: str) -> None:
    curves, dim = [], f"{name}_index"
    ticks: dict[str, int] = {}  # a text has one place, whatever its index at each L
    for ring, look in style.sizes(data):
        mean, error = (ring[f"{name}_{part}"].values for part in ("mean", "stderr"))
        x, title, texts = _places(ring, dim)
        if texts is not None:
            x = np.array([ticks.setdefault(text, len(ticks)) if text else -1 for text in texts])
        is_path = _is_a_path(x[np.isfinite(mean)])
        order = np.arange(x.size) if is_path else np.argsort(x, kind="stable")
        curves.append((x[order], mean[order], error[order], look))
    if not ticks:
        style.curves(axes, curves, title)
        return
    for x, mean, error, look in curves:
        style.points(axes, x, mean, error, **look)
    style.scale_for(axes, np.concatenate([mean for _, mean, _, _ in curves]))
    style.name_ticks(axes.xaxis, np.array(list(ticks), object))
    axes.set_xlabel(title)


def _colours(values: np.ndarray) -> tuple[dict[str, Any], str]:
    """Return a map's colour scale and a remark on it. It is logarithmic if values span decades."""
    size = np.abs(values[np.isfinite(values)])
    floor = ROUNDING * size.max(initial=0)
    size = size[size > floor]
    if not size.size:
        return {"cmap": "viridis"}, ""
    if (values < -floor).any():
        typical, top = np.median(size), size.max()
        if top > 100 * typical:
            return {"cmap": "RdBu_r", "norm": SymLogNorm(typical, vmin=-top, vmax=top)}, ""
        if (values > 0).any():
            return {"cmap": "RdBu_r", "norm": CenteredNorm()}, ""
        return {"cmap": "viridis"}, ""
    if size.max() <= 100 * size.min():
        return {"cmap": "viridis"}, ""
    blank = colormaps["viridis"].with_extremes(under="white")
    remark = "Where the mean is 0, the map is white." if (values <= floor).any() else ""
    return {"cmap": blank, "norm": LogNorm(size.min(), size.max())}, remark


def _markers(axes: Axes) -> list[Line2D]:
    lines = (line for line in axes.lines if line.get_marker() != "None")
    return [line for line in lines if np.isfinite(line.get_ydata()).any()]


def _maps(data: xr.Dataset, name: str) -> Figure:
    """Draw a map for each L. An array with more than two axes shows its first slice."""
    mean = data[f"{name}_mean"]
    further = dict.fromkeys(mean.dims[3:], 0)
    title = name + f"[:, :{', 0' * len(further)}]" * bool(further)
    figure = style.new_figure(data, (style.WIDTH, 0.2 + 2.2 * data.L.size))
    if further:
        style.remark(figure, "The maps show the first two axes, with every further index at 0.")
    panels = figure.subplots(data.L.size, squeeze=False)[:, 0]
    for axes, (ring, look) in zip(panels, style.sizes(data), strict=True):
        values = mean.sel(L=ring.L).isel(further)
        rows, columns = np.nonzero(values.notnull().values)  # beyond them, a small L is padded
        values = values[: rows.max(initial=0) + 1, : columns.max(initial=0) + 1]
        colours, remark = _colours(values.values)
        label = "_" + style.user_text(title)
        image = axes.imshow(values, origin="lower", aspect="auto", label=label, **colours)
        style.colour_bar(image, style.user_text(title), [axes])
        style.remark(figure, remark)
        axes.set_title(look["label"])
        for axis, dim, default in zip(
            (axes.yaxis, axes.xaxis), values.dims, ("first", "second"), strict=True
        ):
            x, axis_title, texts = _places(values.to_dataset(), str(dim), f"{default} index")
            axis.set_label_text(axis_title)
            axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
            if f"{dim}{SUFFIX}" in values.coords:
                style.name_ticks(axis, x.astype(object) if texts is None else texts)
    return figure


def observable(data: xr.Dataset, name: str) -> Figure:
    """Draw the mean of the observable `name`, from the dataset of a `measure` sweep.

    A number is drawn against L. An array gives a curve or a map for each L.
    """
    n_axes = data[f"{name}_mean"].ndim - 1
    if n_axes > 1:
        return _maps(data, name)
    figure = style.new_figure(data)
    axes = figure.subplots()
    if n_axes:
        _array(axes, data, name)
    else:
        _number(figure, axes, data, name)
    axes.set_ylabel(style.user_text(name))
    style.legend(figure)
    return figure


def _are_logarithmic(edges: np.ndarray) -> bool:
    """Tell whether the bins widen steadily away from 0. Even ones are uneven only in their gaps."""
    distance = np.abs(edges[:-1] + edges[1:])
    widths = np.diff(edges)[np.argsort(distance)]
    return widths.size > 6 and widths[-widths.size // 3 :].min() > 3 * np.median(widths[:3])


def _scale_of_values(axes: Axes, by_size: list[np.ndarray], has_logarithmic_bins: bool) -> None:
    """Take a log scale for logarithmic bins, or if the sizes have values of different orders."""
    middles = np.concatenate(by_size)
    reaches = [np.abs(own).max() for own in by_size if own.size]
    sizes = np.abs(middles[middles != 0])
    if not sizes.size or not (has_logarithmic_bins or max(reaches) > 10 * min(reaches)):
        return
    if middles.min() > 0 or (has_logarithmic_bins and middles.min() == 0):
        style.logarithmic(axes, "x")
    elif has_logarithmic_bins:
        even_up_to = 10 ** np.ceil(np.log10(max(sizes.min(), sizes.max() / 1e4)))
        axes.set_xscale("symlog", linthresh=even_up_to)
        ticks = even_up_to * np.array([-1e3, -10, 0, 10, 1e3])
        axes.set_xticks(ticks[(ticks >= middles.min()) & (ticks <= middles.max())])


def distribution(data: xr.Dataset, name: str) -> Figure:
    """Draw the density of the number `name`, for each L of a `measure` sweep."""
    figure = style.new_figure(data, (style.WIDTH, 4.2))
    plain, scaled = figure.subplots(2)
    middles, densities, has_logarithmic_bins = [], [], False
    for ring, look in style.sizes(data):
        edges, counts = ring[f"{name}_edges"].values, ring[f"{name}_histogram"].values
        middle, is_filled = (edges[:-1] + edges[1:]) / 2, counts > 0
        if _are_logarithmic(edges[np.isfinite(edges)]):
            has_logarithmic_bins = True
            if share := 100 * int(ring.get(f"{name}_zeros", 0)) / counts.sum():
                middle[(edges[:-1] <= 0) & (edges[1:] >= 0)] = 0  # they have a bin of their own
                style.remark(figure, f"At L = {int(ring.L)}, {share:.3g}% of the values are 0.")
        density, error = ring[f"{name}_density"].values, ring[f"{name}_density_error"].values
        style.points(plain, middle, density, error, is_filled, **look)
        middles.append(middle[is_filled])
        densities += density[is_filled].tolist()
        if (spread := float(ring[f"{name}_stderr"] * ring[f"{name}_count"] ** 0.5)) > 0:
            from_mean = (middle - float(ring[f"{name}_mean"])) / spread
            style.points(scaled, from_mean, density * spread, error * spread, is_filled, **look)
    _scale_of_values(plain, middles, has_logarithmic_bins)
    if densities and max(densities) > 100 * min(densities):
        for axes in (plain, scaled):
            lowest = min((np.nanmin(line.get_ydata()) for line in _markers(axes)), default=1)
            style.logarithmic(axes, "y")
            axes.set_ylim(bottom=lowest / 3)  # the bar of a single count reaches nearly to 0
    plain.set(xlabel=style.user_text(name), ylabel="density")
    scaled.set(xlabel="distance from the mean, in standard deviations", ylabel="density")
    style.legend(figure)
    return figure
