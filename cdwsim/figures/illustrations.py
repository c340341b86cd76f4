"""The paper's first three figures: single rings, computed by the model."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cdwsim.engine.fixed import Floats
from cdwsim.figures import style
from cdwsim.samples.driving.forces import drive
from cdwsim.samples.evolution import evolve
from cdwsim.samples.realizations import phases
from cdwsim.samples.states import avalanche, configuration, threshold_state
from cdwsim.sweeps.simulation import simulate

_CANDIDATES = 256
_FULL: Any = {"model": "full", "lam": 2.0}  # weak pinning, so that the pull on neighbours shows


def _lively_ring(L: int, seed: int) -> Floats:
    """Pick the ring with the most avalanches worth looking at, among the first few."""
    Sigma = simulate("threshold", L, _CANDIDATES, seed).Sigma.values
    return phases(L, seed, int(np.sqrt(np.diff(Sigma)).sum(axis=1).argmax()))


def _chain(axes: Axes, state: xr.Dataset, low: float, high: float) -> None:
    """Draw the particles on their springs, each on its own ladder of cusps."""
    cusps = state.alpha.values[:, None] + 0.5 + np.arange(np.floor(low) - 1, high + 1)
    axes.vlines(state.site, low, high, color="black", linewidth=0.6)
    sites = np.repeat(state.site.values, cusps.shape[1])
    axes.plot(sites, cusps.ravel(), "k_", markersize=6, label="_cusps")
    axes.plot(state.site, state.y, "--", color=style.RED, label="_springs")
    axes.plot(state.site, state.y, "o", color=style.BLUE, markersize=4, label="_particles")
    axes.set(ylim=(low, high), xlabel="site $i$", ylabel="$y_i$", xticks=state.site.values[::2])
    axes.tick_params(top=False, right=False, direction="out")


def potential(seed: int) -> Figure:
    """Draw the paper's figure 1: the potential, and part of a ring of this seed."""
    figure = style.new_figure(size=(style.WIDTH, 3.7))
    well, ring = figure.subplots(2, height_ratios=[1, 2])
    y = np.linspace(-2.5, 2.5, 1001)
    well.plot(y, (y - np.rint(y)) ** 2 / 2, color="black", label="_potential")
    well.set(xlabel="$y$", ylabel=r"$V(y)\,/\,\lambda$", xlim=(-2.5, 2.5), ylim=(0, 0.15))
    well.set_yticks([0, 1 / 8], ["0", "1/8"])

    alpha = phases(32, seed)
    top = threshold_state(alpha, **_FULL)
    state = configuration(alpha, top.m, float(top.F_th) / 2, **_FULL).isel(site=slice(15))
    low, high = float(state.y.min()) - 1, float(state.y.max()) + 1
    _chain(ring, state, low, high)
    middle = (low + high) / 2
    arrow = {"arrowstyle": "-|>", "color": "black"}
    ring.annotate("$F$", (15.2, middle + 0.6), (15.2, middle - 0.6), ha="center", arrowprops=arrow)
    ring.set_xlim(-0.7, 16)
    for axes, letter in ((well, "(a)"), (ring, "(b)")):
        axes.set_title(letter, loc="left")
    return figure


def _single_jump(seed: int) -> tuple[xr.Dataset, xr.Dataset, xr.Dataset]:
    """Find a flat ring whose wave is one jump. Return it at rest, at its cusp, and afterwards."""
    for index in range(10**4):
        alpha = phases(11, seed, index)
        after = avalanche(alpha, **_FULL)
        if after.jumped.sum() == 1 and after.F > 0.2:
            alpha = np.roll(alpha, 5 - int(after.jumped.values.argmax()))  # to the middle
            break
    after = avalanche(alpha, **_FULL)
    return configuration(alpha, **_FULL), configuration(alpha, F=float(after.F), **_FULL), after


def jump(seed: int) -> Figure:
    """Draw the paper's figure 2: one jump, in a ring of this seed."""
    figure = style.new_figure(size=(style.WIDTH, 3.7))
    rest, brink, after = _single_jump(seed)
    low, high = float(rest.y.min()) - 0.3, float(after.y.max()) + 0.4
    site = int(after.jumped.values.argmax())
    panels = figure.subplots(2, sharex=True)
    for axes, before, state, letter in zip(
        panels, (rest, brink), (brink, after), "ab", strict=True
    ):
        _chain(axes, state, low, high)
        hollow = {"color": style.GREY, "markerfacecolor": "white", "markersize": 4, "zorder": 1.9}
        axes.plot(before.site, before.y, "o", label="_particles before", **hollow)
        axes.plot(
            site,
            state.y[site],
            "o",
            color=style.RED,
            markersize=4.5,
            label="_the particle that jumps",
        )
        axes.set_title(f"({letter})", loc="left")
    panels[0].set_xlabel("")
    return figure


def avalanche_series(seed: int) -> Figure:
    """Draw the paper's figure 3: a ring of this seed after each avalanche from m⁻ to m⁺."""
    L, lam = 256, 10.0
    alpha = _lively_ring(L, seed)
    z = threshold_state(alpha, -1).z.values
    extent = evolve(alpha).isel(step=-1)
    alpha = np.roll(alpha, L // 2 - z.argmax() - int(extent.j_L + extent.j_R) // 2)  # to the middle
    F = evolve(alpha, lam=lam).F.values
    m = drive(alpha, np.r_[0, (F[:-1] + F[1:]) / 2], lam).m.values

    figure = style.new_figure()
    choice = f"the one among realizations 0 to {_CANDIDATES - 1} with the most large avalanches"
    style.remark(figure, f"The ring has L = {L}, and is {choice}.")
    axes = figure.subplots()
    between = m[1:-1]
    for k, wells in enumerate(between, start=1):
        axes.plot(wells, color=style.RED, linewidth=0.5, label=f"_after avalanche {k}")
    (first,) = axes.plot(m[0], color=style.BLUE, linewidth=1.1, label="$m^-$")
    (last,) = axes.plot(m[-1], color="black", linewidth=1.1, label="$m^+$")
    middle = style.key("after each avalanche", color=style.RED, linestyle="-", linewidth=0.6)
    style.legend(figure, [first, middle, last] if len(between) else [first, last])
    axes.set(xlim=(0, L - 1), ylim=(0, 1.8 * m.max()), xlabel="site $i$", ylabel="$m_i$")

    gains = np.diff(m, axis=0)
    inset = axes.inset_axes((0.17, 0.74, 0.4, 0.22))
    inset.plot(gains[gains.sum(axis=1).argmax()], color=style.RED, label="_largest avalanche")
    inset.set(xlim=(0, L - 1), ylim=(0, 1.2 * gains.max()), ylabel=r"$\delta m_i$")
    inset.set_xlabel("$i$", labelpad=0)
    return figure
