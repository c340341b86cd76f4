"""Figures of the toy model's hysteresis."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from cdwsim import theory
from cdwsim.engine.fixed import Floats
from cdwsim.figures import style
from cdwsim.protocols.hysteresis import Hysteresis
from cdwsim.samples.driving.forces import drive, forces_at
from cdwsim.samples.realizations import phases
from cdwsim.sweeps.reduction import sweep_of

_L, _CANDIDATES = 256, 128
_NEAREST, _FARTHEST = 0.1 / _L, 1.0  # the distances x from a threshold that are drawn
_TURNS = np.array([1e-9, 2, 6]) / _L  # how far short of each threshold the loops turn


def _polarization(alpha: Floats, x: Floats, lam: float) -> Floats:
    """Return P round each loop, a row of x.

    The first lap only leads into the loop, so take the second.
    """
    P = drive(alpha, forces_at(alpha, np.tile(x, 2).ravel(), lam), lam).P.values
    return P.reshape(len(x), 2, -1)[:, 1]


def _ring_with_clear_loops(sweep: Hysteresis, seed: int) -> Floats:
    """Pick, among the first few realizations, the one whose loops are best spaced."""

    def spacing(alpha: Floats) -> float:
        bottom, top = _polarization(alpha, _TURNS[:, None] * [-1, 1], sweep.pinning).T
        return float(np.prod(0.01 + np.abs(np.diff(np.r_[bottom, top[::-1]]))))

    rings = (phases(_L, seed, index, sweep.disorder) for index in range(_CANDIDATES))
    return max(rings, key=spacing)


def _loop(turn: float) -> Floats:
    """Return x, negative for the lower threshold: from the upper turning point, down, and back."""
    leg = np.geomspace(max(turn, _NEAREST), _FARTHEST, 400)
    leg[0] = turn
    return np.r_[leg, -leg[::-1], -leg, leg[::-1]]


def loops(data: xr.Dataset) -> Figure:
    """Draw one ring's hysteresis loop and two loops within it, for a `hysteresis` sweep."""
    sweep = sweep_of(data)
    x = np.array([_loop(turn) for turn in _TURNS])
    P = _polarization(_ring_with_clear_loops(sweep, data.attrs["seed"]), x, sweep.pinning)

    figure = style.new_figure(data, (style.WIDTH, 3.9))
    choice = f"the one among realizations 0 to {_CANDIDATES - 1} whose loops are best spaced"
    style.remark(figure, f"The ring has L = {_L} whatever the sweep's sizes, and is {choice}.")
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


def states(data: xr.Dataset) -> Figure:
    """Draw the mean number of states against L, for a `hysteresis` sweep."""
    figure, main, lower = style.with_residuals(data)
    if lower:
        data = data.assign(n_states_exact=("L", theory.mean_states(data.L)))
    for ring, look in style.sizes(data):
        mean, error = ring.n_states_mean.values[None], ring.n_states_stderr.values[None]
        look["markerfacecolor"] = look["color"] if ring.n_capped else "none"
        style.points(main, [int(ring.L)], mean, error, markersize=4.5, **look)
        if lower:
            style.pulls(lower, ring.L, ring, "n_states", **look)
    if lower:
        L = np.unique(np.geomspace(data.L.values[0], data.L.values[-1], 80).round())
        exact = theory.mean_states(L)
        main.plot(L, exact, label=r"exact, $\to L^{1.5616}$", **style.THEORY | {"zorder": 1})
        at = np.abs(L - 32).argmin()  # where the two are parallel
        main.plot(L, exact[at] * (L / L[at]) ** 1.5, label="the cited $L^{3/2}$", **style.GUIDE)
        style.finish_pulls(lower)
    main.set_ylabel("mean number of states")
    style.size_axis(lower or main, data.L.values)
    style.logarithmic(main, "y")
    if data.n_capped.any():
        style.remark(figure, "A filled marker is a lower bound: some counts stopped at max_states.")
    title = ""
    if data.growth.notnull():
        title = f"fitted exponent {style.fitted(figure, data, 'growth', 'the exponent')}"
    style.legend(figure, title=title)
    return figure
