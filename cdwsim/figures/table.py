"""The numbers that a figure draws, as CSV."""

import csv
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure


def write_table(figure: Figure, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["panel", "series", "x", "y"])
        for panel, axes in enumerate(figure.axes, start=1):
            for line in axes.lines:
                table.writerows(
                    [panel, line.get_label(), *xy] for xy in np.asarray(line.get_xydata()).tolist()
                )
