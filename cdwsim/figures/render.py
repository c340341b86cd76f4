"""A declared figure, drawn in the shared style and saved for a run."""

import pkgutil
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg

from cdwsim.errors import InputError
from cdwsim.figures.catalog import PNG_CAPTION
from cdwsim.figures.lettering import spare_formulas
from cdwsim.figures.measured_points import remarks_on_lost_points
from cdwsim.figures.plotting.sheet import LINE_HEIGHT, StyledFigure, styled
from cdwsim.figures.table import write_table
from cdwsim.protocols import declarations
from cdwsim.protocols.declarations import PARTIAL
from cdwsim.sweeps.reduction import points_of

_LOCK = threading.Lock()  # matplotlib's settings are global, and a worker may have several threads


@contextmanager
def our_style() -> Iterator[None]:
    with _LOCK, matplotlib.style.context("default"), styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Data has no positive values")  # as in a tiny sweep
        yield


def figure_from(declared: declarations.Figure, datasets: list[xr.Dataset], seed: int) -> Any:
    """Draw the figure, and give it its `caption`.

    A drawer takes its datasets, or the seed if it has none.
    """
    if declared.joint or declared.point is not None:
        points = [point for data in datasets for _, point in points_of(data)]
        datasets = points if declared.point is None else [points[declared.point]]
    draw = pkgutil.resolve_name(declared.drawer)
    figure = draw(*datasets, *declared.arguments) if datasets else draw(seed)
    if not isinstance(figure, StyledFigure):
        raise InputError(f"{declared.drawer} must return a figure from `style.new_figure`")
    if shares := {data.attrs[PARTIAL] for data in datasets if PARTIAL in data.attrs}:
        mark = f"Partial: {shares.pop()}" if len(shares) == 1 else "Partial"
        figure.suptitle("\n".join(filter(None, [mark, figure.get_suptitle()])))
        figure.set_figheight(figure.get_figheight() + LINE_HEIGHT)
    return finished(figure, declared.caption)


def finished(figure: StyledFigure, caption: str = "") -> StyledFigure:
    """Complete the caption with the remarks on what was really drawn."""
    remarks = [*figure.remarks, *remarks_on_lost_points(figure)]
    # The source of the data and any footnotes come last.
    remarks.sort(key=lambda sentence: (sentence.startswith("†"), sentence.startswith("Data:")))
    figure.caption = " ".join(dict.fromkeys(filter(None, [caption, *remarks])))
    FigureCanvasAgg(figure)
    return figure


def render(
    declared: declarations.Figure,
    datasets: list[xr.Dataset],
    seed: int,
    dpi: int,
    files: list[Path],
) -> None:
    """Write the figure's files. Each picture has the caption among its metadata."""
    with our_style():
        figure = figure_from(declared, datasets, seed)
        figure.set_dpi(dpi)
        spare_formulas(figure)
        if layout := figure.get_layout_engine():  # once, where each savefig would do it again
            layout.execute(figure)
            figure.set_layout_engine(None)
        for file in files:
            if file.suffix == ".csv":
                write_table(figure, file)
            elif file.suffix == ".pdf":  # with no date, so that a rerun gives the same bytes
                about = {"Title": declared.title, "Subject": figure.caption, "CreationDate": None}
                figure.savefig(file, dpi=dpi, metadata=about)
            else:
                about = {"Title": declared.title, PNG_CAPTION: figure.caption}
                figure.savefig(file, dpi=dpi, metadata=about, pil_kwargs={"compress_level": 3})
