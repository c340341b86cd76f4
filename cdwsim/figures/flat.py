"""The figure of the toy model's evolution from the flat start."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cdwsim import theory
from cdwsim.figures import style
from cdwsim.figures.plotting.sheet import StyledFigure
from cdwsim.protocols.from_flat import MAX_X
from cdwsim.protocols.universality import Scaling, scaling_of
from cdwsim.sweeps.reduction import sweep_of

MIN_V = 2e-3  # below it the curves are flat
_NEXT_TERM = r"with $\Psi_1$"


def _extrapolation(figure: StyledFigure, main: Axes, lower: Axes, data: xr.Dataset) -> None:
    v, p, error = data.v_common, data.p_limit, data.p_limit_stderr
    if p.notnull().any():
        mark: dict[str, Any] = {"color": "black", "marker": "+", "zorder": 6, "shown": v >= MIN_V}
        style.remark(figure, "The crosses are the data extrapolated to large L, in powers of 1/√L.")
        mark["label"] = "extrapolated" + style.doubt_mark(figure, data, "p_limit", "the crosses")
        style.points(main, v, p, error, markersize=5, **mark)
        style.points(lower, v, p / data.psi, error / data.psi, **mark)


def _limit(main: Axes, data: xr.Dataset, scaling: Scaling) -> None:
    names = r"$\Psi(v)$", "$P = (12X)^{-3}$, slope −3"
    if not sweep_of(data).disorder.is_default:
        names = r"$\sqrt{12}\,\sigma\,\Psi(\rho v/\sqrt{12}\,\sigma)$", "slope −3"
    v = np.geomspace(MIN_V, 1.5 * float(data.L.max()) ** 0.5, 200)
    main.plot(v, scaling.amplitude * theory.psi(v / scaling.spread), label=names[0], **style.THEORY)
    v = v[v > 0.15 * scaling.spread]
    main.plot(v, scaling.amplitude * (12 * v / scaling.spread) ** -3, label=names[1], **style.GUIDE)


def _size(
    main: Axes, lower: Axes, ring: xr.Dataset, look: dict[str, Any], scaling: Scaling
) -> None:
    """Draw the ratio of one size to the limit, and its own curve in both panels."""
    psi = scaling.amplitude * theory.psi(ring.v.values / scaling.spread)
    small = look | {"markersize": 2.2}
    style.points(lower, ring.v, ring.p_mean / psi, ring.p_stderr / psi, **small)
    if "p_theory" in ring:
        p = ring.p_theory.where((ring.v >= MIN_V) & (ring.x <= scaling.max_x(MAX_X)))
        label = f"_{_NEXT_TERM}, for {int(ring.L)} sites"
        line = {"color": look["color"], "linewidth": 0.7, "label": label}
        main.plot(ring.v, p, **line)
        lower.plot(ring.v, p / psi, **line)


def collapse(data: xr.Dataset) -> Figure:
    """Draw E P/L^(3/2) against v = X√L, for each L of a `flat` sweep of toy rings."""
    scaling = scaling_of(sweep_of(data)) if "psi" in data else None
    figure, main, lower = style.with_residuals(data, bool(scaling))
    for ring, look in style.sizes(data):
        look["shown"] = style.every(3, ring.x) & (ring.v >= MIN_V)
        style.points(main, ring.v, ring.p_mean, ring.p_stderr, **look)
        if lower and scaling:
            _size(main, lower, ring, look, scaling)
    main.set_ylabel(r"$\mathrm{E}\,P\,/\,L^{3/2}$")
    (lower or main).set_xlabel(r"$v = X\sqrt{L}$")
    if lower and scaling:
        _extrapolation(figure, main, lower, data)
        _limit(main, data, scaling)
        if "p_theory" in data:
            main.plot([], [], color=style.GREY, linewidth=0.7, label=_NEXT_TERM)
        lower.axhline(1, color="black", linewidth=0.7)
        lower.set(ylim=(0.85, 1.65), ylabel=r"ratio to $\Psi$")
    style.logarithmic(main, "xy")
    style.legend(figure)
    return figure
