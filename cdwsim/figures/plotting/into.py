"""Drawing one of our figures in axes that belong to the user.

A drawing function asks its figure for panels. Here that figure is a `_LentSheet`, which hands it
the user's axes, so whatever the function draws is drawn there. Any panel that the user has given no
axes for is drawn out of sight.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.text import Text

from cdwsim.errors import InputError
from cdwsim.figures.measured_points import count_off_scale
from cdwsim.figures.plotting.overlay import DrawnSweep
from cdwsim.figures.plotting.sheet import NEW_SHEET, STYLE, StyledFigure
from cdwsim.figures.plotting.users_axis import UsersAxis, follow

Targets = Axes | Sequence[Axes | None]
_FONT_KEYS = ("font.family", "font.sans-serif", "mathtext.fontset", "text.usetex")


def _refusal(n_panels: int) -> InputError:
    return InputError(f"ax: must be matplotlib axes, and this figure has {n_panels} panel(s)")


class _LentSheet(StyledFigure):
    """This is a figure whose panels are the `targets`, as far as there are any."""

    def __init__(self, targets: list[Any], **options: Any) -> None:
        self._targets, self._spare = targets, StyledFigure()
        self._panels: dict[Axes, Axes] = {}  # under the spare panel that each stands in for
        lent = (target for target in targets if isinstance(target, Axes))
        self._earlier = {key for axes in lent for key in axes.get_legend_handles_labels()[0]}
        self.keys: list[Artist] = []
        self.legend_title, self.colour_bars = "", list[Axes]()
        super().__init__(**options)

    @property  # type: ignore[misc]
    def axes(self) -> list[Axes]:  # type: ignore[override]
        return list(self._panels.values())

    def _lend(self, spare: Axes) -> Axes:
        k = len(self._panels)
        is_lent = k < len(self._targets) and self._targets[k] is not None
        return self._panels.setdefault(spare, self._targets[k] if is_lent else spare)

    def add_subplot(self, *args: Any, **options: Any) -> Any:
        return self._lend(self._spare.add_subplot(*args, **options))

    def subplots(self, *args: Any, **options: Any) -> Any:
        spares = self._spare.subplots(*args, **options)
        are_axes = all(isinstance(target, Axes | None) for target in self._targets)
        if not (are_axes and any(self._targets) and len(self._targets) <= np.size(spares)):
            raise _refusal(np.size(spares))
        return np.frompyfunc(self._lend, 1, 1)(spares)

    def colorbar(self, mappable: Any, cax: Any = None, ax: Any = None, **options: Any) -> Any:  # type: ignore[override]
        beside = np.ravel(np.array(mappable.axes if ax is None else ax, object))
        if not (lent := [axes for axes in beside if axes in self._targets]):
            return self._spare.colorbar(mappable, ax=beside, **options)
        if mappable.axes not in lent:
            mappable = ScalarMappable(mappable.norm, mappable.cmap)
        bar = lent[0].figure.colorbar(mappable, ax=lent if len(lent) > 1 else lent[0], **options)
        self.colour_bars.append(bar.ax)
        return bar

    def labelled(self) -> list[Any]:
        return [key for key in super().labelled() if key not in self._earlier]

    def add_legend(self, keys: dict[str, Artist], title: str, above: bool) -> None:
        self.keys, self.legend_title = list(keys.values()), title

    def share_axes(self) -> None:
        """Panels that were to share an axis have set it up only once. Pass that on to the rest."""
        for spare, panel in self._panels.items():
            for name in "xy":
                group = getattr(spare, f"get_shared_{name}_axes")().get_siblings(spare)
                for other in (self._panels[sibling] for sibling in group if sibling is not spare):
                    follow(panel, other, name)


def _font_for(axes: Axes) -> dict[str, Any]:
    """Return the user's font if they have chosen one, and else ours."""
    label, default = axes.xaxis.label, mpl.rcParamsDefault
    is_chosen = any(mpl.rcParams[key] != default[key] for key in _FONT_KEYS)  # type: ignore[index]
    if is_chosen or label.get_fontfamily() != default["font.family"]:
        return {
            "fontfamily": label.get_fontfamily(),
            "math_fontfamily": label.get_math_fontfamily(),
        }
    return {"fontfamily": STYLE["font.family"], "math_fontfamily": STYLE["mathtext.fontset"]}


def draw_into(
    ax: Targets, draw: Callable[[], Figure], label: str | None, has_own_theory: bool
) -> Figure:
    """Call `draw` so that its panels are these axes, in order. Return the figure that they are in.

    `has_own_theory` says that another sweep's lines of theory would differ from this one's.
    """
    targets = list(np.ravel(np.array(ax, object)))
    lent = [target for target in targets if isinstance(target, Axes)]
    font = _font_for(lent[0]) if lent else {}
    users_texts = {text for axes in lent for text in axes.texts}
    sweeps = [DrawnSweep(axes, label, has_own_theory) for axes in lent]
    settings = [UsersAxis(axes, name) for axes in lent for name in "xy"]
    token = NEW_SHEET.set(partial(_LentSheet, targets))
    try:
        for axis in settings:
            axis.release()
        sheet = draw()
        assert isinstance(sheet, _LentSheet)
        if not lent or len(targets) > len(sheet.axes):
            raise _refusal(len(sheet.axes))
        sheet.share_axes()
    finally:
        NEW_SHEET.reset(token)
        for axis in settings:
            axis.settle()
    for axes in lent:
        count_off_scale(axes)  # which hides the points that a log scale has no place for
    sweeps[0].list_in_legend(sheet.keys or sheet.labelled(), sheet.legend_title)
    for sweep in sweeps:
        sweep.join(sheet.get_suptitle())
    for axes in (*lent, *sheet.colour_bars):
        # An axis keeps spare ticks, which come into use when the figure is resized.
        ticks = (t for axis in (axes.xaxis, axes.yaxis) for t in axis.majorTicks + axis.minorTicks)
        for text in {text for part in (axes, *ticks) for text in part.findobj(Text)} - users_texts:
            text.set(**font)
    root: Figure = lent[0].get_figure(root=True)  # type: ignore[assignment]
    return root
