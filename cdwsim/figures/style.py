"""One look for every figure, and the marks that they share."""

import math
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from cdwsim.protocols.measure import plain_text
from cdwsim.protocols.reduction import sweep_of

STYLE: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 10,
    "axes.linewidth": 0.7,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.labelspacing": 0.3,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.6,
    "lines.markeredgewidth": 0.8,
    "pdf.fonttype": 42,
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    "xtick.top": True,
    "ytick.right": True,
}

# Paul Tol's muted scheme, which readers with any common colour blindness can tell apart.
PALETTE = (
    "#88CCEE", "#AA4499", "#117733", "#882255", "#DDAA33", "#44AA99",
    "#CC6677", "#999933", "#332288"
)  # fmt: skip
BLUE, RED, GREY = "#332288", "#CC3311", "#888888"
MARKERS = "osD^vP"
THEORY: Any = {"color": "black", "zorder": 5}
GUIDE: Any = {"color": "black", "linestyle": "--", "linewidth": 0.8, "zorder": 5}
MIN_COUNT = 20  # in a histogram's bin, for it to be drawn


def colour(L: int) -> Any:
    """The same for an L in every figure."""
    octave = math.log2(L)
    if octave.is_integer():
        return PALETTE[int(octave) % len(PALETTE)]
    return mpl.colormaps["viridis"](0.9 * (0.38 * octave % 1))


def size_label(L: int) -> str:
    huge_power = L >= 2**20 and math.log2(L).is_integer()
    return f"$L = 2^{{{L.bit_length() - 1}}}$" if huge_power else f"$L$ = {L}"


def sizes(data: xr.Dataset) -> Iterator[tuple[xr.Dataset, dict[str, Any]]]:
    """Each size's data, with its colour and its legend: L and the number of realizations."""
    for L in map(int, data.L.values):
        ring = data.sel(L=L)
        yield ring, {"color": colour(L), "label": f"{size_label(L)} ({int(ring.n_realizations):,})"}


def new_figure(data: xr.Dataset | None = None, size: tuple[float, float] = (5.4, 3.9)) -> Figure:
    """An empty figure. Data that is not of real rings with uniform phases says so at the top."""
    figure = Figure(figsize=size, layout="constrained")
    if data is not None:
        sweep = sweep_of(data)
        if sweep.remarks():
            figure.suptitle(plain_text(sweep.title[0].upper() + sweep.title[1:]), fontsize=10)
        if "Sigma_mean" in data and not data.Sigma_mean.any():
            figure.text(0.55, 0.6, "No ring of this sweep has an avalanche.", ha="center")
    return figure


def with_residuals(data: xr.Dataset) -> tuple[Figure, Axes, Axes | None]:
    """A main panel, over a panel for residuals if there is a theory to take them from."""
    if not sweep_of(data).disorder.is_default:
        figure = new_figure(data)
        return figure, figure.subplots(), None
    figure = new_figure(data, (5.4, 5.0))
    main, lower = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    return figure, main, lower


def points(axes: Axes, x: Any, y: Any, stderr: Any = None, **look: Any) -> None:
    """Open markers with error bars. NaN leaves a point out."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    look = {"marker": "o", "markerfacecolor": "none", "linestyle": "none"} | look
    (line,) = axes.plot(x, y, **look)
    if stderr is not None:
        error = np.asarray(stderr, float)
        ends = np.column_stack([y - error, y + error, np.full_like(y, np.nan)])
        axes.plot(
            np.repeat(x, 3), ends.ravel(), color=line.get_color(), linewidth=0.7, scaley=False
        )


def histogram(ring: xr.Dataset, name: str, geometric: bool = False) -> tuple[Any, Any, Any]:
    """The centre, density and error of each bin that holds enough counts."""
    edges = ring[f"{name}_edges"].values
    low, high = edges[:-1], edges[1:]
    centre = np.sqrt(low.clip(min=0) * high) if geometric else (low + high) / 2
    density = ring[f"{name}_density"].where(ring[f"{name}_count"] >= MIN_COUNT)
    return centre, density.values, ring[f"{name}_density_stderr"].values


def pulls(axes: Axes, x: Any, ring: xr.Dataset, name: str, **look: Any) -> None:
    """Distances from the exact law, in standard errors."""
    error = ring[f"{name}_stderr"]
    distance = (ring[f"{name}_mean"] - ring[f"{name}_exact"]) / error.where(error > 0)
    points(axes, np.atleast_1d(x), np.atleast_1d(distance), markersize=2.6, **look)


def finish_pulls(axes: Axes) -> None:
    reach = max(4.5, *np.abs(axes.get_ylim()))
    axes.axhspan(-2, 2, color="0.93", zorder=0, linewidth=0)
    axes.axhline(0, color="black", linewidth=0.7)
    axes.set(ylim=(-reach, reach), ylabel=r"residual $/\,\sigma$")


def logarithmic(axes: Axes, which: str) -> None:
    """Log scales, once the data is in. Minor ticks only where the decades are few."""
    for name in which:
        axis = getattr(axes, f"{name}axis")
        if not 0 < axis.get_minpos() < np.inf:  # nothing to show, as in a tiny sweep
            axes.set(**{f"{name}lim": (0.1, 10)})
        axes.set(**{f"{name}scale": "log"})
        low, high = axis.get_view_interval()
        axis.set_minor_locator(LogLocator(subs="auto") if high < 1e4 * low else NullLocator())


def key(label: str, **look: Any) -> Line2D:
    """A legend entry that stands for no single artist."""
    return Line2D([], [], label=label, **({"linestyle": "none", "markerfacecolor": "none"} | look))
