"""Drawing one of our figures in axes that belong to the user.

The figure is first drawn on its own sheet. That tells what each panel shows, and which scales and
limits suit it, before anything of the user's is touched. Then it is drawn again with their axes.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from cdwsim.errors import InputError
from cdwsim.figures.measured_points import count_off_scale
from cdwsim.figures.plotting.overlay import DrawnSweep
from cdwsim.figures.plotting.sheet import STYLE, USERS_AXES, StyledFigure, save_with_true_type
from cdwsim.figures.plotting.users_axis import UsersAxis
from cdwsim.figures.tex import for_tex

Targets = Axes | Sequence[Axes | None]
_FONT_KEYS = ("font.family", "font.sans-serif", "mathtext.fontset", "text.usetex")


def _font_for(axes: Axes) -> dict[str, Any]:
    """Return the user's font if they have chosen one, and else ours."""
    label, default = axes.xaxis.label, mpl.rcParamsDefault
    is_chosen = any(mpl.rcParams[key] != default[key] for key in _FONT_KEYS)  # type: ignore[index]
    font = {"fontfamily": STYLE["font.family"], "math_fontfamily": STYLE["mathtext.fontset"]}
    if is_chosen or label.get_fontfamily() != default["font.family"]:
        font = {key: getattr(label, f"get_{key}")() for key in font}
    return font | {"usetex": mpl.rcParams["text.usetex"] or label.get_usetex()}


def _texts_in(axes: Axes) -> set[Text]:
    """An axis keeps spare ticks, which come into use when the figure is resized."""
    ticks = (
        tick for axis in (axes.xaxis, axes.yaxis) for tick in axis.majorTicks + axis.minorTicks
    )
    bars = (image.colorbar.ax for image in axes.images if image.colorbar)
    return {text for part in (axes, *ticks, *bars) for text in part.findobj(Text)}


def draw_into(
    ax: Targets, draw: Callable[[], StyledFigure], label: str | None, has_own_theory: bool
) -> Figure:
    """Call `draw` so that its panels are these axes, in order. Return the figure that they are in.

    `has_own_theory` says that another sweep's lines of theory would differ from this one's.
    """
    own, targets = draw().panels, list(np.ravel(np.array(ax, object)))
    are_axes = all(isinstance(target, Axes | None) for target in targets)
    if not (are_axes and any(targets) and len(targets) <= len(own)):
        raise InputError(f"ax: must be matplotlib axes, and this figure has {len(own)} panel(s)")
    panels = {axes: panel for axes, panel in zip(targets, own, strict=False) if axes}
    font = _font_for(next(iter(panels)))
    spelled = for_tex if font["usetex"] else str
    name = for_tex(str(label), is_tex=True) if label and font["usetex"] else label
    sweeps = [DrawnSweep(axes, panels[axes], name, has_own_theory, spelled) for axes in panels]
    settings = [UsersAxis(axes, panels[axes], xy, spelled) for axes in panels for xy in "xy"]
    users_texts = {text for axes in panels for text in axes.texts}
    token = USERS_AXES.set(targets)
    try:
        sheet = draw()
    finally:
        USERS_AXES.reset(token)
        for axis in settings:
            axis.settle()
    sweeps[0].list_in_legend(sheet.keys or sheet.labelled(), sheet.legend_title)
    for sweep, axes in zip(sweeps, panels, strict=True):
        count_off_scale(axes)  # which hides the points that a log scale has no place for
        sweep.join(sheet.get_suptitle())
        for text in _texts_in(axes) - users_texts:
            text.set(**font)
    root: Any = axes.get_figure(root=True)
    root.savefig = partial(save_with_true_type, type(root).savefig, root)
    return root
