"""The measured points of a figure. None leaves the picture without a trace."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

ROUNDING = 1e-20  # of the largest value; anything less is 0, as is a spectrum at k = 0


class MeasuredPoints(Line2D):
    """This holds all the numbers behind a line of markers, whether they are drawn or not.

    As an artist it is their error bars, in one broken line, which is quick to draw.
    """

    def __init__(self, points: Line2D, y: Any, stderr: Any, with_bars: Any = slice(None)) -> None:
        """`y` also has the values that `points` leaves out."""
        super().__init__([], [], color=points.get_color(), linewidth=0.6)
        x, drawn = np.asarray(points.get_xydata()).T
        self.points, self._with_bars = points, with_bars
        self.rows = np.column_stack(np.broadcast_arrays(x, y, stderr)).astype(float)
        self._wanted = np.isfinite(x + drawn)
        self._show(self._wanted)

    def _show(self, shown: np.ndarray) -> None:
        self.shown = shown
        rows = np.where(shown[:, None], self.rows, np.nan)
        self.points.set_ydata(rows[:, 1])
        x, y, error = rows[self._with_bars].T
        ends = np.column_stack([y - error, y + error, np.full_like(y, np.nan)])
        self.set_data(np.repeat(x, 3), ends.ravel())

    def count_off_scale(self) -> tuple[int, int]:
        """Count the points that are 0 on a log scale, and the others that are beyond the limits.

        Those that a log scale has no place for are hidden. The rest stay, so that they come into
        view if a user widens the limits.
        """
        assert self.axes
        inside, placed, zero = self._wanted.copy(), self._wanted.copy(), np.zeros_like(self._wanted)
        for values, axis in zip(self.rows.T, (self.axes.xaxis, self.axes.yaxis), strict=False):
            low, high = sorted(axis.get_view_interval())
            inside &= (low <= values) & (values <= high)
            if axis.get_scale() == "log":
                placed &= values > 0
                zero |= np.abs(values) <= ROUNDING * np.abs(values[self._wanted]).max(initial=0)
        self._show(placed)
        self.shown = inside
        lost = self._wanted & ~inside
        return int((lost & zero).sum()), int((lost & ~zero).sum())


def count_off_scale(axes: Axes) -> tuple[int, int]:
    """Do as `MeasuredPoints.count_off_scale` does, for all the points of a panel."""
    axes.get_xlim(), axes.get_ylim()  # which brings automatic limits up to date
    counts = [own.count_off_scale() for own in axes.lines if isinstance(own, MeasuredPoints)]
    return sum(zeros for zeros, _ in counts), sum(others for _, others in counts)


def remarks_on_lost_points(figure: Figure) -> list[str]:
    """Return the caption's sentences on the points that the panels do not show."""
    counts, remarks = [count_off_scale(axes) for axes in figure.axes], []
    if any(zeros for zeros, _ in counts):
        remarks.append("Points at 0, which a logarithmic axis cannot show, are only in the CSV.")
    names = {1: ["the axes"], 2: ["the upper panel", "the lower panel"]}.get(len(counts))
    for k, (_, others) in enumerate(counts):
        if others:
            points = "One point is" if others == 1 else f"{others} points are"
            panel = names[k] if names else f"panel {k + 1}"
            remarks.append(f"{points} beyond the limits of {panel}, and only in the CSV.")
    return remarks
