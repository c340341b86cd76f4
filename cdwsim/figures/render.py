"""A figure of the catalog, drawn in the shared style and saved."""

import pkgutil
import threading
import warnings
from pathlib import Path

import matplotlib.style
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg

from cdwsim.figures.style import STYLE

_LOCK = threading.Lock()  # matplotlib's settings are global, and a worker may have several threads


def render(drawer: str, datasets: list[xr.Dataset], seed: int, dpi: int, files: list[Path]) -> None:
    """A drawer takes its datasets, or the seed if it has none."""
    with _LOCK, matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Data has no positive values")  # as in a tiny sweep
        draw = pkgutil.resolve_name(drawer)
        figure = draw(*datasets) if datasets else draw(seed)
        figure.set_dpi(dpi)
        FigureCanvasAgg(figure)
        if layout := figure.get_layout_engine():  # once, where each savefig would do it again
            layout.execute(figure)
            figure.set_layout_engine(None)
        for file in files:
            undated = {"CreationDate": None} if file.suffix == ".pdf" else None
            figure.savefig(file, dpi=dpi, metadata=undated)
