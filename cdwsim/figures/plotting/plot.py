"""`cdwsim.plot`: the picture of any result, for a user to look at, restyle or combine."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib as mpl
import xarray as xr
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

from cdwsim.errors import InputError
from cdwsim.figures.catalog import figures_of, main_figure
from cdwsim.figures.one_sample import drawer_of
from cdwsim.figures.paper_captions import ILLUSTRATIONS, paper_figures
from cdwsim.figures.plotting.into import Targets, draw_into
from cdwsim.figures.plotting.sheet import StyledFigure
from cdwsim.figures.render import figure_from, finished, our_style
from cdwsim.figures.tex import for_tex
from cdwsim.inputs.validation import suggestion
from cdwsim.protocols import declarations
from cdwsim.sweeps.reduction import along_L, dataset_of_block, points_of, sweep_of
from cdwsim.sweeps.stored_names import from_disk


def _is_a_sweeps(data: Any) -> bool:
    if not isinstance(data, xr.Dataset):
        return False
    return "sweep" in data.attrs or {"protocol", "L", "seed"} <= data.attrs.keys()


@contextmanager
def _naming_the_selection() -> Iterator[None]:
    """Our figures take whole sweeps and blocks, so what they miss in one has been cut out."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, LookupError, AttributeError, TypeError) as error:
        cause = f"lacks something that this figure needs ({type(error).__name__}: {error})"
        cure = "Select only sizes, realizations or values of a scan, and set limits on the axes"
        raise InputError(f"dataset: {cause}. {cure}") from error


def _chosen(dataset: xr.Dataset, name: str | None) -> tuple[declarations.Figure, list[xr.Dataset]]:
    """Return the figure of this name, or else the sweep's main one, and what it is drawn from."""
    points = points_of(dataset)
    figures = figures_of([(at, sweep_of(point)) for at, point in points])
    choices = {figure.name: (figure, [dataset]) for figure in figures}
    if len(points) == 1:
        figures = figures_of([({}, sweep_of(points[0][1]))])
        # Reversed, so that an observable's name stands for its first figure.
        for figure in reversed(figures):
            choices |= dict.fromkeys([figure.name, *figure.arguments], (figure, [points[0][1]]))
    choices = {figure.name: (figure, []) for figure in ILLUSTRATIONS} | choices
    for figure, names in paper_figures({"": [sweep_of(point) for _, point in points]}).values():
        choices[figure.name] = figure, [dataset] if names else []
    if name is None and figures:
        return choices[main_figure(figures).name]
    name = Path(str(name)).name
    choice = choices.get(name.removesuffix(".png").removesuffix(".pdf"))
    if not choice:
        raise InputError(f"this sweep has no figure {name!r}. {suggestion(name, choices)}")
    return choice


def _picture_of_sample(drawer: Callable[[Any], StyledFigure], result: Any) -> StyledFigure:
    return finished(drawer(result))


def _set_by_tex(figure: Figure) -> None:
    """Hand every text to LaTeX, but for those with letters that it would not know."""
    for axis in figure.findobj(Axis):
        if isinstance(axis.get_major_locator(), FixedLocator):  # its labels are set anew each time
            axis.set_ticklabels([for_tex(text.get_text()) for text in axis.get_ticklabels()])
    for text in set(figure.findobj(Text)):
        if (spelled := for_tex(text.get_text())).isascii():
            text.set(text=spelled, usetex=True)


def plot(
    dataset: Any,
    name: str | None = None,
    ax: Targets | None = None,
    label: str | None = None,
) -> Figure:
    """Draw a figure of a sweep, or the picture of one sample's result.

    Parameters
    ----------
    dataset : xarray.Dataset
        What a function of one sample has returned, such as `threshold_state`, `state_at`, `evolve`,
        `drive` or `pull`. Or a sweep's dataset. Of a scan, select one point with `sel` to get the
        figures of a plain sweep. One size will do: `dataset.sel(L=64)`, or the realizations that
        `load` or `simulate` gives.
    name : str, optional
        For a sweep, the name under which a run saves the figure, such as "collapse" or "figure-5".
        The default is its main figure.
    ax : Axes or list of Axes, optional
        Your own axes, for the first panel or for each panel in turn. A None skips a panel. The
        labels, limits, scales and ticks that you have set stay. Sweeps that share axes must show
        the same quantities, and get a colour and a marker each.
    label : str, optional
        The name of these data in the legend of `ax`.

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
    >>> plot(cdwsim.evolve(cdwsim.phases(64))).axes[0].get_ylabel()
    'jumps so far'
    """
    if label is not None and ax is None:
        raise InputError("label: names the sweep in the legend of your own axes. Pass `ax` too")
    if _is_a_sweeps(dataset):
        with _naming_the_selection():
            dataset = from_disk(dataset)
            is_reduced = "sweep" in dataset.attrs
            dataset = along_L(dataset.compute()) if is_reduced else dataset_of_block(dataset)
        picture = partial(figure_from, *_chosen(dataset, name), dataset.attrs["seed"])
        disorders = (sweep_of(point).disorder for _, point in points_of(dataset))
        has_own_theory = not all(disorder.is_default for disorder in disorders)
    else:
        drawer, has_own_theory = drawer_of(dataset), False
        if name is not None:
            raise InputError(f"name: one sample has only one picture, so leave out {name!r}")
        picture = partial(_picture_of_sample, drawer, dataset)

    def draw() -> StyledFigure:
        with our_style(), _naming_the_selection():
            return picture()

    if ax is not None:
        return draw_into(ax, draw, label, has_own_theory)
    figure = draw()
    with our_style():
        figure.draw_without_rendering()  # ticks take their look when they are first drawn
    if mpl.rcParams["text.usetex"]:
        _set_by_tex(figure)
    return figure
