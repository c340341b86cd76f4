"""Figures of the toy model's hysteresis."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from cdwsim.figures import style
from cdwsim.figures.illustrations import lively_ring
from cdwsim.hysteresis import drive, forces_at
from cdwsim.protocols.reduction import sweep_of

_TURNS = (0.02, 0.045, 0.1)  # how far short of each threshold the inner loops turn, in x


def loops(data: xr.Dataset) -> Figure:
    sweep, L = sweep_of(data), 128
    alpha = lively_ring(L, data.attrs["seed"], sweep.disorder)
    figure = style.new_figure(data, (7.0, 3.6))
    falling, rising = figure.subplots(1, 2, sharey=True)

    def leg(turn: float) -> np.ndarray:
        return np.linspace(0.35, turn + 1e-12, 1000)

    x = np.concatenate(
        [np.r_[leg(turn), leg(turn)[::-1], -leg(turn), -leg(turn)[::-1]] for turn in (0, *_TURNS)]
    )
    path = drive(alpha, forces_at(alpha, x, sweep.pinning), sweep.pinning)
    colours = ("black", style.RED, style.PALETTE[4], style.PALETTE[0])
    for k, (F, P) in enumerate(
        zip(*(np.split(path[name].values, 4) for name in "FP"), strict=True)
    ):
        label = f"turning at $x$ = {_TURNS[k - 1]:g}" if k else "between the thresholds"
        for axes in (falling, rising):
            axes.plot(
                F,
                P,
                drawstyle="steps-post",
                color=colours[k],
                linewidth=2.2 - 0.45 * k,
                label=label,
            )

    for axes, sign in ((falling, -1), (rising, 1)):
        near, far = forces_at(alpha, sign * np.array([1e-12, 0.3]), sweep.pinning)
        axes.set(xlim=sorted([far, near + 0.05 * (near - far)]), xlabel="$F$")
        axes.locator_params(axis="x", nbins=5)
    falling.set_ylabel("$P$")
    figure.legend(
        *rising.get_legend_handles_labels(),
        loc="outside lower center",
        ncols=4,
        title=rf"$L$ = {L}, $\lambda$ = {sweep.pinning:g}",
        title_fontsize=9,
    )
    return figure


def states(data: xr.Dataset) -> Figure:
    figure = style.new_figure(data)
    axes = figure.subplots()
    for ring, look in style.sizes(data):
        mean, error = ring.n_states_mean.values[None], ring.n_states_stderr.values[None]
        style.points(
            axes,
            [int(ring.L)],
            mean,
            error,
            marker="^" if ring.n_capped else "o",
            markersize=6,
            **look,
        )
    L, last = data.L.values.astype(float), data.n_states_mean.values[-1]
    if np.isfinite(data.growth):
        label = f"fitted exponent {float(data.growth):.2f} ± {float(data.growth_stderr):.2f}"
        axes.plot(
            L, last * (L / L[-1]) ** float(data.growth), label=label, **style.THEORY | {"zorder": 1}
        )
    if sweep_of(data).disorder.is_default:
        axes.plot(L, 0.5 * last * (L / L[-1]) ** 1.5, label="Terzi's exponent 3/2", **style.GUIDE)
    axes.set(xlabel="$L$", ylabel="mean number of states")
    style.logarithmic(axes, "xy")
    axes.legend(loc="upper left", fontsize=8)
    return figure
