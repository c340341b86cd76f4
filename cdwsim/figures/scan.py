"""The figures of a whole scan: its values side by side, and its main numbers along it."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cdwsim.analysis.labels import SUFFIX
from cdwsim.figures import style
from cdwsim.figures.catalog import main_numbers
from cdwsim.figures.plotting.sheet import StyledFigure
from cdwsim.figures.table import readable
from cdwsim.protocols.declarations import Curve, Finding
from cdwsim.samples.names import SYMBOLS
from cdwsim.sweeps.conditions import listed
from cdwsim.sweeps.reduction import points_of, sweep_of
from cdwsim.sweeps.scan import label_of, labels_along


def _panel(
    figure: StyledFigure, axes: Axes, declared: Curve, points: list[tuple[xr.Dataset, Any]]
) -> None:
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
        axes.set_title(style.size_label(int(part.L)))
        style.remark(figure, "A panel that names an L is at the sweep's largest size.")
        if others:
            style.remark(figure, "An array is drawn along its first axis, with other indices at 0.")
    axes.set_ylabel(style.wrapped(curve.label, 30))


def _say_what_is_shown(figure: StyledFigure, quantities: list[str], against: str = "") -> None:
    panels = "The figure shows" if len(quantities) == 1 else "From the top, the panels show"
    figure.remarks.insert(0, f"{panels} {listed(quantities, '; ')}{against}.")


def _words_for(number: Curve | Finding) -> str:
    return number.meaning or f"the mean of {number.variable}"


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
        _panel(figure, axes, curve, points)
    along = (readable(axes.get_xlabel()) for axes in panels)
    quantities = [f"{_words_for(c)}, against {x}" for c, x in zip(by_curve, along, strict=True)]
    _say_what_is_shown(figure, quantities)
    style.legend(figure, above=len(panels) > 2)
    return figure


def _along(coordinates: list[dict[str, Any]]) -> tuple[str, list[Any]]:
    """Choose the scanned key for the axis: one of numbers if possible, with the most values."""
    labels = {dim: labels_along([at[dim] for at in coordinates]) for dim in coordinates[0]}

    def merit(dim: str) -> tuple[bool, bool, int]:
        n_values = len(set(labels[dim]))
        return n_values > 1, not isinstance(labels[dim][0], str | bool), n_values

    dim = max(labels, key=merit)
    return dim, labels[dim]


def _tick(value: float) -> str:
    """Spell a value briefly, and as a fraction if it is one over a whole number such as 64."""
    is_short = float(f"{value:.2g}") == value
    if not is_short and 0 < value < 1 and np.isclose(1 / value, round(1 / value), rtol=1e-12):
        return f"1/{round(1 / value)}"
    return f"{value:.4g}".replace("-", "−")


def _place(axes: Axes, labels: list[Any]) -> np.ndarray:
    """Return where these scanned values lie along x, and put a tick at each if there is room."""
    if isinstance(labels[0], str | bool):
        names = list(dict.fromkeys(labels))
        style.name_ticks(axes.xaxis, np.array([str(name) for name in names], object))
        return np.array([names.index(label) for label in labels])
    x = np.array(labels, float)
    is_spread = x.min() > 0 and x.max() >= 8 * x.min()
    if is_spread:
        axes.set_xscale("log")
    values = np.unique(x[np.isfinite(x)])
    gaps = np.diff(np.log(values) if is_spread else values)
    if gaps.size and gaps.min() > gaps.sum() / 7:
        axes.set_xticks(values, [_tick(value) for value in values])
        axes.set_xticks([], minor=True)
    return x


def _value_of(number: Curve | Finding, point: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """Return a number and its error. A mean is still along L, and is NaN where it is missing."""
    name = f"{number.variable}_mean" if isinstance(number, Curve) else number.variable
    names = name, f"{name.removesuffix('_mean')}_stderr"
    at = {} if isinstance(number, Curve) else number.at
    value, error = (point[key].sel(at) if key in point else point.L * np.nan for key in names)
    first = {dim: 0 for dim in value.dims if dim != "L"}
    return value.isel(first), error.isel(first)


def _theory_of(number: Curve | Finding, point: xr.Dataset, L: xr.DataArray) -> float:
    """Return what is predicted for a number at one point of the scan, or NaN."""
    if isinstance(number, Finding):
        sweep = sweep_of(point)
        own = (finding for finding in sweep.findings if finding.variable == number.variable)
        known = (f.prediction()[0] for f in own if sweep.is_expected_here(f))
        return next(known, np.nan)
    theory = point.get(number.theory, xr.DataArray(np.nan))
    theory = theory.sel(L=L) if "L" in theory.dims else theory
    return float(theory.values.flat[0])


def _draw_theory(figure: StyledFigure, axes: Axes, curves: list[tuple[Any, Any, str]]) -> None:
    """Draw curves (x, y, colour). They are one black line if all agree, as a limit does."""
    curves = [curve for curve in curves if np.isfinite(curve[1]).any()]
    if curves and all(np.array_equal(y, curves[0][1], equal_nan=True) for _, y, _ in curves):
        curves = [(*curves[0][:2], "black")]
    for x, y, colour in curves:
        style.remark(figure, "Dashes mark the values that the theory gives.")
        line = style.GUIDE | {"color": colour, "label": "_theory"}
        if np.isfinite(y).sum() == 1 and colour == "black":
            axes.axhline(np.nanmax(y), **line)
            style.remark(figure, "A level line is for the only value of the scan that has one.")
        else:
            axes.plot(x, y, marker="_", markersize=9, **line)
    if curves:
        axes.plot([], [], label="theory", **style.GUIDE)


def trend(data: xr.Dataset) -> Figure:
    """Draw the main numbers of a scan against the scanned value, with a panel for each.

    There is a curve for each L. If several keys are scanned, there is one for each value of the
    other keys instead, at the largest L.
    """
    coordinates, points = zip(*points_of(data), strict=True)
    dim, labels = _along(list(coordinates))
    rest = [label_of({key: at[key] for key in at if key != dim}) for at in coordinates]
    groups = {name: np.flatnonzero(np.array(rest) == name) for name in rest}
    numbers = {n.variable: n for point in points for n in main_numbers(sweep_of(point))}
    figure = style.new_figure_of_scan(list(points), (style.WIDTH, 0.4 + 1.9 * len(numbers)))
    panels = figure.subplots(len(numbers), squeeze=False)[:, 0]
    words = [_words_for(number) for number in numbers.values()]
    each = "each " * (len(words) > 1)
    _say_what_is_shown(figure, words, f", {each}against {SYMBOLS.get(dim, dim)}")
    for axes, number in zip(panels, numbers.values(), strict=True):
        x, found = _place(axes, labels), [_value_of(number, point) for point in points]
        if "L" in found[0][0].dims and len(groups) == 1:
            curves = [(groups[rest[0]], ring.L, look) for ring, look in style.sizes(points[0])]
        else:
            looks = zip(groups, style.looks(len(groups)), strict=True)
            named = ((name, look | {"label": style.user_text(name, 55)}) for name, look in looks)
            curves = [(groups[name], data.L[-1], look) for name, look in named]
            if "L" in found[0][0].dims:
                style.remark(figure, f"The means are those at L = {int(data.L[-1])}.")
        drawn, theories = [], []
        for members, L, look in curves:
            y, error = np.transpose(
                [[float(v.sel(L=L) if "L" in v.dims else v) for v in found[k]] for k in members]
            )
            theory = np.array([_theory_of(number, points[k], L) for k in members])
            line = "none" if np.isfinite(theory).all() else "-"
            style.points(axes, x[members], y, error, linestyle=line, linewidth=0.5, **look)
            drawn += y.tolist()
            theories.append((x[members], theory, look["color"]))
        _draw_theory(figure, axes, theories)
        style.scale_for(axes, np.array(drawn))
        label = number.label if isinstance(number, Curve) else style.user_text(number.meaning, 30)
        if isinstance(number, Finding):
            label += _doubts(figure, number.variable, list(coordinates), list(points))
        axes.set(xlabel=style.user_text(SYMBOLS.get(dim, dim)), ylabel=style.wrapped(label, 30))
    style.legend(figure, above=len(panels) > 2)
    return figure


def _doubts(
    figure: StyledFigure, name: str, coordinates: list[dict[str, Any]], points: list[xr.Dataset]
) -> str:
    """Say in the caption where a fitted number is missing or in doubt, and return its mark."""
    marks = ""
    for at, point in zip(coordinates, points, strict=True):
        if not np.isfinite(point.get(name, np.nan)).any():
            style.remark(figure, f"There is no value at {label_of(at)}.")
        elif f"{name}_fit" in point.attrs:
            marks += style.doubt_mark(figure, point, name, f"the fit at {label_of(at)}")
    return marks[:1]
