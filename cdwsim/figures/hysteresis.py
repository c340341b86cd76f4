"""Figures of the toy model's hysteresis."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from cdwsim.engine.fixed import Floats
from cdwsim.figures import style
from cdwsim.protocols.hysteresis import Hysteresis
from cdwsim.protocols.reduction import sweep_of
from cdwsim.samples.drawing import phases
from cdwsim.samples.hysteresis import drive, forces_at

_L = 256
_NEAREST, _FARTHEST = 0.1 / _L, 1.0  # the distances x from a threshold that are drawn
_TURNS = np.array([1e-9, 2, 6]) / _L  # how far short of each threshold the loops turn


def _polarization(alpha: Floats, x: Floats, lam: float) -> Floats:
    """P round each loop, a row of x. The first lap only leads into the loop, so take the second."""
    P = drive(alpha, forces_at(alpha, np.tile(x, 2).ravel(), lam), lam).P.values
    return P.reshape(len(x), 2, -1)[:, 1]


def _ring_with_clear_loops(sweep: Hysteresis, seed: int) -> Floats:
    """Of the first 128 realizations, that whose loops are best spaced."""

    def spacing(alpha: Floats) -> float:
        bottom, top = _polarization(alpha, _TURNS[:, None] * [-1, 1], sweep.pinning).T
        return float(np.prod(0.01 + np.abs(np.diff(np.r_[bottom, top[::-1]]))))

    return max((phases(_L, seed, index, sweep.disorder) for index in range(128)), key=spacing)


def _loop(turn: float) -> Floats:
    """x, negative for the lower threshold: from the upper turning point, down, and back."""
    leg = np.geomspace(max(turn, _NEAREST), _FARTHEST, 400)
    leg[0] = turn
    return np.r_[leg, -leg[::-1], -leg, leg[::-1]]


@style.styled
def loops(data: xr.Dataset) -> Figure:
    sweep = sweep_of(data)
    x = np.array([_loop(turn) for turn in _TURNS])
    P = _polarization(_ring_with_clear_loops(sweep, data.attrs["seed"]), x, sweep.pinning)

    figure = style.new_figure(data, (style.WIDTH, 3.9))
    falling, rising = figure.subplots(2, sharey=True)
    colours = ("black", style.RED, style.BLUE)
    for k, colour in enumerate(colours):
        label = f"turning at $xL$ = {_TURNS[k] * _L:g}" if k else "between the thresholds"
        for axes, sign in ((falling, -1), (rising, 1)):
            side = np.flatnonzero(sign * x[k] > 0)
            if sign > 0:  # start on the way up, so that the line is unbroken
                side = np.roll(side, side.size // 2)
            path = np.abs(x[k, side]).clip(min=_NEAREST), P[k, side]
            axes.fill(*path, color=colour, alpha=0.08, linewidth=0)
            axes.plot(*path, color=colour, linewidth=1.7 - 0.5 * k, label=label)

    scale = r"\,/\,\lambda\eta$"
    falling.set(xlim=(_NEAREST / 2, _FARTHEST), xlabel=r"$(F - F_\mathrm{th}^-)" + scale)
    rising.set(xlim=(_FARTHEST, _NEAREST / 2), xlabel=r"$(F_\mathrm{th}^+ - F)" + scale)
    falling.set(xscale="log", ylabel="$P$")
    rising.set(xscale="log", ylabel="$P$")
    title = rf"$L$ = {_L}, $\lambda$ = {sweep.pinning:g}"
    style.legend(figure, title=title)
    return figure


@style.styled
def states(data: xr.Dataset) -> Figure:
    figure = style.new_figure(data)
    axes = figure.subplots()
    for ring, look in style.sizes(data):
        mean, error = ring.n_states_mean.values[None], ring.n_states_stderr.values[None]
        fill = look["color"] if ring.n_capped else "none"
        style.points(axes, [int(ring.L)], mean, error, markerfacecolor=fill, markersize=4.5, **look)
    L, last = data.L.values.astype(float), data.n_states_mean.values[-1]
    if np.isfinite(data.growth):
        growth, error = float(data.growth), float(data.growth_stderr)
        label = f"fitted exponent {growth:.2f} ± {error:.2f}"
        end = L[-3:]  # the fit has a correction in L, which small rings feel
        axes.plot(end, last * (end / L[-1]) ** growth, label=label, **style.THEORY | {"zorder": 1})
    if sweep_of(data).disorder.is_default:
        axes.plot(L, 0.5 * last * (L / L[-1]) ** 1.5, label="Terzi's exponent 3/2", **style.GUIDE)
    axes.set_ylabel("mean number of states")
    style.size_axis(axes, L)
    style.logarithmic(axes, "y")
    style.legend(figure)
    return figure
