"""One of our figures, copied into axes that belong to the user."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, NullLocator

from cdwsim.errors import InputError
from cdwsim.figures.table.series import MeasuredPoints

_LOOK = (
    "color", "linestyle", "linewidth", "marker", "markersize", "markeredgewidth", "markevery",
    "markerfacecolor", "fillstyle", "zorder", "label",
)  # fmt: skip
_FILLS = ("full", "left", "right", "bottom", "top")  # of the markers of the second sweep, and so on
_GROUP = "cdwsim"  # begins the id of each line that was copied, and the number of its sweep ends it


def _copy_line(line: Line2D, source: Axes, target: Axes, **changes: Any) -> Line2D:
    look = {key: getattr(line, f"get_{key}")() for key in _LOOK} | changes
    x, y = np.asarray(line.get_xydata()).T
    if line.get_transform() is source.get_yaxis_transform():
        return target.axhline(y[0], **look)
    if line.get_transform() is source.get_xaxis_transform():
        return target.axvline(x[0], **look)
    return target.plot(x, y, **look)[0]


def _copy_lines(source: Axes, target: Axes, label: str | None, turn: int) -> None:
    """A size has its colour in every sweep, so sweeps differ in how their markers are filled."""
    measured = {line.points for line in source.lines if isinstance(line, MeasuredPoints)}
    for line in source.lines:
        changes: dict[str, Any] = {"gid": f"{_GROUP}-{turn}"}
        name = str(line.get_label())
        if turn and line in measured:
            changes |= {"markerfacecolor": line.get_color(), "fillstyle": _FILLS[(turn - 1) % 5]}
        if label and not name.startswith("_") and (line in measured or name.startswith("fitted")):
            changes["label"] = f"{label}: {name}"
        _copy_line(line, source, target, **changes)


def _copy_scales(source: Axes, target: Axes, is_first: bool) -> None:
    """Later sweeps keep the scales of the first, and widen its limits."""
    for name in "xy":
        ours, theirs = getattr(source, f"{name}axis"), getattr(target, f"{name}axis")
        limits = getattr(source, f"get_{name}lim")()
        if is_first:
            scale = ours.get_scale()
            keys = {"linthresh": ours.get_transform().linthresh} if scale == "symlog" else {}
            getattr(target, f"set_{name}scale")(scale, **keys)
            theirs.set_label_text(
                theirs.get_label_text() or ours.get_label_text() or _shared_label(source, name)
            )
        else:
            both = (*limits, *getattr(target, f"get_{name}lim")())
            both = tuple(end for end in both if end > 0 or theirs.get_scale() != "log")
            limits = (min(both), max(both))[:: 1 if limits[0] < limits[1] else -1]
        if isinstance(ours.get_major_locator(), FixedLocator):  # at the sizes
            axes = [ours] if is_first else [ours, theirs]
            ticks = {
                at: t.get_text()
                for a in axes
                for at, t in zip(a.get_ticklocs(), a.get_ticklabels(), strict=False)
            }
            if ticks:
                theirs.set_ticks(list(ticks), list(ticks.values()))
                theirs.set_minor_locator(NullLocator())
        getattr(target, f"set_{name}lim")(limits)


def _shared_label(axes: Axes, name: str) -> str:
    siblings = getattr(axes, f"get_shared_{name}_axes")().get_siblings(axes)
    return str(max((getattr(other, f"get_{name}label")() for other in siblings), key=len))


def _extend_legend(axes: Axes, figure: Figure, label: str | None) -> None:
    """It keeps what our own legend's title says, and lists a theory once for all the sweeps."""
    earlier = axes.get_legend()
    titles = (legend.get_title().get_text() for legend in figure.legends)
    ours = (title.replace(", and only in the CSV", "") for title in titles)  # there is none here
    remarks = [earlier.get_title().get_text()] if earlier else []
    remarks += [f"{label}: {text}" if label else text for text in ours if text]
    entries = {}
    for handle in axes.get_legend_handles_labels()[0]:
        has_markers = isinstance(handle, Line2D) and handle.get_marker() != "None"
        entries[handle.get_label(), has_markers and handle.get_gid()] = handle
    if entries:
        title = "\n".join(filter(None, remarks)) or None
        axes.legend(
            handles=list(entries.values()), title=title, fontsize="small", title_fontsize="small"
        )


def copy_into(figure: Figure, ax: Axes | Sequence[Axes], label: str | None) -> Figure:
    """One axes gets the first panel, and several get the panels in order."""
    bars = {image.colorbar.ax for axes in figure.axes for image in axes.images if image.colorbar}
    panels = [axes for axes in figure.axes if axes not in bars]
    targets = list(np.ravel(np.array(ax, object)))
    if not (0 < len(targets) <= len(panels) and all(isinstance(t, Axes) for t in targets)):
        raise InputError(f"ax: must be matplotlib axes, and this figure has {len(panels)} panel(s)")
    for source, target in zip(panels, targets, strict=False):
        turn = len(
            {gid for line in target.lines if (gid := line.get_gid() or "").startswith(_GROUP)}
        )
        before = target.get_xlim(), target.get_ylim()
        _copy_lines(source, target, label, turn)
        for image in source.images:
            keys = {
                "extent": image.get_extent(),
                "origin": image.origin,
                "aspect": source.get_aspect(),
            }
            copy = target.imshow(image.get_array(), image.get_cmap(), image.norm, **keys)
            if image.colorbar:
                target.figure.colorbar(copy, ax=target, label=image.colorbar.ax.get_ylabel())
        if turn:
            target.set(xlim=before[0], ylim=before[1])
        _copy_scales(source, target, is_first=not turn)
        if not turn and not target.get_title():
            target.set_title(source.get_title(), fontsize="small")

    _extend_legend(targets[0], figure, label)
    root: Figure = targets[0].get_figure(root=True)
    return root
