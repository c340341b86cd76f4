"""The figure of the toy model's evolution from the flat start."""

import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cdwsim import theory
from cdwsim.analysis.fits import doubts_of
from cdwsim.figures import style

_MIN_V = 2e-3  # below it the curves are flat


def _extrapolation(main: Axes, lower: Axes, data: xr.Dataset) -> None:
    v, p, error = data.v_common, data.p_limit, data.p_limit_stderr
    if p.notnull().any():
        mark: dict[str, Any] = {"color": "black", "marker": "+", "zorder": 6, "shown": v >= _MIN_V}
        doubts = ", ".join(doubts_of(data, "p_limit"))
        mark["label"] = "extrapolated in $L^{-1/2}$" + (
            "\n" + textwrap.fill(f"({doubts})", 22) if doubts else ""
        )
        style.points(main, v, p, error, markersize=5, **mark)
        style.points(lower, v, p / data.psi, error / data.psi, **mark)


@style.styled
def collapse(data: xr.Dataset) -> Figure:
    """Draw E P/L^(3/2) against v = X√L, for each L of a `flat` sweep of toy rings."""
    figure, main, lower = style.with_residuals(data)
    for ring, look in style.sizes(data):
        look["shown"] = style.every(3, ring.x) & (ring.v >= _MIN_V)
        style.points(main, ring.v, ring.p_mean, ring.p_stderr, **look)
        if lower:
            psi, small = theory.psi(ring.v.values), look | {"markersize": 2.2}
            style.points(lower, ring.v, ring.p_mean / psi, ring.p_stderr / psi, **small)
    main.set_ylabel(r"$\mathrm{E}\,P\,/\,L^{3/2}$")
    (lower or main).set_xlabel(r"$v = X\sqrt{L}$")
    if lower:
        _extrapolation(main, lower, data)
        v = np.geomspace(_MIN_V, 1.5 * float(data.L.max()) ** 0.5, 200)
        main.plot(v, theory.psi(v), label=r"$\Psi(v)$, heuristic", **style.THEORY)
        tail = v[v > 0.15]
        main.plot(tail, (12 * tail) ** -3, label="$P = (12X)^{-3}$, slope −3", **style.GUIDE)
        lower.axhline(1, color="black", linewidth=0.7)
        lower.set(ylim=(0.85, 1.65), ylabel=r"ratio to $\Psi$")
    style.logarithmic(main, "xy")
    style.legend(figure)
    return figure
