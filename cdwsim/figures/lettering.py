"""Less work for matplotlib's parser of formulas, which would take a quarter of a figure's time."""

import functools
from typing import Any

from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter


class _RememberingParser:
    """matplotlib's own forgets its formulas with each figure, though most recur in the next."""

    def __init__(self) -> None:
        theirs = RendererAgg(1, 1, 72).mathtext_parser
        self._parsed = functools.lru_cache(maxsize=1024)(theirs.parse)

    def parse(self, s: str, dpi: float = 72, prop: Any = None, **options: Any) -> Any:
        return self._parsed(s, dpi, prop and prop.copy(), **options)


_PARSER = _RememberingParser()


def spare_formulas(figure: Figure) -> None:
    """Prepare a figure that is complete, and that will be saved in our own style.

    The numbers on a linear axis look the same as plain text. They stay formulas only where the axis
    has a factor, such as ×10⁵.
    """
    canvas: Any = figure.canvas
    canvas.get_renderer().mathtext_parser = _PARSER
    for axes in figure.axes:
        for axis in axes.xaxis, axes.yaxis:
            if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
                formatter.set_locs(axis.get_majorticklocs().tolist())
                formatter.set_useMathText(bool(formatter.get_offset()))
