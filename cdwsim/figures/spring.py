"""Figures of a lattice that a spring pulls."""

from fractions import Fraction
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from cdwsim import theory
from cdwsim.engine.fixed import ONE, Floats
from cdwsim.engine.steady.forests import drawn_periods
from cdwsim.figures import style
from cdwsim.figures.one_sample import draw_period
from cdwsim.figures.plotting.sheet import StyledFigure
from cdwsim.protocols.spring import PREDICTED, Spring
from cdwsim.protocols.spring.exponents import largest_size
from cdwsim.samples.realizations import phases
from cdwsim.samples.steady import pull
from cdwsim.sweeps.reduction import points_of, sweep_of
from cdwsim.theory.lattice import DYNAMIC_EXPONENTS

_MOST_SITES = {1: 4096, 2: 256, 3: 64, 4: 16}  # along an axis, in a map
_TAU = {dim: float(Fraction(tau)) for dim, (tau, _) in PREDICTED.items()}
_FITTED = (
    "Each fit allows for a correction in 1/√K. Its error includes half the change that a "
    "correction in 1/K would make."
)


def _times_of_jumps(sweep: Spring, seed: int) -> Floats:
    """Return the w at which each site jumps, in a lattice that has a few dozen large avalanches."""
    wanted = round(max(12 * sweep.K**0.5, 32))
    L = min(wanted, _MOST_SITES[sweep.dim], max(sweep.realizations))
    if sweep.method == "dynamics":
        period = pull(phases(L, seed, 0, sweep.disorder, sweep.dim), sweep.stiffness)
        return period.w.values[period.label.values]
    forest = drawn_periods(sweep.K, L, sweep.dim, seed, 0, 1)[1]
    return forest.avalanches.time[forest.label].reshape((L,) * sweep.dim) / ONE


def period(data: xr.Dataset) -> Figure:
    """Draw the w at which each site jumps, in realization 0 of a `spring` sweep."""
    w = _times_of_jumps(sweep_of(data), data.attrs["seed"])
    figure = style.new_figure(data, (style.WIDTH, 2.8))
    style.remark_on_sample(figure, data, len(w))
    draw_period(figure, w)
    return figure


def correlator(data: xr.Dataset) -> Figure:
    """Draw the correlator of the pinning force against w, for each L of a `spring` sweep."""
    figure, main, lower = style.with_residuals(data)
    w = np.arange(-48, 49, 2) / 64
    lags = np.abs(w - np.rint(w))  # C is even, and has the period 1
    for lattice, look in style.sizes(data):
        lattice, unit = lattice.sel(w=lags), data.attrs["stiffness"] ** 2 * lattice.mean_size_mean
        error = lattice.parabola_miss_stderr
        style.points(main, w, -lattice.correlator_drop_mean / unit, error / unit, **look)
        if lower:
            distance = -lattice.parabola_miss_mean / error.where(error > 1e-9 * unit)
            style.points(lower, w, distance, **look | {"markersize": 2.2})
    main.set_ylabel(r"$(C(w) - C(0))\,/\,\kappa^2\bar{s}$")
    (lower or main).set_xlabel("$w$")
    if lower:
        w = np.linspace(-0.78, 0.78, 157)
        main.plot(w, -abs(w) * (1 - abs(w)) / 2, label="$-|w|(1 - |w|)/2$", **style.THEORY)
        style.finish_pulls(lower)
    style.legend(figure)
    return figure


def _histogram(lattice: xr.Dataset, dim: int) -> tuple[Any, Any, Any, Any]:
    """Return each bin's middle, density per site and error, and whether it is full enough."""
    least = lattice.size_bin.astype(float)
    unit = float(lattice.L) ** dim * least  # a bin is as wide as its least value
    is_full = lattice.size_counts_mean * lattice.n_realizations >= style.MIN_COUNT
    middle = (least * (2 * least - 1)) ** 0.5
    return middle, lattice.size_counts_mean / unit, lattice.size_counts_stderr / unit, is_full


def sizes(data: xr.Dataset) -> Figure:
    """Draw the number of avalanches of each size, for each L of a `spring` sweep."""
    figure, dim = style.new_figure(data), sweep_of(data).dim
    axes = figure.subplots()
    for lattice, look in style.sizes(data):
        size, density, error, is_full = _histogram(lattice, dim)
        style.points(axes, size, density, error, is_full, **look)
        if "size_counts_exact" in data:
            exact = lattice.size_counts_exact / lattice.L / lattice.size_bin
            axes.plot(size[is_full], exact[is_full], label="exact", **style.THEORY | {"zorder": 1})
    axes.set(xlabel="size", ylabel="avalanches per site and unit of size")
    style.logarithmic(axes, "xy")
    style.legend(figure)
    return figure


