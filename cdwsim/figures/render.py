"""A declared figure, drawn in the shared style: for a user to restyle, or saved for a run."""

import pkgutil
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib.style
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from cdwsim.errors import InputError
from cdwsim.figures.catalog import ILLUSTRATIONS, figures_of
from cdwsim.figures.style import STYLE, legend
from cdwsim.figures.table import write_table
from cdwsim.figures.table.series import note_on_lost_points
from cdwsim.inputs.validation import suggestion
from cdwsim.protocols import declarations
from cdwsim.protocols.letter_case import from_disk
from cdwsim.protocols.reduction import points_of, sweep_of

_LOCK = threading.Lock()  # matplotlib's settings are global, and a worker may have several threads


@contextmanager
def _our_style() -> Iterator[None]:
    with _LOCK, matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Data has no positive values")  # as in a tiny sweep
        yield


def _drawn(declared: declarations.Figure, datasets: list[xr.Dataset], seed: int) -> Figure:
    """A drawer takes its datasets, or the seed if it has none."""
    if declared.joint or declared.point is not None:
        points = [point for data in datasets for _, point in points_of(data)]
        datasets = points if declared.point is None else [points[declared.point]]
    draw = pkgutil.resolve_name(declared.drawer)
    figure: Figure = draw(*datasets, *declared.arguments) if datasets else draw(seed)
    if not figure.legends and note_on_lost_points(figure):
        legend(figure)
    FigureCanvasAgg(figure)
    return figure


def render(
    declared: declarations.Figure,
    datasets: list[xr.Dataset],
    seed: int,
    dpi: int,
    files: list[Path],
) -> None:
    with _our_style():
        figure = _drawn(declared, datasets, seed)
        figure.set_dpi(dpi)
        if layout := figure.get_layout_engine():  # once, where each savefig would do it again
            layout.execute(figure)
            figure.set_layout_engine(None)
        for file in files:
            if file.suffix == ".csv":
                write_table(figure, file)
            else:
                undated = {"CreationDate": None} if file.suffix == ".pdf" else None
                figure.savefig(file, dpi=dpi, metadata=undated)


def plot(dataset: xr.Dataset, name: str) -> Figure:
    """The figure that a run saves under this name for this sweep, as a matplotlib Figure.

    Of a scan, select one point with `sel` to get the figures of a plain sweep.
    """
    if not isinstance(dataset, xr.Dataset) or "sweep" not in dataset.attrs:
        raise InputError("dataset: must be a sweep's, from `cdwsim.run` or results/datasets/")
    points, name = points_of(dataset := from_disk(dataset.compute())), Path(str(name)).name
    choices = {}
    for figure in figures_of([(at, sweep_of(point)) for at, point in points]):
        choices[figure.name] = figure, [dataset]
    if len(points) == 1:
        for figure in sweep_of(points[0][1]).drawn():
            choices |= dict.fromkeys([figure.name, *figure.arguments], (figure, [points[0][1]]))
    choices = {figure.name: (figure, []) for figure in ILLUSTRATIONS} | choices
    if not (choice := choices.get(name.removesuffix(".png").removesuffix(".pdf"))):
        raise InputError(f"this sweep has no figure {name!r}. {suggestion(name, choices)}")
    with _our_style():
        drawn = _drawn(*choice, dataset.attrs["seed"])
        drawn.draw_without_rendering()  # ticks take their look when they are first drawn
    return drawn
