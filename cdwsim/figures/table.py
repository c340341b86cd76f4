"""The numbers behind a figure, as CSV: a row for each point, named in plain text."""

import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cdwsim.figures.measured_points import MeasuredPoints
from cdwsim.protocols.declarations import text_cell

_SYMBOLS = {
    "Sigma": "Σ", "Phi": "Φ", "Psi": "Ψ", "lambda": "λ", "eta": "η", "gamma": "γ", "delta": "δ",
    "sigma": "σ", "pi": "π", "xi": "ξ", "nu": "ν", "zeta": "ζ", "alpha": "α", "sqrt": "√",
    "tau": "τ", "to": "→", "infty": "∞", "propto": "∝", "mathrm": "", "ln": " ln",
    "kappa": "κ", "leq": "≤", "beta": "β", "psi": "ψ",
    "rho": "ρ", "ell": "ℓ", "bar": "mean ", ",": " ", ";": " ",
}  # fmt: skip


def readable(label: str) -> str:
    r"""Return a label with its formulas in plain text.

    >>> readable(r"$\mathrm{E}\,\Sigma\,/\,L^{3/2}$ in \$")
    'E Σ / L^(3/2) in $'
    """

    def symbol(command: re.Match[str]) -> str:
        return _SYMBOLS.get(command[1], command[1])

    def formula(match: re.Match[str]) -> str:
        text = re.sub(r"\\([A-Za-z]+|.)", symbol, match[1])
        text = re.sub(r"(?<!√)\{(\w*)\}", r"\1", text)  # one word needs no brackets, but in a root
        return text.replace("{", "(").replace("}", ")")

    text = re.sub(r"(?<!\\)\$(.*?)\$", formula, label).replace(r"\$", "$")
    return " ".join(text.split())


def label_along(axes: Axes, name: str) -> str:
    """Return the label of x or of y. A shared axis has its label on only one panel."""
    siblings = getattr(axes, f"get_shared_{name}_axes")().get_siblings(axes)
    return max((str(getattr(other, f"get_{name}label")()) for other in siblings), key=len)


def _name_of(axes: Axes) -> str:
    """Name a panel by its title and its labels."""
    x, y = label_along(axes, "x"), label_along(axes, "y")
    title = axes.get_title("left") or axes.get_title()
    name = f"{y or 'y'} against {x or 'x'}"
    return readable(f"{title}: {name}" if title else name)


def _series_of(artist: Any, fallback: str) -> str:
    """Name an artist's rows by its label, even if a leading _ keeps that out of the legend."""
    label = artist.get_label()
    is_unlabelled = re.fullmatch(r"(_child\d+)?", label)  # matplotlib's own name for such a line
    return fallback if is_unlabelled else readable(label.removeprefix("_"))


def _lines(axes: Axes) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each line's name, and its x, y and stderr.

    A rule across the panel has only x or only y.
    """
    measured = {line.points: line for line in axes.lines if isinstance(line, MeasuredPoints)}
    lines = [line for line in axes.lines if not isinstance(line, MeasuredPoints)]
    for number, line in enumerate(lines, 1):
        name = _series_of(line, f"line {number}")
        xy = np.asarray(line.get_xydata())
        is_horizontal_rule = line.get_transform() is axes.get_yaxis_transform()
        is_vertical_rule = line.get_transform() is axes.get_xaxis_transform()
        if line in measured:
            rows, shown = measured[line].rows, measured[line].shown
            known = np.isfinite(rows[:, :2]).all(axis=1)
            yield name, rows[shown]
            yield f"{name}, not drawn", rows[known & ~shown]
        elif not (is_horizontal_rule or is_vertical_rule):
            rows = np.column_stack([xy, np.full(len(xy), np.nan)])
            yield name, rows[np.isfinite(xy).all(axis=1)]
        elif _series_of(line, ""):  # a rule with no label only guides the eye
            x, y = xy[0]
            row = [np.nan, y, np.nan] if is_horizontal_rule else [x, np.nan, np.nan]
            yield name, np.array([row])


def _maps(axes: Axes) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each map's name, and the x, y, no stderr and value of the centre of each pixel."""
    for image in axes.images:
        z: np.ndarray = np.ma.filled(np.ma.asarray(image.get_array(), float), np.nan)
        if z.ndim == 2:  # else it is a picture, of colours and not of numbers
            left, right, bottom, top = image.get_extent()
            first, last = (top, bottom) if image.origin == "upper" else (bottom, top)
            row, column = np.nonzero(np.isfinite(z))
            x = left + (column + 0.5) * ((right - left) / z.shape[1])
            y = first + (row + 0.5) * ((last - first) / z.shape[0])
            stderr = np.full_like(x, np.nan)
            yield _series_of(image, "map"), np.column_stack([x, y, stderr, z[row, column]])


def write_table(figure: Figure, path: Path) -> None:
    """Write the figure's table. One with a map has the column `value` too, for the colours."""
    panels: list[Any] = [panel for axes in figure.axes for panel in (axes, *axes.child_axes)]
    columns = ["panel", "series", "x", "y", "stderr"]
    if any(panel.images for panel in panels):
        columns.append("value")
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(columns)
        for panel in panels:
            for series, rows in (*_lines(panel), *_maps(panel)):
                names = text_cell(_name_of(panel)), text_cell(series)
                blank = [""] * (len(columns) - len(names) - rows.shape[1])
                for row in rows.tolist():
                    numbers = [value if math.isfinite(value) else "" for value in row]
                    table.writerow([*names, *numbers, *blank])
