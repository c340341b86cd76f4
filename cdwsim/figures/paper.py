"""The paper's figures 4 to 7, each in one panel and with the marks that its caption describes.

They are for the paper's model and disorder. Figures 1 to 3 are in `illustrations`.
"""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from cdwsim import theory
from cdwsim.figures import style
from cdwsim.figures.flat import MIN_V
from cdwsim.figures.threshold import draw_p_u, draw_phi, histogram_of_a, sizes_for
from cdwsim.protocols.from_flat import MAX_X
from cdwsim.protocols.statics.compute import MAX_P

_LEAST_X = 1e-4  # in the inset of figure 7


def figure_4(data: xr.Dataset) -> Figure:
    """Draw the density of P/L^(3/2) from flat to threshold, for each L of a `statics` sweep."""
    figure = style.new_figure(data)
    axes = figure.subplots()
    for ring, look in style.sizes(data):
        style.points(axes, *style.histogram(ring, "p"), **look)
    p, unit = np.linspace(0, MAX_P, 225), np.sqrt(12)
    axes.plot(p, unit * theory.max_G_density(unit * p), label="limit law", **style.THEORY)
    axes.set(xlim=(0, MAX_P), ylim=(0, None), xlabel=r"$P\,/\,L^{3/2}$", ylabel="density")
    style.legend(figure)
    return figure


def figure_5(data: xr.Dataset) -> Figure:
    """Draw E Σ/L² against u = XL, for each L of a `threshold` sweep."""
    figure = style.new_figure(data)
    axes = figure.subplots()
    for ring, look in style.sizes(data):
        style.points(axes, ring.u, ring.s_mean, ring.s_stderr, **look)
    draw_phi(axes, data, slope_colour=style.BLUE)
    axes.set(xlabel="$u = XL$", ylabel=r"$\mathrm{E}\,\Sigma\,/\,L^2$")
    style.logarithmic(axes, "xy")
    axes.set_ylim(top=0.5)  # so that the asymptote stands clear of the frame
    style.legend(figure)
    return figure


def figure_6(data: xr.Dataset) -> Figure:
    """Draw the density of a = u²s, for each L and each `histogram_u` of a `threshold` sweep."""
    figure = style.new_figure(data)
    axes = figure.subplots()
    shapes = dict(zip(data.histogram_u.values, style.MARKERS, strict=False))
    keys, reached = [], {u: list[float]() for u in shapes}
    # All sizes have the same bins, so their markers are nested, or the last would hide the rest.
    widths = np.linspace(2, 5.5, data.L.size + 1)[:0:-1] if data.L.size > 1 else [3.2]
    for (ring, look), width in zip(style.sizes(data), widths, strict=True):
        look |= {"markersize": width, "markeredgewidth": 0.5}
        shown = [u for u in shapes if sizes_for(data, u).sel(L=ring.L)]
        if shown:
            keys.append(style.key(look["label"], color=look["color"], linestyle="-", linewidth=3))
        for u, shape in shapes.items():
            a, density, error, is_fit = histogram_of_a(ring, u)
            mark = look | {"marker": shape, "label": f"{look['label']}, $u$ = {u:g}"}
            style.points(axes, a, density, error, is_fit & (u in shown), **mark)
            reached[u] += a[is_fit & (u in shown)].tolist()
    for u, shape in shapes.items():
        keys.append(style.key(f"$u$ = {u:g}", marker=shape, color="black"))
        a = np.geomspace(min(reached[u], default=0.01), max(reached[u], default=10), 120)
        draw_p_u(axes, a, u)
    keys.append(style.key("$p_u$", color="black", linestyle="-", linewidth=0.6))
    axes.set(xlabel="$a = u^2 s$", ylabel="density")
    style.logarithmic(axes, "xy")
    style.legend(figure, keys)
    return figure


def _unscaled(axes: Axes, data: xr.Dataset) -> None:
    """Draw E P against X in an inset. The sizes agree there where they part in the main panel."""
    inset = axes.inset_axes((0.19, 0.155, 0.34, 0.38))
    for ring, look in style.sizes(data.isel(x=data.x.values >= _LEAST_X)):
        P = (ring.Sigma_mean / ring.L).where(ring.Sigma_mean > 0)
        width = 0.6 + 0.55 * int((data.L > ring.L).sum())  # so that each shows round the next
        inset.plot(ring.x, P, color=look["color"], linewidth=width, label=f"_{look['label']}")
    style.logarithmic(inset, "xy")
    inset.axvline(MAX_X, color="black", linestyle=":", linewidth=0.7)
    for axis, label in (inset.xaxis, "$X$"), (inset.yaxis, r"$\mathrm{E}\,P$"):
        axis.set_major_locator(LogLocator(numticks=3))
        axis.set_minor_locator(NullLocator())
        axis.set_label_text(label)
        axis.labelpad = -1


def figure_7(data: xr.Dataset) -> Figure:
    """Draw E P/L^(3/2) against v = X√L, for each L of a `flat` sweep."""
    figure = style.new_figure(data, (style.WIDTH, 3.1))
    axes = figure.subplots()
    is_drawn, is_near = style.every(3, data.x), data.x.values <= MAX_X
    for ring, look in style.sizes(data):
        shown = is_drawn & (ring.v.values >= MIN_V)
        faint = {"alpha": 0.45, "markersize": 2.2, "label": f"_{look['label']}, $X$ > 1/16"}
        for part, mark in (is_near, look), (~is_near, look | faint):
            at = ring.isel(x=part)
            style.points(axes, at.v, at.p_mean, at.p_stderr, shown[part], **mark)
    v = np.geomspace(MIN_V, float(data.L.max()) ** 0.5, 200)
    axes.plot(v, theory.psi(v), label=r"$\Psi(v)$", **style.THEORY)
    v = v[(v > 0.5) & (v < v[-1] / 2)]
    axes.plot(v, (12 * v) ** -3 / 8, label="slope −3", **style.GUIDE)  # set off from Ψ's tail
    axes.set(xlabel=r"$v = X\sqrt{L}$", ylabel=r"$\mathrm{E}\,P\,/\,L^{3/2}$")
    style.logarithmic(axes, "xy")
    _unscaled(axes, data)
    far = style.key("$X$ > 1/16", marker="o", markersize=2.2, color="black", alpha=0.45)
    style.legend(figure, [*figure.labelled(), far])
    return figure
