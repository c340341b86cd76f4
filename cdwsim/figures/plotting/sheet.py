"""The sheet that a figure is drawn on: its fonts, its legend and its caption."""

import io
import math
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cdwsim.figures.measured_points import count_off_scale
from cdwsim.figures.table import readable

Class = TypeVar("Class", bound=type)
WIDTH = 3.4  # inches: one column of a journal
STYLE: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "figure.titlesize": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
    "legend.fontsize": 7.5,
    "legend.title_fontsize": 7.5,
    "legend.frameon": False,
    "legend.labelspacing": 0.3,
    "legend.handlelength": 1.7,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.0,
    "lines.linewidth": 0.9,
    "lines.markersize": 3.2,
    "lines.markeredgewidth": 0.7,
    **{f"{axis}tick.labelsize": 8 for axis in "xy"},
    "pdf.fonttype": 42,
    "agg.path.chunksize": 2000,  # a long, noisy line is far quicker to draw in pieces
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    "xtick.top": True,
    "ytick.right": True,
}

_styled = mpl.rc_context(STYLE)  # as a decorator, it puts our style in force during a call


def _in_our_style(*methods: str) -> Callable[[Class], Class]:
    """Make these methods of a class use our fonts, also when a user calls them later."""

    def decorate(cls: Class) -> Class:
        for name in methods:
            setattr(cls, name, _styled(getattr(cls, name)))
        return cls

    return decorate


@_in_our_style("text", "annotate", "set_title", "legend", "inset_axes", "twinx", "twiny", "plot")
class StyledAxes(Axes):
    """What a user adds to it matches what is there."""


# matplotlib makes ticks and embeds fonts only as it draws.
@_in_our_style(
    "draw", "savefig", "text", "suptitle", "supxlabel", "supylabel", "legend", "colorbar"
)
class StyledFigure(Figure):
    """This figure keeps our look when a user adds to it, and shows itself in a notebook.

    A picture holds no sentence. Whatever has to be said of it is in its `caption`.
    """

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.caption = ""  # which is complete once `render.figure_from` has drawn the figure
        self.remarks: list[str] = []  # the sentences that only the drawing function can supply

    @_styled
    def add_subplot(self, *args: Any, **options: Any) -> Any:
        if not options.keys() & {"projection", "polar", "axes_class"} and not any(
            isinstance(a, Axes) for a in args
        ):
            options["axes_class"] = StyledAxes
        return super().add_subplot(*args, **options)

    def labelled(self) -> list[Any]:
        """Return what has been drawn with a label for the legend."""
        return [key for axes in self.axes for key in axes.get_legend_handles_labels()[0]]

    def add_legend(self, keys: dict[str, Artist], title: str, above: bool) -> None:
        """Put the legend outside the panels, in as many columns as fit. The figure grows by it."""
        for axes in self.axes:
            count_off_scale(axes)  # which hides the points that a log scale has no place for
        if not keys and not title:
            return
        longest_lines = (max(map(len, map(readable, label.split("\n")))) for label in keys)
        inches = np.array([0.33 + 0.05 * length for length in longest_lines])
        n_columns = max(
            n
            for n in range(1, np.clip(len(keys), 1, 4) + 1)
            if n == 1 or sum(column.max() for column in np.array_split(inches, n)) < WIDTH - 0.1
        )
        rows = math.ceil(len(keys) / n_columns) + "".join(keys).count("\n")
        self.set_figheight(self.get_figheight() + 0.1 + 0.14 * (rows + len(title.splitlines())))
        place: Any = "outside upper center" if above else "outside lower center"
        self.legend([*keys.values()], [*keys], loc=place, ncols=n_columns, title=title or None)

    def _repr_png_(self) -> bytes:
        """Jupyter asks for this as long as nothing has imported pyplot."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=150)
        return picture.getvalue()


# What makes each new figure. `cdwsim.plot` changes it, to have the user's axes drawn in.
NEW_SHEET: ContextVar[Callable[..., StyledFigure]] = ContextVar("new_sheet", default=StyledFigure)
