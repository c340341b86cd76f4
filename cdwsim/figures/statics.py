"""Figures of the toy model's threshold state."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from cdwsim import theory
from cdwsim.figures import style
from cdwsim.protocols.statics.compute import MAX_P

_TWO_PANELS = (style.WIDTH, 4.0)


@style.styled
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
    if "p_limit_count" in data:
        p, density, _ = style.histogram(data, "p_limit")
        body.plot(p, density, label=r"$\max G\,/\sqrt{12}$", **style.THEORY)
        mean = theory.MEAN_MAX_G / np.sqrt(12)
        body.axvline(mean, label=r"$\sqrt{2\pi}\,/\,48\sqrt{12}$, heuristic", **style.GUIDE)
        p = np.linspace(0.007, 0.052, 100)
        tail.plot(
            p,
            theory.max_G_tail_bound(np.sqrt(12) * p),
            label="Rice's bound",
            color="black",
            linestyle=":",
        )
    style.logarithmic(tail, "y")
    body.set(xlim=(0, MAX_P), ylim=(0, None), ylabel="density")
    tail.set(xlabel="$p = P/L^{3/2}$", ylabel="probability of exceeding $p$")
    style.legend(figure)
    return figure


@style.styled
def threshold_force(data: xr.Dataset) -> Figure:
    """Draw the densities of S and of F_th, for each L of a `statics` sweep of rings."""
    figure = style.new_figure(data, _TWO_PANELS)
    labels = {
        "S_scaled": r"$S\,\sqrt{12/L}$",
        "F_scaled": r"$(F_\mathrm{th} - \lambda(1 - \eta)/2)\,\sqrt{12L}\,/\,\lambda\eta$",
    }
    panels, t = figure.subplots(2, sharey=True), np.linspace(-4.5, 4.5, 200)
    for axes, (name, label) in zip(panels, labels.items(), strict=True):
        for ring, look in style.sizes(data):
            style.points(axes, *style.histogram(ring, name), **look)
        if "p_limit_count" in data:
            axes.plot(
                t, np.exp(-(t**2) / 2) / np.sqrt(2 * np.pi), label="standard normal", **style.THEORY
            )
        axes.set(xlabel=label, ylabel="density", xlim=(-4.7, 4.7))
    style.logarithmic(panels[0], "y")
    style.legend(figure)
    return figure


@style.styled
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
    if lower:
        t = np.linspace(0, 0.5, 100)
        main.plot(
            t, theory.strain_covariance_limit(t), label="$(1 - 6t + 6t^2)/12$", **style.THEORY
        )
        style.finish_pulls(lower)
    style.legend(figure)
    return figure
