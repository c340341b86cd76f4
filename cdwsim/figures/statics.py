"""Figures of the toy model's threshold state."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cdwsim import theory
from cdwsim.figures import style
from cdwsim.protocols.statics.compute import MAX_P
from cdwsim.protocols.universality import Scaling, scaling_of
from cdwsim.sweeps.reduction import sweep_of

_TWO_PANELS = (style.WIDTH, 4.0)


def _scaling(data: xr.Dataset) -> Scaling | None:
    return scaling_of(sweep_of(data)) if "p_limit_count" in data else None


def _law_of_max_G(body: Axes, tail: Axes, scaling: Scaling, is_uniform: bool) -> None:
    sigma = scaling.amplitude / np.sqrt(12)
    law, mean = r"$\max G\,/\sqrt{12}$", r"$\sqrt{2\pi}\,/\,48\sqrt{12}$"
    if not is_uniform:
        law, mean = r"$\sigma \max G$", r"$\sigma\sqrt{2\pi}\,/\,48$"
    y = np.linspace(0, np.sqrt(12) * MAX_P, 225)
    body.plot(sigma * y, theory.max_G_density(y) / sigma, label=law, **style.THEORY)
    body.axvline(sigma * theory.MEAN_MAX_G, label=mean, **style.GUIDE)
    y = y[y < 0.18]
    tail.plot(sigma * y, theory.max_G_survival(y), label=law, **style.THEORY | {"linewidth": 0.6})
    y = y[y > 0.012]
    bound = theory.max_G_tail_bound(y)
    tail.plot(sigma * y, bound, label="Rice's bound", color="black", linestyle=":")


def polarization(data: xr.Dataset) -> Figure:
    """Draw the law of P/L^(3/2) from flat to threshold, for each L of a `statics` sweep."""
    figure = style.new_figure(data, _TWO_PANELS)
    body, tail = figure.subplots(2, sharex=True)
    for ring, look in style.sizes(data):
        style.points(body, *style.histogram(ring, "p"), **look)
        beyond = ring.n_realizations.values - np.cumsum(ring.p_count.values)
        share = beyond / ring.n_realizations.values
        error = np.sqrt(share * (1 - share) / ring.n_realizations.values)
        style.points(tail, ring.p_edges[1:], share, error, beyond >= style.MIN_COUNT, **look)
    scaling = _scaling(data)
    if scaling:
        _law_of_max_G(body, tail, scaling, sweep_of(data).disorder.is_default)
    style.logarithmic(tail, "y")
    body.set(xlim=(0, MAX_P * (scaling or Scaling()).amplitude), ylim=(0, None), ylabel="density")
    tail.set(xlabel="$p = P/L^{3/2}$", ylabel="probability of exceeding $p$")
    style.legend(figure)
    return figure


def threshold_force(data: xr.Dataset) -> Figure:
    """Draw the densities of S and of F_th, for each L of a `statics` sweep of rings."""
    figure = style.new_figure(data, _TWO_PANELS)
    labels = {
        "S_scaled": r"$S\,\sqrt{12/L}$",
        "F_scaled": r"$(F_\mathrm{th} - \lambda(1 - \eta)/2)\,\sqrt{12L}\,/\,\lambda\eta$",
    }
    panels, t = figure.subplots(2, sharey=True), np.linspace(-4.5, 4.5, 200)
    scaling = _scaling(data)
    law = "standard normal" if sweep_of(data).disorder.is_default else "normal limit"
    spreads = (scaling.amplitude, scaling.spread) if scaling else (1, 1)
    for axes, (name, label), spread in zip(panels, labels.items(), spreads, strict=True):
        for ring, look in style.sizes(data):
            style.points(axes, *style.histogram(ring, name), **look)
        if scaling:
            density = np.exp(-(t**2) / 2) / (np.sqrt(2 * np.pi) * spread)
            axes.plot(spread * t, density, label=law, **style.THEORY)
        axes.set(xlabel=label, ylabel="density", xlim=(-4.7 * spread, 4.7 * spread))
    style.logarithmic(panels[0], "y")
    style.legend(figure)
    return figure


def strains(data: xr.Dataset) -> Figure:
    """Draw the covariance of two strains against their distance, for each L.

    `data` is the dataset of a `statics` sweep of rings.
    """
    figure, main, lower = style.with_residuals(data)
    for ring, look in style.sizes(data):
        mean, error = ring.strain_covariance_mean, ring.strain_covariance_stderr
        style.points(main, ring.t, mean, error, markersize=4, **look)
        if lower:
            style.pulls(lower, ring.t, ring, "strain_covariance", **look)
    main.set_ylabel("covariance of the strains, times $12/L$")
    (lower or main).set_xlabel("$t$")
    if scaling := _scaling(data):
        t = np.linspace(0, 0.5, 100)
        label = "$(1 - 6t + 6t^2)/12$" if lower else r"$\sigma^2 (1 - 6t + 6t^2)$"
        limit = scaling.amplitude**2 * theory.strain_covariance_limit(t)
        main.plot(t, limit, label=label, **style.THEORY)
    if lower:
        style.finish_pulls(lower)
    style.legend(figure)
    return figure
