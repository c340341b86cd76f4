"""The figures of one sweep of the full model."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from cdwsim import theory
from cdwsim.figures import style
from cdwsim.samples.parameters import eta
from cdwsim.sweeps.reduction import sweep_of


def polarization(data: xr.Dataset) -> Figure:
    """Draw E P against X, for each L of a sweep of the full model."""
    figure = style.new_figure(data)
    axes = figure.subplots()
    for ring, look in style.sizes(data):
        shown = style.every(3, ring.x) & (ring.x >= 1e-5)
        style.points(axes, ring.x, ring.P_mean, ring.P_stderr, shown, **look)
    axes.set(xlabel="$X$", ylabel=r"$\mathrm{E}\,P$")
    style.logarithmic(axes, "xy")
    style.legend(figure)
    return figure


def collapse(data: xr.Dataset) -> Figure:
    """Draw E P/L^(3/2) against v = X√L, for each L of a sweep of the full model."""
    figure = style.new_figure(data)
    axes = figure.subplots()
    for ring, look in style.sizes(data):
        L = float(ring.L)
        v, p = ring.x * L**0.5, ring.P_mean / L**1.5
        shown = style.every(3, ring.x) & (p > 1e-7) & (v > 1e-4)
        style.points(axes, v, p, ring.P_stderr / L**1.5, shown, **look)
    axes.set(xlabel=r"$v = X\sqrt{L}$", ylabel=r"$\mathrm{E}\,P\,/\,L^{3/2}$")
    style.logarithmic(axes, "xy")
    style.legend(figure)
    return figure


def toy_curve(data: xr.Dataset) -> Figure:
    """Draw the full model's E P from flat on the toy model's curve, in units of F_th's spread."""
    figure, lam = style.new_figure(data, (style.WIDTH, 3.4)), sweep_of(data).lam
    main, lower = figure.subplots(2, sharex=True, height_ratios=[2.6, 1])
    for ring, look in style.sizes(data):
        t, unit = lam * eta(lam) * ring.x / ring.F_th_spread, float(ring.L) ** 2 * ring.F_th_spread
        look["shown"] = style.every(3, ring.x) & (t >= 0.01) & (t <= 30)
        style.points(main, t, ring.P_mean / unit, ring.P_stderr / unit, **look)
        style.points(lower, t, ring.P_ratio, ring.P_ratio_stderr, **look | {"markersize": 2.2})
    line = np.geomspace(0.01, 30, 200)
    main.plot(line, 12**0.5 * theory.psi(line / 12**0.5), label="toy model", **style.THEORY)
    lower.axhline(1, color="black", linewidth=0.7)
    main.set_ylabel(r"$\mathrm{E}\,P\,/\,(L^2\,\delta F)$")
    lower.set(xlabel=r"$(F_\mathrm{th} - F)\,/\,\delta F$", ylabel="ratio to the line")
    style.logarithmic(main, "xy")
    style.logarithmic(lower, "y")
    style.legend(figure)
    return figure


def spread(data: xr.Dataset) -> Figure:
    """Draw √N times the spread of F_th against L, for any sweep of the full model."""
    root = data.L.astype(float) ** (sweep_of(data).dimension / 2)
    return style.spread_against_L(data, "F_th_spread", "nu_spread", root, r"$\sqrt{N}\;\delta F$")
