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
        """Add error bars to the markers `points`. `y` also has the values that those leave out."""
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
        gaps = np.full_like(y, np.nan)  # which break the line after each bar
        ends = np.column_stack([y - error, y + error, gaps])
        self.set_data(np.repeat(x, 3), ends.ravel())

    def count_off_scale(self) -> tuple[int, int]:
        """Count the points that are 0 on a log scale, and the others that are beyond the limits.

        Those that a log scale has no place for are hidden. The rest stay, so that they come into
        view if a user widens the limits.
        """
        assert self.axes
        inside = self._wanted.copy()  # within the limits
        placed = self._wanted.copy()  # positive along each log scale
        zero = np.zeros_like(self._wanted)
        x, y, _ = self.rows.T
        for values, axis in ((x, self.axes.xaxis), (y, self.axes.yaxis)):
            low, high = sorted(axis.get_view_interval())
            inside &= (low <= values) & (values <= high)
            if axis.get_scale() == "log":
                placed &= values > 0
                largest = np.abs(values[self._wanted]).max(initial=0)
                zero |= np.abs(values) <= ROUNDING * largest
        self._show(placed)
        self.shown = inside
        lost = self._wanted & ~inside
        return int((lost & zero).sum()), int((lost & ~zero).sum())


def count_off_scale(axes: Axes) -> tuple[int, int]:
    """Do as `MeasuredPoints.count_off_scale` does, for all the points of a panel."""
    axes.get_xlim()  # asking for the limits brings automatic ones up to date
    axes.get_ylim()
    counts = [line.count_off_scale() for line in axes.lines if isinstance(line, MeasuredPoints)]
    return sum(zeros for zeros, _ in counts), sum(others for _, others in counts)


def remarks_on_lost_points(figure: Figure) -> list[str]:
    """Return the caption's sentences on the points that the panels do not show."""
    counts = [count_off_scale(axes) for axes in figure.axes]
    remarks = []
    if any(zeros for zeros, _ in counts):
        remarks.append("Points at 0, which a logarithmic axis cannot show, are only in the CSV.")
    names = {1: ["the axes"], 2: ["the upper panel", "the lower panel"]}.get(len(counts))
    for k, (_, others) in enumerate(counts):
        if others:
            points = "One point is" if others == 1 else f"{others} points are"
            panel = names[k] if names else f"panel {k + 1}"
            remarks.append(f"{points} beyond the limits of {panel}, and only in the CSV.")
    return remarks
