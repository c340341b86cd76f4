"""The measured points of a figure. None leaves the picture without a trace."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D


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

    def count_off_scale(self) -> int:
        """Count the points beyond the limits, and hide those that a log scale has no place for.

        The others stay, so that they come into view if a user widens the limits.
        """
        assert self.axes
        inside, placed = self._wanted.copy(), self._wanted.copy()
        for values, axis in zip(self.rows.T, (self.axes.xaxis, self.axes.yaxis), strict=False):
            low, high = sorted(axis.get_view_interval())
            inside &= (low <= values) & (values <= high)
            placed &= (values > 0) | (axis.get_scale() != "log")
        self._show(placed)
        self.shown = inside
        return int((self._wanted & ~inside).sum())


def note_on_lost_points(figure: Figure) -> str:
    """Say how many points are off the scale. Call this once the scales are set."""
    for axes in figure.axes:
        axes.get_xlim(), axes.get_ylim()  # which brings automatic limits up to date
    every = [
        line for axes in figure.axes for line in axes.lines if isinstance(line, MeasuredPoints)
    ]
    lost = sum(series.count_off_scale() for series in every)
    points = "1 point is" if lost == 1 else f"{lost} points are"
    return f"{points} off the scale, and only in the CSV." if lost else ""
