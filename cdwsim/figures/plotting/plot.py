"""`cdwsim.plot`: any figure of a sweep, for a user to look at, restyle or combine."""

from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from cdwsim.errors import InputError
from cdwsim.figures.catalog import figures_of
from cdwsim.figures.paper_captions import ILLUSTRATIONS, paper_figures
from cdwsim.figures.plotting.into import Targets, draw_into
from cdwsim.figures.render import figure_from, our_style
from cdwsim.inputs.validation import suggestion
from cdwsim.sweeps.reduction import along_L, dataset_of_block, points_of, sweep_of
from cdwsim.sweeps.stored_names import from_disk


def _as_a_sweeps(dataset: xr.Dataset) -> xr.Dataset:
    attrs = dataset.attrs if isinstance(dataset, xr.Dataset) else {}
    if "sweep" in attrs:
        return along_L(from_disk(dataset.compute()))
    if {"protocol", "L", "seed"} <= attrs.keys() and "realization" in dataset.dims:
        return dataset_of_block(from_disk(dataset))
    raise InputError("dataset: must be a sweep's, from `cdwsim.run` or results/datasets/")


def plot(
    dataset: xr.Dataset,
    name: str,
    ax: Targets | None = None,
    label: str | None = None,
) -> Figure:
    """Draw the figure that a run saves under this name for this sweep.

    Parameters
    ----------
    dataset : xarray.Dataset
        A sweep's dataset. Of a scan, select one point with `sel` to get the figures of a plain
        sweep. One size will do: `dataset.sel(L=64)`, or the realizations that `load` or `simulate`
        gives.
    name : str
        The name of the figure's file, such as "collapse" or "figure-5".
    ax : Axes or list of Axes, optional
        Your own axes, for the first panel or for each panel in turn. A None skips a panel. The
        labels, limits, scales and ticks that you have set stay. Sweeps that share axes get a
        colour and a marker each.
    label : str, optional
        The name of this sweep in the legend of `ax`.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, whose attribute `caption` has its caption, or else the figure of `ax`.

    Examples
    --------
    >>> import cdwsim
    >>> figure = plot(cdwsim.simulate("threshold", L=64, n=100), "collapse")
    >>> figure.axes[1].get_xlabel()
    '$u = XL$'
    """
    if label is not None and ax is None:
        raise InputError("label: names the sweep in the legend of your own axes. Pass `ax` too")
    dataset, name = _as_a_sweeps(dataset), Path(str(name)).name
    points = points_of(dataset)
    choices = {}
    for figure in figures_of([(at, sweep_of(point)) for at, point in points]):
        choices[figure.name] = figure, [dataset]
    if len(points) == 1:
        # Reversed, so that an observable's name stands for its first figure.
        for figure in reversed(figures_of([({}, sweep_of(points[0][1]))])):
            choices |= dict.fromkeys([figure.name, *figure.arguments], (figure, [points[0][1]]))
    choices = {figure.name: (figure, []) for figure in ILLUSTRATIONS} | choices
    for figure, names in paper_figures({"": [sweep_of(point) for _, point in points]}).values():
        choices[figure.name] = figure, [dataset] if names else []
    choice = choices.get(name.removesuffix(".png").removesuffix(".pdf"))
    if not choice:
        raise InputError(f"this sweep has no figure {name!r}. {suggestion(name, choices)}")

    def draw() -> Figure:
        with our_style():
            drawn: Figure = figure_from(*choice, dataset.attrs["seed"])
            if ax is None:
                drawn.draw_without_rendering()  # ticks take their look when they are first drawn
        return drawn

    if ax is None:
        return draw()
    has_own_theory = any(not sweep_of(point).disorder.is_default for _, point in points)
    return draw_into(ax, draw, label, has_own_theory)
