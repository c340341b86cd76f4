"""Figures of the toy model's threshold-to-threshold evolution."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from cdwsim import theory
from cdwsim.figures import style
from cdwsim.protocols.universality import Scaling, scaling_of
from cdwsim.sweeps.reduction import sweep_of

_MIN_SIGMA = 50  # a smaller Σ feels that it is a product of two integers
_FILLS = ("none", "full", "left", "right", "bottom", "top")  # of the markers, for each u


def sizes_for(data: xr.Dataset, u: float) -> xr.DataArray:
    """Mark the sizes that are large enough for their histogram at u to be near its limit."""
    return min(25 * u, data.L.max()) <= data.L


def histogram_of_a(ring: xr.Dataset, u: float) -> tuple[Any, Any, Any, Any]:
    """Return the middle, density and error of each bin of a, and whether it is fit to be drawn."""
    a, density, error = style.histogram(ring.sel(histogram_u=u), "a", geometric=True)
    is_smooth = a * (int(ring.L) / u) ** 2 >= _MIN_SIGMA
    return a, density.data, error, is_smooth & ~np.ma.getmask(density)


def _rho(data: xr.Dataset) -> float:
    return (scaling_of(sweep_of(data)) or Scaling()).rho


def draw_phi(axes: Axes, data: xr.Dataset, slope_colour: str = "black") -> None:
    """Draw the scaling function, its asymptote, and its slope at large u set off above it."""
    grid, rho = data.u.values[1:], _rho(data)
    u = np.geomspace(grid.min(initial=1), grid.max(initial=30), 200)
    label = r"$\Phi(u)$" if sweep_of(data).disorder.is_default else r"$\Phi(\rho u)$"
    axes.plot(u, theory.phi(rho * u), label=label, **style.THEORY)
    axes.axhline(1 / 12, label="1/12", **style.GUIDE | {"linestyle": ":"})
    u = u[rho * u > 20]
    axes.plot(u, 8 / (rho * u) ** 2, label="slope −2", **style.GUIDE | {"color": slope_colour})


def draw_p_u(axes: Axes, a: np.ndarray, u: float, rho: float = 1, scaley: bool = True) -> None:
    """Draw the limit density of a at one u."""
    p_u = theory.density(a / u**2, rho * u) / u**2
    thin = style.THEORY | {"linewidth": 0.6, "scaley": scaley}
    axes.plot(a, np.where(p_u > 0, p_u, np.nan), label=f"$p_u$, $u$ = {u:g}", **thin)


def collapse(data: xr.Dataset) -> Figure:
    """Draw E Σ/L² against u = XL, for each L of a `threshold` sweep of toy rings."""
    figure, main, lower = style.with_residuals(data)
    for ring, look in style.sizes(data):
        style.points(main, ring.u, ring.s_mean, ring.s_stderr, **look)
        if lower:
            style.pulls(lower, ring.u, ring, "Sigma", **look)
    main.set_ylabel(r"$\mathrm{E}\,\Sigma\,/\,L^2$")
    (lower or main).set_xlabel("$u = XL$")
    if "phi" in data:
        draw_phi(main, data)
    if lower:
        style.finish_pulls(lower)
    style.logarithmic(main, "xy")
    style.legend(figure)
    return figure


def distribution(data: xr.Dataset) -> Figure:
    """Draw the density of a = u²s, for each L and each `histogram_u`.

    `data` is the dataset of a `threshold` sweep of toy rings.
    """
    figure, main, lower = style.with_residuals(data, "a_density_theory" in data)
    fills = dict(zip(data.histogram_u.values, _FILLS, strict=False))
    keys = []
    for ring, look in style.sizes(data):
        shown = [u for u in fills if sizes_for(data, u).sel(L=ring.L)]
        if shown:
            keys.append(style.key(**look))
        for u in fills:
            at_u, name = ring.sel(histogram_u=u), f"{look['label']}, $u$ = {u:g}"
            mark = look | {"label": name, "fillstyle": fills[u], "markerfacecolor": look["color"]}
            a, density, error, is_fit = histogram_of_a(ring, u)
            mark["shown"] = is_fit & (u in shown)
            style.points(main, a, density, error, **mark)
            if lower:
                expected = at_u.a_density_theory.where(at_u.a_density_theory > 0).values
                style.points(lower, a, density / expected, error / expected, markersize=2.2, **mark)
    grey = {"marker": "o", "color": "0.3", "markerfacecolor": "0.3", "markersize": 4}
    keys += [style.key(f"$u$ = {u:g}", fillstyle=fill, **grey) for u, fill in fills.items()]
    main.set_ylabel("density")
    (lower or main).set_xlabel("$a = u^2 s$")
    if lower:
        a, rho = np.geomspace(2e-3, 40, 120), _rho(data)
        for u in fills:
            draw_p_u(main, a, u, rho, scaley=False)
        names = "$p_u$", r"$2K_0(2\sqrt{a})$"
        if not sweep_of(data).disorder.is_default:
            names = r"$p_{\rho u}$", r"$2\rho^2 K_0(2\rho\sqrt{a})$"
        line = style.key(names[0], color="black", linestyle="-", linewidth=0.6)
        limit = 2 * rho**2 * special.k0(2 * rho * np.sqrt(a))
        red = style.GUIDE | {"color": style.RED}
        keys += [line, *main.plot(a, limit, label=names[1], **red)]
        lower.axhline(1, color="black", linewidth=0.7)
        lower.set(ylim=(0.6, 1.4), ylabel=f"ratio to {names[0]}")
    style.logarithmic(main, "xy")
    style.legend(figure, keys)
    return figure


def total_size(data: xr.Dataset) -> Figure:
    """Draw the density of s = Σ(0)/L², for each L of a `threshold` sweep of toy rings."""
    figure = style.new_figure(data)
    axes = figure.subplots()
    for ring, look in style.sizes(data):
        style.points(axes, *style.histogram(ring, "s"), **look)
    if "sandpile_count" in data:
        pile = data.isel(sandpile_L=-1)
        label = f"sandpile of {int(pile.sandpile_L) - 2} sites"
        style.points(
            axes, *style.histogram(pile, "sandpile"), marker="x", color="black", label=label
        )
    if "s_density_theory" in data:
        s = np.linspace(0.03, 0.5, 200) ** 2
        axes.plot(s, theory.density(s, 0), label="$p_0(s)$", **style.THEORY)
    axes.set(xlim=(0, 0.25), ylim=(0, None), xlabel=r"$s = \Sigma(0)\,/\,L^2$", ylabel="density")
    style.legend(figure)
    return figure


def avalanches(data: xr.Dataset) -> Figure:
    """Draw the mean number of avalanches against L, for a `threshold` sweep of toy rings."""
    figure, main, lower = style.with_residuals(data)
    for ring, look in style.sizes(data):
        mean, error = ring.n_avalanches_mean.values[None], ring.n_avalanches_stderr.values[None]
        style.points(main, [int(ring.L)], mean, error, markersize=4.5, **look)
        if lower:
            style.pulls(lower, ring.L, ring, "n_avalanches", **look)
    main.set_ylabel("mean number of avalanches")
    (lower or main).set_xlabel("$L$")
    if lower:
        L = np.geomspace(max(data.L.values[0] / 2, 3), 2 * data.L.values[-1], 60).round()
        main.plot(
            L, theory.mean_avalanches(L), label=r"exact, $\to 2\ln L + 2\gamma - 4$", **style.THEORY
        )
        style.finish_pulls(lower)
    style.logarithmic(main, "x")
    style.legend(figure)
    return figure
