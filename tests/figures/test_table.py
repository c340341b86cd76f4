"""A figure's CSV file holds what it draws, under names that a person can read."""

import csv

import numpy as np
import pytest
from reduced import reduced

import cdwsim
from cdwsim.figures import style
from cdwsim.figures.table import write_table


def rows_of(figure, folder):
    write_table(figure, folder / "figure.csv")
    with (folder / "figure.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_rows_of_a_collapse_are_the_means_and_errors_of_the_dataset(tmp_path):
    data = reduced("threshold", {64: 300}, u=[1, 4, 16])
    rows = rows_of(cdwsim.plot(data, "collapse"), tmp_path)
    assert list(rows[0]) == ["panel", "series", "x", "y", "stderr"]
    assert not any(mark in row["panel"] + row["series"] for row in rows for mark in "$\\_{")
    assert rows[0]["panel"] == "E Σ / L^2 against u = XL"
    drawn = [row for row in rows if row["series"] == "L = 64 (300)"]
    ring = data.sel(L=64, u=[1, 4, 16])
    for column, values in (("x", ring.u), ("y", ring.s_mean), ("stderr", ring.s_stderr)):
        assert [float(row[column]) for row in drawn[:3]] == values.values.tolist()
    assert "exact law" in drawn[3]["panel"]
    assert [(r["x"], float(r["y"])) for r in rows if r["series"] == "1/12"] == [("", 1 / 12)]


@pytest.mark.parametrize(
    ("name", "cell"), [("=1+1", "'=1+1"), ("@a", "'@a"), ("<b>$x$", "<b>$x$"), ("{{x}}", "{{x}}")]
)
def test_names_stay_text_and_negative_numbers_stay_numbers(tmp_path, name, cell):
    figure = style.new_figure()
    axes = figure.subplots()
    style.points(axes, [1], [-2], [0.5], label=style.user_text(name))
    axes.set(xlabel="$L$", ylabel=style.user_text(name))
    (row,) = rows_of(figure, tmp_path)
    assert list(row.values()) == [f"{cell} against L", cell, "1.0", "-2.0", "0.5"]


@pytest.mark.parametrize("origin", ["lower", "upper"])
def test_a_map_has_a_row_for_each_pixel(tmp_path, origin):
    figure, z = style.new_figure(), np.arange(6.0).reshape(2, 3)
    figure.colorbar(figure.subplots().imshow(z, origin=origin))
    rows = [[float(row[k]) for k in ("y", "x", "value")] for row in rows_of(figure, tmp_path)]
    assert rows == [[i, j, z[i, j]] for i, j in np.ndindex(z.shape)]
