"""Figures of a lattice's threshold state."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from cdwsim import theory
from cdwsim.figures import style
from cdwsim.sweeps.reduction import sweep_of

_FILLED_AT_RANDOM = 3.5 - 2.125288  # from the density of Fey, Levine and Wilson, arXiv:1001.3401
_TWO_PANELS = (style.WIDTH, 3.5)


def _has_theory(data: xr.Dataset) -> bool:
    sweep = sweep_of(data)
    return bool(sweep.dim == 2 and sweep.disorder.is_default)


def z_max(data: xr.Dataset) -> Figure:
    """Draw E z⁺_max against L, for a `statics` sweep of lattices.

    The lower panel magnifies the larger half of the sizes.
    """
    figure = style.new_figure(data, _TWO_PANELS)
    larger = data.isel(L=slice(data.sizes["L"] // 2 - data.sizes["L"], None))
    for axes, shown in zip(figure.subplots(2), (data, larger), strict=True):
        style.against_L(axes, shown, "z_max_mean", "z_max_stderr")
        axes.set_ylabel(r"$\mathrm{E}\,z^+_\mathrm{max}$")
        axes.ticklabel_format(axis="y", useOffset=False)
        if _has_theory(data):
            axes.axhline(theory.Z_MAX_2D, label="11/8", **style.THEORY)
            axes.axhline(_FILLED_AT_RANDOM, label="1.374712", **style.GUIDE)
        if np.isfinite(limit := float(data.z_max_limit)):
            style.remark(figure, "The dotted line is the data's limit as L → ∞.")
            label = f"extrapolated:\n{style.fitted(figure, data, 'z_max_limit', 'that limit')}"
            axes.axhline(limit, label=label, **style.FITTED)
        reach = float(shown.z_max_stderr.fillna(0).max())
        low, high = axes.get_ylim()
        axes.set_ylim(low - reach, high + reach)
    style.legend(figure)
    return figure


def spread(data: xr.Dataset) -> Figure:
    """Draw N Var z⁺_max against L, for a `statics` sweep of lattices."""
    sites = data.L.astype(float) ** sweep_of(data).dim
    ylabel = r"$N\;\mathrm{Var}\,z^+_\mathrm{max}$"
    return style.spread_against_L(data, "z_max_variance", "nu", sites, ylabel)


def heights(data: xr.Dataset) -> Figure:
    """Draw the share of the sites that hold each number of grains, for each L.

    `data` is the dataset of a `statics` sweep of lattices.
    """
    if _has_theory(data):
        figure, main, lower = style.with_residuals(data)
    else:
        figure, lower = style.new_figure(data), None
        main = figure.subplots()
    limits = np.array(theory.HEIGHT_PROBABILITIES)
    offsets = np.linspace(-0.3, 0.3, data.sizes["L"] + 2)
    for (lattice, look), offset in zip(style.sizes(data), offsets[1:], strict=False):
        h, mean, error = lattice.h + offset, lattice.heights_mean, lattice.heights_stderr
        style.points(main, h, mean, error, **look)
        if lower:
            style.points(lower, h, abs(mean - limits), error, **look | {"markersize": 2.2})
    if lower:
        h = np.ravel([[h - 0.4, h + 0.4, np.nan] for h in range(4)])
        main.plot(
            h, limits.repeat(3), label=r"$L \to \infty$, exact", **style.THEORY | {"zorder": 1}
        )
        lower.set_ylabel("distance from\nthe limit")
        style.logarithmic(lower, "y")
    main.set(ylabel="share of the sites", ylim=(0, None), xticks=data.h.values)
    (lower or main).set_xlabel("grains $h$")
    style.legend(figure)
    return figure


def duration(data: xr.Dataset) -> Figure:
    """Draw the mean duration of the last wave against L, for a `statics` sweep of lattices."""
    figure, sweep = style.new_figure(data, _TWO_PANELS), sweep_of(data)
    main, lower = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    style.against_L(main, data, "duration_mean", "duration_stderr")
    style.against_L(lower, data, "z_dynamic_local", "z_dynamic_local_stderr")
    if sweep.disorder.is_default and (z := theory.DURATION_EXPONENTS.get(sweep.dim)):
        L, last = data.L.values, float(data.duration_mean[-1])
        main.plot(
            L, last * (L / L[-1]) ** z, label=f"$L^{{{z:g}}}$", **style.THEORY | {"zorder": 1}
        )
        lower.axhline(z, color="black", linewidth=0.7)
    style.logarithmic(main, "y")
    main.set(xlabel="", ylabel="mean duration")
    style.fitted_level(figure, lower, data, "z_dynamic", "$z$")
    lower.set_ylabel("local power")
    lower.margins(y=0.25)
    style.legend(figure)
    return figure


def structure_factor(data: xr.Dataset) -> Figure:
    """Draw the structure factor S(q) of m⁺, for each L of a `statics` sweep of lattices."""
    figure, dim = style.new_figure(data, (style.WIDTH, 3.9)), sweep_of(data).dim
    main, lower = figure.subplots(2, height_ratios=[2.2, 1])
    is_uniform = sweep_of(data).disorder.is_default
    for lattice, look in style.sizes(data):
        q, mean = 2 * np.pi * lattice.k / lattice.L, lattice.structure_factor_mean
        style.points(main, q, mean, lattice.structure_factor_stderr, **look)
    noise = (data.z_max_variance * data.L.astype(float) ** dim).dropna("L")
    if is_uniform and noise.size and noise[-1] > 0:
        q, label = np.geomspace(2 * np.pi / float(data.L[-1]), 1, 20), "$q^{-4}$"
        main.plot(q, float(noise[-1]) / q**4, label=label, **style.THEORY)
    main.set(xlabel="$q$", ylabel="$S(q)$")
    style.logarithmic(main, "xy")
    style.against_L(lower, data, "zeta_local", "zeta_local_stderr")
    if is_uniform:
        lower.axhline((4 - dim) / 2, color="black", linewidth=0.7)
    style.fitted_level(figure, lower, data, "zeta", "ζ")
    lower.set_ylabel("local power\nof the width")
    lower.margins(y=0.25)
    style.legend(figure)
    return figure
