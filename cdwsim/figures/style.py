"""One look for every figure, and the marks that they share."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import (
    LogFormatterSciNotation,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
)

from cdwsim.analysis.fits import doubts_of
from cdwsim.analysis.rounding import with_error
from cdwsim.figures.measured_points import ROUNDING, MeasuredPoints
from cdwsim.figures.plotting.sheet import LINE_HEIGHT, USERS_AXES, WIDTH, StyledFigure
from cdwsim.protocols.declarations import plain_text
from cdwsim.sweeps.conditions import conditions_of
from cdwsim.sweeps.reduction import sweep_of

# Okabe and Ito's colours for colour-blind readers at the sizes that are most used, and three that
# differ from those in lightness. Steps of 2, 4 or 32 in L go through all 9 before one returns.
PALETTE: tuple[str, ...] = (
    "#E69F00", "#332288", "#009E73", "#661100", "#56B4E9", "#999999",
    "#D55E00", "#0072B2", "#CC79A7"
)  # fmt: skip
BLUE: str = "#332288"
RED, GREY = "#CC3311", "#888888"
MARKERS = "o^svD>P"
THEORY: Any = {"color": "black", "zorder": 5}
GUIDE: Any = {"color": "black", "linestyle": "--", "linewidth": 0.7, "zorder": 5}
FITTED: Any = GUIDE | {"color": RED, "linestyle": ":"}
MIN_COUNT = 20  # in a histogram's bin, for it to be drawn
_MOST_MARKERS = 128  # a curve with more points is drawn as a line


def _rank(L: int) -> int:
    """Return log L in tenths of an octave, so that 96 differs from 128.

    Doubling L moves one colour on.
    """
    return round(10 * math.log2(L))


def colour(L: int) -> str:
    """Return the colour of an L, which is the same in every figure."""
    return PALETTE[_rank(L) % len(PALETTE)]


def marker(L: int) -> str:
    return MARKERS[_rank(L) % len(MARKERS)]


def looks(n: int) -> list[dict[str, Any]]:
    """Return colours and markers for curves that differ in something other than L."""
    colours: Sequence[Any] = [PALETTE[k] for k in (7, 6, 2, 8, 0, 4, 3)]
    if n > len(colours):
        colours = [tuple(rgba) for rgba in mpl.colormaps["viridis"](np.linspace(0, 0.9, n))]
    return [{"color": colours[k], "marker": MARKERS[k % len(MARKERS)]} for k in range(n)]


def wrapped(label: str, width: int) -> str:
    """Break a label into lines, unless it has a formula that a break could cut."""
    return label if "$" in label.replace(r"\$", "") else textwrap.fill(label, width)


def user_text(text: str, width: int = 36) -> str:
    """Return a user's words as a label: in lines that fit, and with nothing taken for a formula."""
    return plain_text(textwrap.fill(text, width))


def _number(L: int) -> str:
    huge_power = L >= 2**20 and math.log2(L).is_integer()
    return f"$2^{{{L.bit_length() - 1}}}$" if huge_power else str(L)


def size_label(L: int) -> str:
    return f"$L$ = {_number(L)}"


def size_with_count(size: xr.Dataset) -> str:
    """Label the data of one L, with the number of realizations that each of its points has."""
    return f"{size_label(int(size.L))} ({int(size.n_realizations.max()):,})"


def sizes(data: xr.Dataset) -> Iterator[tuple[xr.Dataset, dict[str, Any]]]:
    """Yield each size's data and look. Its label has L and the number of realizations."""
    for L in map(int, data.L.values):
        ring = data.sel(L=L)
        yield ring, {"color": colour(L), "marker": marker(L), "label": size_with_count(ring)}


def remark(figure: StyledFigure, sentence: str) -> None:
    """Add to the caption a sentence that is true only of this drawing."""
    figure.remarks.append(sentence)


def remark_on_sample(figure: StyledFigure, data: xr.Dataset, L: int) -> None:
    """Say which sample a picture of a single one shows."""
    is_stored = L in sweep_of(data).realizations
    whose = "" if is_stored else ", which is not a size of the sweep but is easier to see"
    remark(figure, f"The sample is realization 0 at L = {L}{whose}.")


def doubt_mark(figure: StyledFigure, data: xr.Dataset, name: str, what: str) -> str:
    """Return a dagger if the fit `name` is in doubt, and say why in the caption."""
    if doubts := doubts_of(data, name):
        remark(figure, f"† There is a doubt about {what}: {'; '.join(doubts)}.")
    return "†" if doubts else ""


def fitted(figure: StyledFigure, data: xr.Dataset, name: str, what: str) -> str:
    """Return a fitted number as a picture shows it, such as `0.734 ± 0.008†`."""
    number = with_error(float(data[name]), float(data[f"{name}_stderr"]))
    return number + doubt_mark(figure, data, name, what)


