"""Pictures of a single lattice."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cdwsim.figures import style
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


def _fullest_plane(values: np.ndarray) -> np.ndarray:
    planes = values.reshape(-1, *values.shape[-2:])
    return np.asarray(planes[planes.sum(axis=(1, 2)).argmax()])


def threshold_map(data: xr.Dataset) -> Figure:
    """Draw a map of the wells m⁺ in realization 0 of a `statics` sweep of lattices."""
    figure = style.new_figure(data, (style.WIDTH, 2.8))
    alpha = _phases(data)
    style.remark_on_sample(figure, data, len(alpha))
    if alpha.ndim > 2:
        style.remark(figure, "The map shows the plane of it whose wells are highest.")
    axes, m = figure.subplots(), _fullest_plane(threshold_state(alpha).m.values)
    image = axes.imshow(m, "viridis", origin="lower", interpolation="nearest", label="_wells")
    figure.colorbar(
        image, label="$m^+$", ticks=MaxNLocator(6, integer=True, min_n_ticks=1), shrink=0.9
    )
    axes.set(xlabel="site", ylabel="site")
    axes.tick_params(direction="out", top=False, right=False)
    return figure


def avalanche_maps(data: xr.Dataset) -> Figure:
    """Draw maps of the four largest avalanches in realization 0 of a `flat` sweep of lattices."""
    alpha, model = _phases(data), {"model": data.attrs["model"], "lam": data.attrs.get("lam")}
    history = evolve(alpha, "flat", **model)
    X, largest = history.X.values, np.sort(np.argsort(np.diff(history.Sigma))[-4:])
    m = state_at(alpha, np.concatenate([X[largest], X[largest + 1]]), "flat", **model).m.values
    maps = list(m[largest.size :] - m[: largest.size])

    figure = style.new_figure(data, (style.WIDTH, 3.1))
    style.remark_on_sample(figure, data, len(alpha))
    if alpha.ndim > 2:
        style.remark(figure, "Each map shows the plane with the most jumps.")
    panels = figure.subplots(2, 2).ravel()
    colours = colormaps["plasma_r"].with_extremes(under="white")
    scale = {"cmap": colours, "vmin": 0.5, "vmax": max((m.max() for m in maps), default=1) + 0.5}
    for axes, jumps, k in zip(panels, maps, largest, strict=False):
        plane = _fullest_plane(jumps)
        image = axes.imshow(plane, origin="lower", interpolation="nearest", label="_jumps", **scale)
        axes.set_title(f"$X$ = {X[k]:.2g}, {jumps.sum():,} jumps", fontsize=7)
    for axes in panels:
        axes.set(xticks=[], yticks=[])
    if maps:
        label = f"jumps of a site, at $L$ = {len(alpha)}"
        figure.colorbar(
            image,
            ax=panels,
            label=label,
            ticks=MaxNLocator(6, integer=True, min_n_ticks=1),
            shrink=0.8,
        )
    return figure
