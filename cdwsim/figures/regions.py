"""Figures of the active regions of toy rings."""

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from cdwsim import theory
from cdwsim.figures import style
from cdwsim.protocols.universality import scaling_of
from cdwsim.samples.driving.distances import state_at
from cdwsim.samples.realizations import phases
from cdwsim.samples.regions import regions, size_at_each_site
from cdwsim.sweeps.reduction import sweep_of

_MIN_V = 0.01
_DISTANCES = 2.0 ** np.arange(-10, -3, 2)  # at which the lengths are drawn
_MOST_SITES = 256  # in the picture of one ring, which must show a gap of one site


def collapse(data: xr.Dataset) -> Figure:
    """Draw E ξ/L against v = X√L, for each L of a `regions` sweep."""
    scaling = scaling_of(sweep_of(data))
    figure, main, lower = style.with_residuals(data, bool(scaling))
    for ring, look in style.sizes(data):
        look["shown"] = (ring.v >= _MIN_V) & (ring.x <= 1)
        mean, error = ring.xi_scaled_mean, ring.xi_scaled_stderr
        style.points(main, ring.v, mean, error, **look)
        if lower:
            law = ring.xi_scaled_theory
            look["shown"] &= ring.x <= 1 / 16  # where the ratio has its peak
            style.points(lower, ring.v, mean / law, error / law, **look | {"markersize": 2.2})
    main.set_ylabel(r"$\mathrm{E}\,\xi\,/\,L$")
    (lower or main).set_xlabel(r"$v = X\sqrt{L}$")
    if lower and scaling:
        v = np.geomspace(_MIN_V, float(data.L.max()) ** 0.5, 200)
        limit = theory.correlation_length(v / scaling.spread)
        main.plot(v, limit, label="additive coalescent", **style.THEORY)
        lower.axhline(1, color="black", linewidth=0.7)
        lower.set_ylabel("ratio to the line")
    title = ""
    if np.isfinite(data.nu):
        title = rf"$\nu$ = {style.fitted(figure, data, 'nu', 'ν')}"
    style.logarithmic(main, "xy")
    style.legend(figure, title=title)
    return figure


def lengths(data: xr.Dataset) -> Figure:
    """Draw the density of the lengths at several X, for the largest L of a `regions` sweep."""
    figure, ring = style.new_figure(data), data.isel(L=-1)
    axes, L = figure.subplots(), int(ring.L)
    low = ring.length
    high = np.minimum(2 * low, L).where(low < L) - 1  # the greatest length in each bin
    centre, unit = np.sqrt(low * high), L * (high - low + 1)
    for x, look in zip(_DISTANCES, style.looks(_DISTANCES.size), strict=True):
        at, label = ring.sel(x=x), f"$X = 2^{{{np.log2(x):.0f}}}$"
        is_full = at.n_of_length_mean * at.n_realizations >= style.MIN_COUNT
        mean, error = at.n_of_length_mean / unit, at.n_of_length_stderr / unit
        style.points(axes, centre, mean, error, is_full, label=label, **look)
        if "n_of_length_theory" in at:
            law = (at.n_of_length_theory / unit).where(is_full)
            axes.plot(centre, law, color=look["color"], label=f"_{label}, additive coalescent")
    if "n_of_length_theory" in data:
        axes.plot([], [], color=style.GREY, label="additive coalescent")
    axes.set(xlabel=r"length $\ell$", ylabel=r"regions of length $\ell$, over $L$")
    style.logarithmic(axes, "xy")
    style.legend(figure, title=style.size_label(L))
    return figure


def merging(data: xr.Dataset) -> Figure:
    """Draw the active regions of realization 0 of a `regions` sweep against X."""
    sweep = sweep_of(data)
    L = min(max(sweep.realizations), _MOST_SITES)
    octaves = np.arange(-6 * np.ceil(np.log2(L) / 2 + 5), 1) / 6  # down to v = 1/32
    wells = state_at(phases(L, data.attrs["seed"], 0, sweep.disorder), 2**octaves, "flat").m.values
    figure = style.new_figure(data, (style.WIDTH, 2.6))
    style.remark_on_sample(figure, data, L)
    axes = figure.subplots()
    style.site_map(
        axes,
        np.ma.masked_equal([size_at_each_site(regions(m > 0)).values for m in wells], 0),
        "length of the region",
        r"length $\ell$ of the region",
        norm=LogNorm(1, L),
        aspect="auto",
        interpolation="none",
        extent=(-0.5, L - 0.5, octaves[0] - 1 / 12, 1 / 12),
    )
    axes.set_ylabel(r"$\log_2 X$")
    return figure