def fitted_level(figure: StyledFigure, axes: Axes, data: xr.Dataset, name: str, what: str) -> None:
    """Draw a fitted exponent as a level line among the local ones, if there is such a fit."""
    if np.isfinite(data[name]):
        axes.axhline(float(data[name]), label="fitted", **FITTED)
        axes.set_title(f"{what} = {fitted(figure, data, name, what.strip('$'))}")
        remark(figure, "A dotted line is the fitted exponent, whose value stands above its panel.")


def _labelled(remarks: list[str], size: tuple[float, float]) -> StyledFigure:
    """Return an empty figure, whose heading has each of a sweep's remarks up to its first comma."""
    figure = StyledFigure(figsize=size, layout="constrained", given=USERS_AXES.get())
    if remarks:
        heading = user_text(", ".join(text.partition(",")[0] for text in remarks), 56)
        figure.suptitle(heading)
        figure.set_figheight(size[1] + LINE_HEIGHT * len(heading.splitlines()))
    return figure


def new_figure(
    data: xr.Dataset | None = None, size: tuple[float, float] = (WIDTH, 2.5)
) -> StyledFigure:
    """Return an empty figure. It has a heading if the data are not of rings with uniform phases."""
    if data is None:
        return _labelled([], size)
    sweep = sweep_of(data)
    figure = _labelled(sweep.remarks(), size)
    if sweep.remarks() or sweep.has_users_variables:
        remark(figure, f"Data: {sweep.title}.")
    if reason := sweep.why_empty(data):
        remark(figure, reason)
    return figure


def new_figure_of_scan(points: list[xr.Dataset], size: tuple[float, float]) -> StyledFigure:
    """Return an empty figure, whose heading has the remarks that all of these points share."""
    first, *others = (sweep_of(point).remarks() for point in points)
    figure = _labelled([r for r in first if all(r in other for other in others)], size)
    remark(figure, f"Data: {conditions_of([sweep_of(point) for point in points])}.")
    return figure


def with_residuals(
    data: xr.Dataset, has_theory: bool | None = None
) -> tuple[StyledFigure, Axes, Axes | None]:
    """Return a main panel, over a panel for residuals if there is a theory to take them from.

    By default there is one for uniform phases.
    """
    if not (sweep_of(data).disorder.is_default if has_theory is None else has_theory):
        figure = new_figure(data)
        return figure, figure.subplots(), None
    figure = new_figure(data, (WIDTH, 3.4))
    main, lower = figure.subplots(2, sharex=True, height_ratios=[2.6, 1])
    return figure, main, lower


def points(axes: Axes, x: Any, y: Any, stderr: Any = None, shown: Any = True, **look: Any) -> None:
    """Draw open markers with error bars. NaN is no point.

    Those that are masked, or not `shown`, go only into the CSV. The caption must say which.
    """
    x, every_y = np.asarray(x, float), np.asarray(y, float)
    y = np.where(np.asarray(shown) & ~np.ma.getmask(y), every_y, np.nan)
    look = {"marker": "o", "markerfacecolor": "none", "linestyle": "none"} | look
    with_bars: Any = slice(None)
    if np.isfinite(y).sum() > _MOST_MARKERS:
        last = np.flatnonzero(np.isfinite(y))[-1]
        spread = np.linspace(1, last, 16)
        if np.ptp(np.diff(x)) == 0:  # an index, which may be put on a log scale
            spread = np.r_[spread, np.geomspace(1, spread[1], 8)]
        with_bars = np.unique(spread.astype(int))
        look |= {"linestyle": "-", "linewidth": 0.6, "markevery": with_bars.tolist()}
    (line,) = axes.plot(x, y, **look)
    axes.add_line(MeasuredPoints(line, every_y, np.nan if stderr is None else stderr, with_bars))


def every(step: int, x: xr.DataArray) -> np.ndarray:
    """Mark some of the points of the grid of x, few enough for their markers to stay apart."""
    return np.arange(x.size) % step == 1


def _is_a_power(x: np.ndarray, y: np.ndarray) -> bool:
    """Tell whether the curve is nearly straight on log axes, and no straighter on plain ones."""
    x, y = (values[(x > 0) & np.isfinite(y)].astype(float) for values in (x, y))
    if x.size < 4 or y.min() <= 0 or x.max() < 4 * x.min() or y.max() < 1.5 * y.min():
        return False
    in_logs, plain = np.corrcoef(np.log(x), np.log(y))[0, 1], np.corrcoef(x, y)[0, 1]
    return bool(abs(in_logs) > max(0.98, abs(plain) - 1e-3))


def _span_decades(y: np.ndarray) -> bool:
    """A few small values are no reason for a log scale, unless an even one would crowd many."""
    return bool(y.max() > 100 * y.min() and y.max() > 10 * np.quantile(y, 0.25))


