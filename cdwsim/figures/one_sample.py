"""The picture of each result that a function of one sample returns."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from cdwsim.errors import InputError
from cdwsim.figures import style
from cdwsim.figures.plotting.sheet import StyledFigure
from cdwsim.samples.hysteresis import Graph
from cdwsim.samples.regions import size_at_each_site

_LINE: dict[str, Any] = {"color": style.BLUE, "linewidth": 0.8}
_MOST_DOTS = 128  # on a line
_MOST_MAPS = 3  # side by side
_MOST_LISTED = 6  # states in a legend


def _new_figure(result: Any, height: float, caption: str) -> StyledFigure:
    figure = style.new_figure(size=(style.WIDTH, height))
    style.remark(figure, caption)
    if model := result.attrs.get("model"):
        lam = result.attrs.get("lam")
        style.remark(
            figure, f"Data: one sample of the {model} model{f' at λ = {lam:g}' if lam else ''}."
        )
    return figure


def _on_sites(values: xr.DataArray) -> xr.DataArray:
    """Put the axes of the sites last, and in their order."""
    return values.transpose(..., *sorted(str(dim) for dim in values.dims if "site" in str(dim)))


def _line(axes: Axes, x: Any, y: Any, name: str, **look: Any) -> None:
    marker = "o" if len(x) <= _MOST_DOTS else "None"
    look = {**_LINE, "marker": marker, "markersize": 2, **look}
    axes.plot(x, y, label=name, **look)


def _plane_of(figure: StyledFigure, values: np.ndarray, which: str) -> np.ndarray:
    if values.ndim > 2:
        style.remark(figure, f"A map shows one plane of the lattice: that {which}.")
    return style.fullest_plane(values)


def _label_wells(axes: Axes) -> None:
    axes.set_ylabel("well $m$")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))


def state(result: xr.Dataset) -> StyledFigure:
    """Draw the wells of a state. A ring also shows its heights, and a wave the sites that jump."""
    m = _on_sites(result.m).squeeze()
    if m.ndim > 1:
        figure = _new_figure(result, 2.8, "The well of each site.")
        wells = _plane_of(figure, m.values, "whose wells are highest")
        style.site_map(figure.subplots(), wells, "wells", "well $m$")
        return figure
    result, has_heights = result.squeeze(), "z" in result
    below = " Below: its height, which says how near it is to a jump." * has_heights
    figure = _new_figure(result, 2.3 + has_heights, f"The well of each site of the ring.{below}")
    panels = figure.subplots(1 + has_heights, sharex=True, squeeze=False)[:, 0]
    _line(panels[0], m.site, m, "_wells", drawstyle="steps-mid")
    if "jumped" in result:
        moved = m[result.jumped.values]
        _line(panels[0], moved.site, moved, "jumped", color=style.RED, linestyle="none", marker="o")
    _label_wells(panels[0])
    if has_heights:
        _line(panels[1], m.site, result.z, "_heights", linestyle="none", marker="o", markersize=1.5)
        panels[1].set_ylabel("height $z$")
    panels[-1].set_xlabel("site")
    style.legend(figure)
    return figure


def draw_jumps(panels: Sequence[Axes], maps: list[Any], titles: list[str], label: str) -> None:
    """Draw small maps of the jumps of each site, which share one scale."""
    colours = colormaps["plasma_r"].with_extremes(under="white")
    most = max((jumps.max() for jumps in maps), default=0)
    scale = {"cmap": colours, "vmin": 0.5, "vmax": max(most, 1) + 0.5}
    _small_maps(panels, maps, titles, "jumps", label, **scale)


def _small_maps(
    panels: Sequence[Axes], maps: list[Any], titles: list[str], name: str, label: str, **scale: Any
) -> None:
    images = []
    for axes, values, title in zip(panels, maps, titles, strict=False):
        images.append(style.site_map(axes, values, name, **scale))
        axes.set_title(title)
    for axes in panels:
        axes.set(xticks=[], yticks=[], xlabel="", ylabel="")
    if images:
        style.colour_bar(images[0], label, panels)


def _states_of_ring(result: xr.Dataset, x: np.ndarray, m: np.ndarray) -> StyledFigure:
    caption = "The wells of the ring at each distance x from threshold. Below: the jumps of each "
    caption += "site between one state and the next, in a row that is named by the later one."
    figure = _new_figure(result, 4, caption)
    upper, lower = figure.subplots(2, sharex=True)
    named = np.linspace(0, x.size - 1, min(x.size, _MOST_LISTED)).round()
    for k, colour in enumerate(colormaps["viridis"](np.linspace(0.9, 0, x.size))):
        name = f"{'' if k in named else '_'}$x$ = {x[k]:.2g}"
        upper.plot(m[k], color=tuple(colour), linewidth=0.7, drawstyle="steps-mid", label=name)
    _label_wells(upper)
    jumps = np.ma.masked_equal(np.diff(m, axis=0), 0)
    most = jumps.filled(1).max()
    scale = {"norm": LogNorm(1, most)} if most > 20 else {"vmin": 0.5, "vmax": most + 0.5}
    style.site_map(lower, jumps, "jumps", "jumps", cmap="plasma_r", aspect="auto", **scale)
    rows = named[1:].astype(int)
    lower.set_yticks(rows - 1, [f"{value:.2g}" for value in x[rows]])
    lower.set_ylabel("$x$")
    style.legend(figure)
    return figure


def states(result: xr.Dataset) -> StyledFigure:
    """Draw the states at several distances from threshold, and the avalanches between them."""
    wells = _on_sites(result.m).sortby("x", ascending=False)
    x, m = wells.x.values, wells.values
    if m.ndim == 2:
        return _states_of_ring(result, x, m)
    caption = "The wells of the lattice at some distances x from threshold. Below: the jumps of "
    caption += "each site since the state before."
    sizes = np.diff(m.reshape(x.size, -1).sum(axis=1))
    shown = 1 + np.sort(np.argsort(sizes, kind="stable")[-_MOST_MAPS:])
    figure = _new_figure(result, 0.3 + 5.4 / max(shown.size, 2) ** 0.9, caption)
    if shown.size < sizes.size:
        style.remark(figure, f"These are the {_MOST_MAPS} states that follow the most jumps.")
    upper, lower = figure.subplots(2, shown.size, squeeze=False)
    planes = m.reshape(x.size, -1, *m.shape[-2:])
    after, jumps = [], []
    for k in shown:
        gains = planes[k] - planes[k - 1]
        fullest = gains.sum(axis=(1, 2)).argmax()
        after.append(planes[k, fullest])
        jumps.append(gains[fullest])
    if m.ndim > 3:
        style.remark(figure, "Each pair of maps shows the plane with the most jumps.")
    titles, scale = [f"$x$ = {x[k]:.2g}" for k in shown], {"vmin": m.min(), "vmax": m.max()}
    _small_maps(upper, after, titles, "wells", "well $m$", **scale)
    draw_jumps(lower, jumps, [""] * shown.size, "jumps")
    return figure


def history(result: xr.Dataset) -> StyledFigure:
    """Draw the jumps so far, and the size of each avalanche, against the distance to threshold."""
    caption = "The jumps so far against the distance to threshold X, which falls from right to "
    caption += "left as the force rises. Each step is an avalanche. Below: its size in jumps."
    figure = _new_figure(result, 3.4, caption)
    upper, lower = figure.subplots(2, sharex=True, height_ratios=[1.5, 1])
    X, Sigma = result.X.values, result.Sigma.values
    if X.size > 1:
        ends = np.r_[2 * X[0], X[:-1], X[-1] or X[-2] / 2]  # a log scale has no place for 0
        upper.plot(ends, np.r_[Sigma[0], Sigma], drawstyle="steps-pre", label="_history", **_LINE)
        _line(lower, X[:-1], np.diff(Sigma), "_avalanches", linestyle="none", marker="o")
    else:
        style.remark(figure, "This history has no avalanche.")
    upper.set_ylabel("jumps so far")
    lower.set(xlabel="distance to threshold $X$", ylabel="size")
    style.logarithmic(lower, "xy")
    return figure


def loop(result: xr.Dataset) -> StyledFigure:
    """Draw the polarization against the force, and against the time if the drive has a clock."""
    held = result.attrs.get("rounds") or result.attrs.get("time")
    caption = "The polarization P after each force F, joined in the order of the forces. The first "
    caption += "has a red ring." + " Below: P against the time." * bool(held)
    figure = _new_figure(result, 3.8 if held else 2.5, caption)
    panels = figure.subplots(1 + bool(held), squeeze=False)[:, 0]
    _line(panels[0], result.F, result.P, "_path")
    start = {"marker": "o", "markersize": 5, "markerfacecolor": "none", "color": style.RED}
    panels[0].plot(result.F[:1], result.P[:1], label="_first force", **start)
    panels[0].set(xlabel="force $F$", ylabel="polarization $P$")
    if held:
        _line(panels[1], held * (result.leg + 1), result.P, "_path")
        panels[1].set(
            xlabel="rounds" if "rounds" in result.attrs else "time", ylabel="polarization $P$"
        )
    return figure


def draw_period(figure: StyledFigure, w: np.ndarray) -> None:
    """Draw the position w of the spring at which each site jumps."""
    axes, label = figure.subplots(), "$w$ of the jump"
    if w.ndim == 1:
        axes.plot(w, "s", color=style.BLUE, markersize=1.2, label="_jumps")
        axes.set(xlabel="site", ylabel=label, ylim=(0, 1))
        return
    plane = "" if w.ndim == 2 else ", which shows one plane of it,"
    style.remark(figure, f"Each patch of one colour in the map{plane} is an avalanche.")
    style.site_map(axes, w[(0,) * (w.ndim - 2)], "jumps", label, vmin=0, vmax=1)


def period(result: xr.Dataset) -> StyledFigure:
    """Draw the avalanches of one period of the spring."""
    caption = "The position w of the spring's end at which each site jumps, in one period."
    figure = _new_figure(result, 2.8, caption)
    draw_period(figure, result.w.sel(avalanche=_on_sites(result.label)).values)
    return figure


def staircase(result: xr.Dataset) -> StyledFigure:
    """Draw the velocity against the force."""
    figure = _new_figure(result, 2.5, "The velocity against the force in excess of threshold.")
    axes, result = figure.subplots(), result.sortby("f")
    _line(axes, result.f, result.velocity, "_velocity")
    if not result.cycle_found.all():
        open_ = result.isel(f=~result.cycle_found.values)
        axes.vlines(open_.f, open_.velocity_low, open_.velocity_high, color=style.RED, linewidth=2)
        style.remark(figure, "Where no cycle was found, a red bar spans the velocity's bounds.")
    axes.set(xlabel="excess force $f$", ylabel="velocity")
    return figure


def connected(result: xr.Dataset) -> StyledFigure:
    """Draw the size of the region that each site lies in."""
    figure = _new_figure(result, 2.8, "The size of the connected region that each site lies in.")
    axes, size = figure.subplots(), _on_sites(size_at_each_site(result)).values
    if size.ndim == 1:
        axes.plot(size, drawstyle="steps-mid", label="_regions", **_LINE)
        axes.set(xlabel="site", ylabel="size of the region")
        return figure
    style.remark(figure, "A white site lies in none.")
    plane = np.ma.masked_equal(_plane_of(figure, size, "with the largest regions"), 0)
    style.site_map(
        axes, plane, "regions", "size of the region", norm=LogNorm(1, max(size.max(), 10))
    )
    return figure


def graph(result: Graph) -> StyledFigure:
    """Draw each avalanche between the states that hysteresis reaches, where it starts."""
    caption = "Each state is a dot at its number of jumps from m⁻, and its line leads to the state "
    caption += "after its avalanche: under a falling force on the left, a rising one on the right."
    figure = _new_figure(result, 2.8, caption)
    key, xlabel = (
        ("F", "force $F$") if result.attrs.get("lam") else ("z", "height $z$ at its start")
    )
    edges = [(sum(a), sum(b), edge) for a in result for b, edge in result[a].items()]
    for axes, direction in zip(figure.subplots(1, 2, sharey=True), (-1, 1), strict=True):
        rows = [(edge[key], a, b) for a, b, edge in edges if edge["direction"] == direction]
        x, start, end = np.reshape(rows, (-1, 3)).T
        lines = np.column_stack([start, end, np.full(x.size, np.nan)]).ravel()
        axes.plot(x.repeat(3), lines, color=style.GREY, linewidth=0.5, label="_avalanches")
        _line(axes, x, start, "_states", linestyle="none", marker="o")
        axes.set(xlabel=xlabel, title="rising force" if direction > 0 else "falling force")
        axes.xaxis.set_inverted(key == "z")  # so that the force rises to the right
    figure.panels[0].set_ylabel("jumps from $m^-$")
    return figure


def drawer_of(result: Any) -> Callable[[Any], StyledFigure]:
    """Tell from its variables which function of one sample has returned this."""
    if isinstance(result, Graph):
        return graph
    names = {*result.variables, *result.dims} if isinstance(result, xr.Dataset) else set()
    dims = {dim for dim, n in result.sizes.items() if n > 1} if names else set()
    for drawer, is_its_result in (
        (period, {"w", "label"} <= names),
        (connected, {"region", "label"} <= names),
        (history, {"X", "Sigma", "step"} <= names),
        (staircase, {"f", "velocity"} <= names),
        (loop, {"F", "P", "leg"} <= names and result.leg.ndim > 0),
        (states, "m" in names and "x" in dims),
        (state, "m" in names and all("site" in str(dim) for dim in dims)),
    ):
        if is_its_result and "realization" not in dims:
            return drawer
    kinds = "a sweep's, realizations, or what a function of one sample returns"
    raise InputError(f"dataset: must be {kinds}, such as `threshold_state` or `evolve`")
