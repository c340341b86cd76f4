"""The sheet that a figure is drawn on: its fonts, its legend and its caption."""

import io
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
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
LEAST_SIZE = 8.6  # points, at which this font's capitals and digits are just over 2 mm high
LINE_HEIGHT = 0.16  # inches, of a line in a heading or a legend
_SMALL = "figure.titlesize axes.titlesize legend.fontsize legend.title_fontsize"
STYLE: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    **dict.fromkeys([*_SMALL.split(), "xtick.labelsize", "ytick.labelsize"], LEAST_SIZE),
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
    "legend.frameon": False,
    "legend.labelspacing": 0.3,
    "legend.handlelength": 1.7,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.0,
    "lines.linewidth": 0.9,
    "lines.markersize": 3.2,
    "lines.markeredgewidth": 0.7,
    "agg.path.chunksize": 2000,  # a long, noisy line is far quicker to draw in pieces
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    "xtick.top": True,
    "ytick.right": True,
}

_IS_STYLED = ContextVar("is_styled", default=False)
# The axes, if any, that `cdwsim.plot` passes to a drawing function as the panels of its new figure.
USERS_AXES: ContextVar[Sequence[Axes | None]] = ContextVar("users_axes", default=())


@contextmanager
def styled() -> Iterator[None]:
    """Put our style in force, unless it is already. To copy matplotlib's settings takes time."""
    with nullcontext() if _IS_STYLED.get() else mpl.rc_context(STYLE):
        token = _IS_STYLED.set(True)
        try:
            yield
        finally:
            _IS_STYLED.reset(token)


def save_with_true_type(save: Callable[..., None], figure: Figure, fname: Any, **how: Any) -> None:
    """Save a figure without matplotlib's Type 3 fonts, which publishers reject.

    The pages of a `PdfPages` share their fonts, whose type is settled only when it is closed.
    """
    from matplotlib.backends.backend_pdf import PdfPages

    types: Any = {} if isinstance(fname, PdfPages) else {"pdf.fonttype": 42, "ps.fonttype": 42}
    with mpl.rc_context(types):
        save(figure, fname, **how)


def _in_our_style(*methods: str) -> Callable[[Class], Class]:
    """Make these methods of a class use our fonts, also when a user calls them later."""

    def decorate(cls: Class) -> Class:
        for name in methods:
            setattr(cls, name, styled()(getattr(cls, name)))
        return cls

    return decorate


@_in_our_style("text", "annotate", "set_title", "legend", "inset_axes", "twinx", "twiny", "plot")
class StyledAxes(Axes):
    """What a user adds to it matches what is there."""


# matplotlib makes ticks only as it draws.
@_in_our_style("draw", "text", "suptitle", "supxlabel", "supylabel", "legend", "colorbar")
class StyledFigure(Figure):
    """This figure keeps our look when a user adds to it, and shows itself in a notebook.

    A picture holds no sentence. Whatever has to be said of it is in its `caption`.
    """

    def __init__(self, *args: Any, given: Sequence[Axes | None] = (), **options: Any) -> None:
        """The `given` axes are used for its first panels. A None stands for a panel of its own."""
        super().__init__(*args, **options)
        self.caption = ""  # which is complete once `render.finished` has seen the figure
        self.remarks: list[str] = []  # the sentences that only the drawing function can supply
        self.panels: list[Axes] = []
        self.keys: list[Artist] = []  # of its legend
        self.legend_title, self._given = "", given
        self._earlier = {line for axes in given if axes for line in axes.get_children()}

    @styled()
    def add_subplot(self, *args: Any, **options: Any) -> Any:
        if not options.keys() & {"projection", "polar", "axes_class"} and not any(
            isinstance(a, Axes) for a in args
        ):
            options["axes_class"] = StyledAxes
        own, k = super().add_subplot(*args, **options), len(self.panels)
        self.panels.append((self._given[k] if k < len(self._given) else None) or own)
        return self.panels[-1]

    def subplots(self, *args: Any, **options: Any) -> Any:
        if self._given:  # whose sharing is the user's affair
            options |= {"sharex": False, "sharey": False}
        return super().subplots(*args, **options)

    def colorbar(self, mappable: Any, *args: Any, **options: Any) -> Any:
        """The scale of a map in a user's axes belongs in their figure."""
        axes = getattr(mappable, "axes", None)
        draw = axes.figure.colorbar if axes and axes in self._given else super().colorbar
        return draw(mappable, *args, **options)

    def labelled(self) -> list[Any]:
        """Return what has been drawn with a label for the legend."""
        keys = (key for axes in self.panels for key in axes.get_legend_handles_labels()[0])
        return [key for key in keys if key not in self._earlier]

    @styled()
    def savefig(self, fname: Any, **how: Any) -> None:
        save_with_true_type(Figure.savefig, self, fname, **how)

    def show(self, warn: bool = True) -> None:
        """Open a window. The figure is then one of pyplot's, so `plt.show()` waits for it."""
        import matplotlib.pyplot as plt

        if self.canvas.manager is None:
            plt.figure(FigureClass=lambda **_: self)  # type: ignore[arg-type]
        super().show(warn)

    def add_legend(self, keys: dict[str, Artist], title: str, above: bool) -> None:
        """Put the legend outside the panels, in as many columns as fit. The figure grows by it."""
        for axes in self.axes:
            count_off_scale(axes)  # which hides the points that a log scale has no place for
        self.keys, self.legend_title = list(keys.values()), title
        if not keys and not title:
            return
        longest_lines = (max(map(len, map(readable, label.split("\n")))) for label in keys)
        inches = np.array([0.37 + 0.056 * length for length in longest_lines])
        n_columns = max(
            n
            for n in range(1, np.clip(len(keys), 1, 4) + 1)
            if n == 1 or sum(column.max() for column in np.array_split(inches, n)) < WIDTH - 0.1
        )
        rows = math.ceil(len(keys) / n_columns) + "".join(keys).count("\n")
        rows += len(title.splitlines())
        self.set_figheight(self.get_figheight() + 0.1 + LINE_HEIGHT * rows)
        place: Any = "outside upper center" if above else "outside lower center"
        self.legend([*keys.values()], [*keys], loc=place, ncols=n_columns, title=title or None)

    def _repr_png_(self) -> bytes:
        """Jupyter asks for this as long as nothing has imported pyplot."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=150)
        return picture.getvalue()