def curves(axes: Axes, drawn: Sequence[tuple[Any, Any, Any, dict[str, Any]]], xlabel: str) -> None:
    """Draw curves (x, y, stderr, look), on log axes if they are never negative and span decades."""
    x, y = (np.concatenate([curve[k] for curve in drawn]) for k in (0, 1))
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    floor = ROUNDING * np.abs(y).max(initial=0)
    shown = ((x > 0) | (x.min(initial=0) < 0)) & (y > floor)
    log_y = shown.any() and y.min() >= -floor and _span_decades(y[shown])
    uneven = x.dtype.kind == "f" and shown.any() and x.max() > 100 * x[shown].min()
    is_power = shown.any() and y.min() >= -floor and _is_a_power(*drawn[-1][:2])
    log_y, log_x = log_y or is_power, uneven or is_power or (log_y and x.max() > 16)
    log_x = log_x and x.min() >= 0
    for at, mean, error, look in drawn:
        line = {"linestyle": "-", "linewidth": 0.5, "zorder": 2 + 1 / (1 + np.isfinite(mean).sum())}
        points(axes, at, mean, error, **line | look)
    if log_x:
        logarithmic(axes, "x")
    elif x.dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    if log_y:
        logarithmic(axes, "y")
        axes.set_ylim(y[shown].min() / 2, y[shown].max() * 2)
    axes.set_xlabel(xlabel)


def scale_for(axes: Axes, y: np.ndarray, is_power: bool = False) -> None:
    """Choose a log scale if the values have one sign and differ enough in size."""
    if not (y := y[np.isfinite(y)]).size:
        return
    low, high = np.abs(y).min(), np.abs(y).max()
    if (y > 0).all() and high > (1.1 if is_power else 3) * low:
        logarithmic(axes, "y")
    elif (y < 0).all() and high > (3 if is_power else 30) * low:
        axes.set_yscale("symlog", linthresh=low / 10)
        axes.set_ylim(-1.5 * high, -low / 1.5)
    elif 0 < high < (1 + 1e-9) * low and np.ptp(y) < low:  # a constant: do not zoom in on rounding
        axes.set_ylim(y[0] - high / 10, y[0] + high / 10)


def size_axis(axes: Axes, L: np.ndarray) -> None:
    """Put L along x, on a log scale, with ticks at as many of the sizes as there is room for."""
    axes.set(xscale="log", xlabel="$L$")
    if L.min() == L.max():
        axes.set_xlim(L.min() / 2, L.max() * 2)
    spacing, ticks = math.log(L.max() / L.min()) / 7.5, [int(L.min())]
    for size in map(int, np.unique(L)[1:]):
        if math.log(size / ticks[-1]) >= spacing:
            ticks.append(size)
    axes.set_xticks(ticks, [_number(size) for size in ticks])
    axes.xaxis.set_minor_locator(NullLocator())


def against_L(axes: Axes, data: xr.Dataset, name: str, error: str) -> None:
    """Draw one number for each size, in that size's own look."""
    for size, look in sizes(data):
        value, stderr = size[name].values[None], size[error].values[None]
        points(axes, [int(size.L)], value, stderr, markersize=4, **look)
    size_axis(axes, data.L.values)


def spread_against_L(
    data: xr.Dataset, name: str, nu: str, scale: xr.DataArray, ylabel: str
) -> StyledFigure:
    """Draw a threshold's spread times `scale`, with the power of L that gave the fit `nu`."""
    figure = new_figure(data)
    axes = figure.subplots()
    scaled = data.assign(y=scale * data[name], error=scale * data[f"{name}_stderr"])
    against_L(axes, scaled, "y", "error")
    if np.isfinite(data[nu]):
        remark(figure, "The line is the fitted power.")
        label = rf"$\nu$ = {fitted(figure, data, nu, 'ν')}"
        axes.plot(data.L, scale * data[f"{nu}_curve"], label=label, **THEORY | {"zorder": 1})
    axes.set(ylabel=ylabel, ylim=(0, 1.1 * axes.get_ylim()[1]))
    legend(figure)
    return figure


