"""Figures of the avalanches' sizes and areas."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from cdwsim.analysis.regression import with_error
from cdwsim.figures import style

_SYMBOLS = {"size": "s", "area": "a"}


def _histogram(window: xr.Dataset, kind: str) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """The middle, density and error of each bin that holds enough avalanches."""
    least = window[f"{kind}_bin"].astype(float)
    is_full = window[f"{kind}_counts_mean"] * window.n_realizations >= style.MIN_COUNT
    density = window[f"{kind}_density"].where(is_full)
    return (least * (2 * least - 1)) ** 0.5, density, window[f"{kind}_density_stderr"]


@style.styled
def distributions(data: xr.Dataset) -> Figure:
    figure, largest = style.new_figure(data, (style.WIDTH, 4.2)), data.isel(L=-1)
    windows = [largest.sel(window=w) for w in largest.window if largest.n_avalanches_mean[w]]
    for axes, (kind, symbol) in zip(figure.subplots(2), _SYMBOLS.items(), strict=True):
        for window, look in zip(windows, style.looks(len(windows)), strict=True):
            low, high = float(window.x_low), float(window.x_high)
            label = f"$x$ from {low:.2g} to {high:.2g}" if high < np.inf else f"$x$ above {low:.2g}"
            value, density, error = _histogram(window, kind)
            style.points(
                axes, value, density, error, **look, linestyle="-", linewidth=0.4, label=label
            )
        axes.set(xlabel=f"{kind} ${symbol}$", ylabel=f"$p({symbol})$")
        style.logarithmic(axes, "xy")
    figure.axes[0].set_title(
        f"{style.size_label(int(largest.L))} ({int(largest.n_realizations):,})"
    )
    style.legend(figure)
    return figure


@style.styled
def collapse(data: xr.Dataset) -> Figure:
    figure = style.new_figure(data, (style.WIDTH, 4.4))
    for axes, (kind, symbol) in zip(figure.subplots(2), _SYMBOLS.items(), strict=True):
        names = (
            f"{kind}_{name}{part}" for name in ("tau", "dimension") for part in ("", "_stderr")
        )
        tau, tau_error, D, D_error = (float(data[name]) for name in names)
        if np.isfinite(tau + tau_error + D + D_error):
            axes.set_title(
                rf"$\tau$ = {with_error(tau, tau_error)}, $D$ = {with_error(D, D_error)}"
            )
            axes.set(xlabel=f"${symbol}\\,/\\,L^D$", ylabel=rf"${symbol}^\tau p({symbol})$")
        else:
            tau = D = 0
            axes.set(
                title="too little data to scale", xlabel=f"${symbol}$", ylabel=f"$p({symbol})$"
            )
        for sample, look in style.sizes(data.sel(window=0)):
            value, density, error = _histogram(sample, kind)
            scaled = value / float(sample.L) ** D
            style.points(axes, scaled, density * value**tau, error * value**tau, **look)
        style.logarithmic(axes, "xy")
    style.legend(figure)
    return figure
