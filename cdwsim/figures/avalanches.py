"""Figures of the avalanches' sizes and areas."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from cdwsim.figures import style
from cdwsim.protocols.avalanches.exponents import SMALL

_KINDS = ("size", "area")
_FITTED = {
    "tau": (r"$\tau$", "'s τ"),
    "dimension": ("$D$", "'s D"),
    "slope": (r"$\tau_\mathrm{slope}$", "'s τ_slope"),
}
_SCALED = (
    "The exponents τ and D above a panel are fitted to the three largest sizes, and scale its "
    "axes. τ_slope is τ again, from the slope of the density at the largest size. Each density is "
    f"relative to the share of values below {SMALL}. Where τ is right, the curves are level below "
    "their cut-off."
)


def _histogram(window: xr.Dataset, kind: str) -> tuple[Any, Any, Any, Any]:
    """Return the middle, density and error of each bin, and whether it holds enough avalanches."""
    least = window[f"{kind}_bin"].astype(float)
    is_full = window[f"{kind}_counts_mean"] * window.n_realizations >= style.MIN_COUNT
    density, error = window[f"{kind}_density"], window[f"{kind}_density_stderr"]
    return (least * (2 * least - 1)) ** 0.5, density, error, is_full


def distributions(data: xr.Dataset) -> Figure:
    """Draw the densities of size and area in each window of x, at the largest L.

    `data` is the dataset of an `avalanches` sweep.
    """
    figure, largest = style.new_figure(data, (style.WIDTH, 4.2)), data.isel(L=-1)
    windows = [largest.sel(window=w) for w in largest.window if largest.n_avalanches_mean[w]]
    for axes, kind in zip(figure.subplots(2), _KINDS, strict=True):
        for window, look in zip(windows, style.looks(len(windows)), strict=True):
            low, high = float(window.x_low), float(window.x_high)
            label = f"$x$ from {low:.2g} to {high:.2g}" if high < np.inf else f"$x$ above {low:.2g}"
            line = {"linestyle": "-", "linewidth": 0.5, "label": label}
            value, density, error, is_full = _histogram(window, kind)
            style.points(axes, value, density, error, is_full, **look | line)
        axes.set(xlabel=kind, ylabel="density")
        style.logarithmic(axes, "xy")
    size = style.size_with_count(largest)
    style.legend(figure, title=size)
    return figure


def collapse(data: xr.Dataset) -> Figure:
    """Draw the scaled densities of size and area nearest to threshold, for each L.

    `data` is the dataset of an `avalanches` sweep.
    """
    figure = style.new_figure(data, (style.WIDTH, 5.4))
    for axes, kind in zip(figure.subplots(2), _KINDS, strict=True):
        tau, D = float(data[f"{kind}_tau"]), float(data[f"{kind}_dimension"])
        if np.isfinite(tau + D):
            numbers = [
                f"{symbol} = {style.fitted(figure, data, f'{kind}_{name}', f'the {kind}{what}')}"
                for name, (symbol, what) in _FITTED.items()
                if np.isfinite(data[f"{kind}_{name}"])
            ]
            axes.set_title("\n".join([",   ".join(numbers[:2]), *numbers[2:]]))
            style.remark(figure, _SCALED)
            axes.set(xlabel=rf"{kind}$\,/\,L^D$", ylabel=rf"relative density times {kind}$^\tau$")
        else:
            tau = D = 0
            axes.set(xlabel=kind, ylabel="density")
            style.remark(figure, f"The {kind}s are not scaled, since their exponents have no fit.")
        for sample, look in style.sizes(data.sel(window=0)):
            value, density, error, is_full = _histogram(sample, kind)
            scaled = value / float(sample.L) ** D
            # Over the share of small avalanches, and not of all: for τ < 1 those differ by a power.
            small = (density * density[f"{kind}_bin"]).sel({f"{kind}_bin": slice(SMALL - 1)}).sum()
            factor = value**tau / (small if tau and small else 1)
            style.points(axes, scaled, density * factor, error * factor, is_full, **look)
        style.logarithmic(axes, "xy")
    style.legend(figure)
    return figure