def name_ticks(axis: Axis, texts: np.ndarray) -> None:
    """Put these texts at 0, 1, 2 and so on, or as many of them as there is room for."""
    (named,) = np.nonzero(texts != "")
    named = named[:: named.size // 12 + 1]
    labels = [
        user_text(text if isinstance(text, str) else f"{text:.3g}", 14) for text in texts[named]
    ]
    axis.set_ticks(named, labels, rotation=45 * (sum(map(len, labels)) > 40))
    # Another sweep may share the axis only if it has the same texts, named or not.
    vars(axis.get_major_formatter())["texts"] = tuple(map(str, texts))


def fullest_plane(values: np.ndarray) -> np.ndarray:
    """Return the plane of a lattice, along its last two axes, whose values have the largest sum."""
    planes = values.reshape(-1, *values.shape[-2:])
    return np.asanyarray(planes[np.ma.filled(planes, 0).sum(axis=(1, 2)).argmax()])


def site_map(axes: Axes, values: np.ndarray, name: str, bar: str = "", **look: Any) -> Any:
    """Draw a colour for each site. `name` is that of its rows in the CSV, and `bar` its scale's."""
    look = {"cmap": "viridis", "origin": "lower", "interpolation": "nearest"} | look
    image = axes.imshow(values, label=f"_{name}", **look)
    axes.set(xlabel="site", ylabel="site")
    axes.tick_params(direction="out", top=False, right=False)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5], integer=True, min_n_ticks=1))
    if bar:
        colour_bar(image, bar, [axes])
    return image


def colour_bar(image: Any, label: str, panels: Sequence[Axes]) -> None:
    """Put the scale of a map beside these panels, in the figure that the map is in."""
    figure, ticks = image.axes.figure, None
    if image.get_array().dtype.kind in "iu" and type(image.norm) is Normalize:
        ticks = MaxNLocator(6, integer=True, min_n_ticks=1)
    beside = [axes for axes in panels if axes.figure is figure]
    place = beside if len(beside) > 1 else image.axes
    figure.colorbar(image, ax=place, label=label, ticks=ticks, shrink=0.9)


def histogram(ring: xr.Dataset, name: str, geometric: bool = False) -> tuple[Any, Any, Any]:
    """Return the centre, density and error of each bin.

    The density is masked where counts are few.
    """
    edges = ring[f"{name}_edges"].values
    low, high = edges[:-1], edges[1:]
    centre = np.sqrt(low.clip(min=0) * high) if geometric else (low + high) / 2
    density = np.ma.masked_where(ring[f"{name}_count"] < MIN_COUNT, ring[f"{name}_density"].values)
    return centre, density, ring[f"{name}_density_stderr"].values


def pulls(axes: Axes, x: Any, ring: xr.Dataset, name: str, **look: Any) -> None:
    """Draw the distances from the exact law, in standard errors."""
    error = ring[f"{name}_stderr"]
    distance = (ring[f"{name}_mean"] - ring[f"{name}_exact"]) / error.where(error > 0)
    points(axes, np.atleast_1d(x), np.atleast_1d(distance), markersize=2.2, **look)


def finish_pulls(axes: Axes, against: str = "exact law") -> None:
    """Name what the distances are from, and shade two standard errors about it."""
    reach = max(4.5, *np.abs(axes.get_ylim()))
    axes.axhspan(-2, 2, color="0.93", zorder=0, linewidth=0)
    axes.axhline(0, color="black", linewidth=0.7)
    axes.set(ylim=(-reach, reach), ylabel=f"from {against},\nin std. errors")


def logarithmic(axes: Axes, which: str) -> None:
    """Set log scales, once the data is in."""
    for name in which:
        axis = getattr(axes, f"{name}axis")
        if not 0 < axis.get_minpos() < np.inf:  # nothing to show, as in a tiny sweep
            axes.set(**{f"{name}lim": (0.1, 10)})
        axes.set(**{f"{name}scale": "log"})
        logarithmic_ticks(axis)


def logarithmic_ticks(axis: Axis) -> None:
    """Suit the ticks of a log scale to its limits. Minor ones are drawn only for a few decades."""
    low, high = sorted(axis.get_view_interval())
    axis.set_minor_locator(LogLocator(subs="auto") if high < 1e4 * low else NullLocator())
    axis.set_minor_formatter(NullFormatter())
    axis.set_major_locator(LogLocator())
    axis.set_major_formatter(LogFormatterSciNotation())
    # The scale cannot be read from one power of 10, nor easily from two that fill the axis.
    if high < 30 * low or high < 10 ** (np.ceil(np.log10(low)) + 1):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 6 * low else "all"))
        axis.set_major_formatter("{x:g}")
    if high < 2.5 * low:
        axis.set_major_locator(MaxNLocator(5))


def key(label: str, **look: Any) -> Line2D:
    """Return a legend entry that stands for no single artist."""
    look = {"linestyle": "none", "markerfacecolor": "none"} | look
    return Line2D([], [], label=label, **look)


def legend(
    figure: StyledFigure, keys: Sequence[Any] = (), above: bool = False, title: str = ""
) -> None:
    """Add one legend, by default of every labelled line. Call this once the scales are set."""
    first_of_each: dict[str, Any] = {}
    for key in keys or figure.labelled():
        first_of_each.setdefault(key.get_label(), key)
    figure.add_legend(first_of_each, title, above)