def _of_scan(data: xr.Dataset, height: float) -> tuple[StyledFigure, xr.Dataset, Any]:
    """Return an empty figure, the data along K at the largest L, and the sweep of one point."""
    points = [point for _, point in points_of(data)]
    at_one_size = largest_size(data.drop_dims("K", errors="ignore"))
    return style.new_figure_of_scan(points, (style.WIDTH, height)), at_one_size, sweep_of(points[0])


def collapse(data: xr.Dataset) -> Figure:
    """Draw the scaled distribution of the avalanches' sizes, for a scan of `stiffness`."""
    figure, data, sweep = _of_scan(data, 2.6)
    axes = figure.subplots()
    for K, look in zip(data.K.values, style.looks(data.K.size), strict=True):
        size, density, error, is_full = _histogram(data.sel(K=K), sweep.dim)
        x, look["label"] = size / float(K) ** (sweep.dim / 2), f"$K$ = {K}"
        style.points(axes, x, size**2 * density, size**2 * error, is_full, **look)
    if sweep.disorder.is_default and (below_cut_off := is_full & (x < 0.5)).sum() > 1:
        style.remark(figure, "The dashed line has the slope 2 − τ that scaling predicts.")
        x, power = x[below_cut_off], 2 - _TAU[sweep.dim]
        level = 2.5 * (size**2 * density)[below_cut_off][-1]
        axes.plot(x, level * (x / x[-1]) ** power, label=f"slope {power:.3g}", **style.GUIDE)
    axes.set(xlabel=r"size$\,/\,K^{d/2}$", ylabel="share of the sites, per unit of ln size")
    style.logarithmic(axes, "xy")
    style.legend(figure, title=style.size_with_count(data))
    return figure


def exponents(data: xr.Dataset) -> Figure:
    """Draw τ, z and D against K = 1/κ to show their drift, for a scan of `stiffness`."""
    figure, at_one_size, sweep = _of_scan(data, 4.8)
    exponents = {
        "tau": ("τ", _TAU[sweep.dim]),
        "z_dynamic": ("$z$", DYNAMIC_EXPONENTS[sweep.dim]),
        "size_dimension": ("$D$", sweep.dim),
    }
    panels = figure.subplots(len(exponents), sharex=True)
    look: dict[str, Any] = {"color": style.BLUE, "markersize": 4, "label": "local value"}
    for axes, (name, (symbol, predicted)) in zip(panels, exponents.items(), strict=True):
        style.points(axes, data.K, data[f"{name}_local"], data[f"{name}_local_stderr"], **look)
        if sweep.disorder.is_default:
            axes.axhline(predicted, label="predicted", **style.GUIDE)
        style.fitted_level(figure, axes, data, name, symbol)
        style.size_axis(axes, data.K.values)
        axes.set(xlabel="", ylabel=symbol)
        axes.margins(y=0.2)
    panels[-1].set_xlabel("$K$")
    if data.tau.notnull():
        style.remark(figure, _FITTED)
    style.legend(figure, title=style.size_with_count(at_one_size))
    return figure


def force(data: xr.Dataset) -> Figure:
    """Draw the mean pinning force against K = 1/κ, for a scan of `stiffness`."""
    sweep = sweep_of(points_of(data)[0][1])
    has_limit = sweep.dim == 2 and sweep.disorder.is_default
    figure, data, _ = _of_scan(data, 3.4 if has_limit else 2.5)
    main, *lower = figure.subplots(1 + has_limit, sharex=True, squeeze=False)[:, 0]
    look: dict[str, Any] = {
        "color": style.BLUE,
        "markersize": 4,
        "label": style.size_with_count(data),
    }
    style.points(main, data.K, data.room_mean, data.room_stderr, **look)
    main.set_ylabel(r"$\lambda/2$ less the pinning force")
    if has_limit:
        main.axhline(theory.Z_MAX_2D, label="11/8", **style.THEORY)
        main.margins(y=0.15)
        excess = data.K * (data.room_mean - theory.Z_MAX_2D)
        style.points(lower[0], data.K, excess, data.K * data.room_stderr, **look)
        lower[0].set_ylabel("$K$ times its excess")
    style.size_axis(figure.panels[-1], data.K.values)
    figure.panels[-1].set_xlabel("$K$")
    style.legend(figure)
    return figure
