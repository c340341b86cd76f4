"""Pictures of a single lattice."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from cdwsim.figures import style
from cdwsim.figures.one_sample import draw_jumps
from cdwsim.samples.driving.distances import state_at
from cdwsim.samples.evolution import evolve
from cdwsim.samples.realizations import phases
from cdwsim.samples.states import threshold_state
from cdwsim.sweeps.reduction import sweep_of

_MOST_SITES = 2**16  # a picture needs no more, and its table stays small


def _phases(data: xr.Dataset) -> np.ndarray:
    """Return the phases of realization 0, at the sweep's largest size that is not too large."""
    sweep = sweep_of(data)
    largest = round(_MOST_SITES ** (1 / sweep.dim))
    L = max((L for L in sweep.realizations if largest >= L), default=largest)
    return phases(L, data.attrs["seed"], 0, sweep.disorder, sweep.dim, sweep.method)


def threshold_map(data: xr.Dataset) -> Figure:
    """Draw a map of the wells m⁺ in realization 0 of a `statics` sweep of lattices."""
    figure = style.new_figure(data, (style.WIDTH, 2.8))
    alpha = _phases(data)
    style.remark_on_sample(figure, data, len(alpha))
    if alpha.ndim > 2:
        style.remark(figure, "The map shows the plane of it whose wells are highest.")
    m = style.fullest_plane(threshold_state(alpha).m.values)
    style.site_map(figure.subplots(), m, "wells", "$m^+$")
    return figure


def avalanche_maps(data: xr.Dataset) -> Figure:
    """Draw maps of the four largest avalanches in realization 0 of a `flat` sweep of lattices."""
    alpha, model = _phases(data), {"model": data.attrs["model"], "lam": data.attrs.get("lam")}
    history = evolve(alpha, "flat", **model)
    X, largest = history.X.values, np.sort(np.argsort(np.diff(history.Sigma))[-4:])
    m = state_at(alpha, np.concatenate([X[largest], X[largest + 1]]), "flat", **model).m.values
    maps = list(m[largest.size :] - m[: largest.size])

    figure = style.new_figure(data, (style.WIDTH, 3.4))
    style.remark_on_sample(figure, data, len(alpha))
    if alpha.ndim > 2:
        style.remark(figure, "Each map shows the plane with the most jumps.")
    titles = [
        f"$X$ = {X[k]:.2g}\n{jumps.sum():,} jumps" for jumps, k in zip(maps, largest, strict=True)
    ]
    planes = [style.fullest_plane(jumps) for jumps in maps]
    draw_jumps(
        figure.subplots(2, 2).ravel(), planes, titles, f"jumps of a site, at $L$ = {len(alpha)}"
    )
    return figure
