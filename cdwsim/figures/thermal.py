"""Figures of a sample at a temperature."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cdwsim.engine.fixed import Floats
from cdwsim.errors import InputError
from cdwsim.figures import style
from cdwsim.figures.plotting.sheet import StyledFigure
from cdwsim.protocols.thermal import HALF_BETA, Thermal
from cdwsim.samples.parameters import barrier_at, thermal_blur
from cdwsim.sweeps.reduction import points_of, sweep_of

_JOINED: dict[str, Any] = {"linestyle": "-", "linewidth": 0.5}
_MOST_BLURS = 6  # from threshold, within which the collapse is shown


def _remark_on_short_runs(figure: StyledFigure, data: xr.Dataset) -> None:
    if n := int((data.steady == 0).sum()):
        points = f"{n} of the {data.steady.size} points"
        style.remark(figure, f"The run was too short at {points}, and those are left out.")


def _number(value: float) -> str:
    """Spell a temperature, with a power of ten if it is small."""
    if not 0 < value < 0.001:
        return f"{value:.3g}"
    digits, power = np.format_float_scientific(value, 2, trim="-").split("e")
    return f"$10^{{{int(power)}}}$" if digits == "1" else rf"${digits}\times10^{{{int(power)}}}$"


def _along_f(data: xr.Dataset) -> xr.Dataset:
    """Give back the dimension f to the velocities, if one force was selected."""
    if "f" in data.dims:
        return data
    if "f" not in data.coords:
        raise InputError("dataset: select its force without `drop=True`")
    velocities = data[["velocity_mean", "velocity_stderr", "steady"]].expand_dims("f")
    return data.drop_vars([*velocities, "f"]).merge(velocities)


def _of_scan(data: xr.Dataset, height: float = 2.6) -> tuple[StyledFigure, Thermal]:
    """Return an empty figure, and the sweep of one point."""
    points = [point for _, point in points_of(data)]
    return style.new_figure_of_scan(points, (style.WIDTH, height)), sweep_of(points[0])


def _temperatures(size: xr.Dataset) -> Iterator[tuple[float, xr.Dataset, dict[str, Any]]]:
    """Yield each temperature with its data and its look."""
    for T, look in zip(size["T"].values, style.looks(size["T"].size), strict=True):
        yield float(T), size.sel(T=T), look | {"label": f"$T$ = {_number(T)}"}


def _finish_curves(axes: Axes, data: xr.Dataset) -> None:
    axes.set(xlabel="excess force $f$", ylabel="mean velocity")
    if not (data.velocity_mean < 0).any():
        axes.set_ylim(-0.03 * axes.get_ylim()[1], None)  # so that a marker at 0 is whole


def velocity(data: xr.Dataset) -> Figure:
    """Draw the mean velocity against the force, for each L of a `thermal` sweep."""
    figure = style.new_figure(data)
    axes, data = figure.subplots(), _along_f(data)
    for size, look in style.sizes(data):
        style.points(axes, size.f, size.velocity_mean, size.velocity_stderr, **look | _JOINED)
    _finish_curves(axes, data)
    _remark_on_short_runs(figure, data)
    style.legend(figure)
    return figure


def rounding(data: xr.Dataset) -> Figure:
    """Draw the mean velocity against the force, for each T of a scan."""
    figure, _ = _of_scan(data)
    axes, size = figure.subplots(), _along_f(data).isel(L=-1)
    for _, at, look in _temperatures(size):
        style.points(axes, at.f, at.velocity_mean, at.velocity_stderr, **look | _JOINED)
    _finish_curves(axes, size)
    _remark_on_short_runs(figure, size)
    style.legend(figure, title=style.size_with_count(size))
    return figure


def _arrhenius_line(axes: Axes, x: Floats, v: Floats, B: float) -> bool:
    """Draw exp(−B/T) through the coldest point, where B/T is above 1. Tell whether it was drawn."""
    is_creeping = (v > 0) & (B * x > 1)
    if is_creeping.sum() < 2:
        return False
    ends, coldest = x[is_creeping][[0, -1]], v[is_creeping][0]
    axes.plot(ends, coldest * np.exp(B * (ends[0] - ends)), label="_barrier", **style.GUIDE)
    return True


def arrhenius(data: xr.Dataset) -> Figure:
    """Draw the mean velocity against 1/T for each force below threshold, for a scan of T."""
    figure, sweep = _of_scan(data)
    axes, size = figure.subplots(), _along_f(data).isel(L=-1)
    creep = size.isel(f=size.f.values < 0, T=size["T"].values > 0)
    x, has_lines = 1 / creep["T"].values, False
    for f, look in zip(creep.f.values[::-1], style.looks(creep.f.size), strict=True):
        v, error = creep.velocity_mean.sel(f=f).values, creep.velocity_stderr.sel(f=f).values
        label = f"$f$ = {f:g}".replace("-", "−")
        style.points(axes, x, v, error, v > 0, label=label, **look)
        has_lines |= _arrhenius_line(axes, x, v, barrier_at(-f, sweep.lam, sweep.dim))
    if has_lines:
        barrier = "B is the barrier of the highest site in the threshold state"
        style.remark(figure, f"The dashed lines fall as exp(−B/T), where {barrier}.")
        style.remark(figure, "Each spans the points with T < B, and passes through the coldest.")
    if (creep.velocity_mean < 0).any():
        style.remark(figure, "Velocities below 0 are only in the CSV.")
    _remark_on_short_runs(figure, creep)
    axes.set(xlabel="$1/T$", ylabel="mean velocity")
    style.logarithmic(axes, "y")
    style.legend(figure, title=style.size_with_count(size))
    return figure


def _fitted_power(figure: StyledFigure, axes: Axes, data: xr.Dataset, sweep: Thermal) -> None:
    """Draw the fit, unless a selection has dropped some of the points that it rests on."""
    L, curve = max(sweep.realizations), data.psi_curve.dropna("inverse_T")
    T = 1 / curve.inverse_T.values
    is_there = np.isclose(T[:, None], data["T"].values, rtol=1e-12, atol=0).any(axis=1)
    if T.size and is_there.all() and L in data.L:
        label = rf"$\psi$ = {style.fitted(figure, data, 'psi', 'ψ')}"
        axes.plot(T, curve, label=label, **style.THEORY | {"zorder": 1})
        span = f"from T = {T.min():g} to {T.max():g}"
        style.remark(figure, f"The solid line is the power fitted at L = {L}, {span}.")


def exponent(data: xr.Dataset) -> Figure:
    """Draw the velocity at threshold and its local exponent ψ against T, for a scan of T."""
    data = _along_f(data)
    if 0 not in data.f:
        raise InputError("dataset: this figure is of f = 0, which the selection has dropped")
    figure, sweep = _of_scan(data, 3.7)
    main, lower = figure.subplots(2, sharex=True, height_ratios=[1.7, 1])
    at_threshold = data.isel(T=data["T"].values > 0).sel(f=0)
    T, scanned = at_threshold["T"].values, np.sort(1 / data.inverse_T.values)
    colder = np.r_[np.nan, scanned][np.searchsorted(scanned, T * (1 - 1e-12))]
    for size, look in style.sizes(at_threshold):
        style.points(main, T, size.velocity_mean, size.velocity_stderr, **look)
        style.points(lower, np.sqrt(T * colder), size.psi_local, size.psi_local_stderr, **look)
    _remark_on_short_runs(figure, at_threshold)
    _fitted_power(figure, main, data, sweep)
    if sweep.disorder.is_default:
        lower.axhline(HALF_BETA[sweep.dim], label=r"$\beta/2$", **style.GUIDE)
        style.remark(figure, "The dashed line is the guess ψ = β/2.")
    main.set_ylabel("mean velocity at $f = 0$")
    lower.set(xlabel="$T$", ylabel=r"local $\psi$")
    lower.margins(y=0.2)
    style.logarithmic(main, "xy")
    style.legend(figure)
    return figure


def collapse(data: xr.Dataset) -> Figure:
    """Draw v/T^ψ against f over the thermal blur, for a scan of T."""
    figure, sweep = _of_scan(data)
    axes, size = figure.subplots(), _along_f(data).isel(L=-1)
    if data.psi.notnull():
        psi, shown = float(data.psi), style.fitted(figure, data, "psi", "ψ")
        style.remark(figure, "ψ is the value fitted to the whole scan, at f = 0.")
    else:
        psi, shown = HALF_BETA[sweep.dim], f"{HALF_BETA[sweep.dim]:g} (guessed)"
        style.remark(figure, "There is no fitted ψ, so the guess β/2 stands in for it.")
    for T, at, look in _temperatures(size):
        if T > 0:
            x, unit = at.f / thermal_blur(T, sweep.lam, sweep.dim), T**psi
            v, error = at.velocity_mean / unit, at.velocity_stderr / unit
            style.points(axes, x, v, error, abs(x) <= _MOST_BLURS, **look)
    style.remark(figure, f"Points more than {_MOST_BLURS} blurs from f = 0 are only in the CSV.")
    _remark_on_short_runs(figure, size.isel(T=size["T"].values > 0))
    axes.set(xlabel="$f$ over the thermal blur", ylabel=r"mean velocity$\,/\,T^\psi$")
    style.legend(figure, title=f"{style.size_with_count(size)}\n" + rf"$\psi$ = {shown}")
    return figure
