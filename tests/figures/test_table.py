"""A figure's CSV file holds what it draws, under names that a person can read."""

import csv

import numpy as np
import pytest
from reduced import reduced

import cdwsim
from cdwsim.figures import style
from cdwsim.figures.measured_points import remarks_on_lost_points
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


def test_a_point_off_the_scale_is_in_the_table_and_is_mentioned(tmp_path):
    figure = style.new_figure()
    axes = figure.subplots()
    shown = [True] * 5 + [False]
    style.points(axes, [0, 1, 2, 3, 4, 5], [1, -1, 2, 99, np.nan, 3], 0.1, shown, label="y")
    style.logarithmic(axes, "xy")
    axes.set_ylim(1, 10)
    style.legend(figure)
    zeros, others = remarks_on_lost_points(figure)
    assert zeros.startswith("Points at 0")
    assert others.startswith("2 points are beyond the limits")
    assert not figure.legends[0].get_title().get_text()
    rows = [(row["series"], float(row["x"]), float(row["y"])) for row in rows_of(figure, tmp_path)]
    assert rows == [
        ("y", 2, 2),
        *(("y, not drawn", *xy) for xy in [(0, 1), (1, -1), (3, 99), (5, 3)]),
    ]


@pytest.mark.parametrize(
    ("protocol", "keys", "name"),
    [
        ("threshold", {}, "collapse"),
        ("flat", {}, "collapse"),
        ("flat", {"dim": 2}, "collapse"),
        ("flat", {"model": "full", "lam": 3}, "collapse"),
        ("flat", {"model": "full", "lam": 3}, "polarization"),
    ],
)
def test_the_table_has_every_mean_of_a_curve(tmp_path, protocol, keys, name):
    data = reduced(protocol, {16: 70}, **keys)
    rows = rows_of(cdwsim.plot(data, name), tmp_path)
    means = [row for row in rows if row["panel"] == rows[0]["panel"] and "L = 16" in row["series"]]
    assert len(means) == data.Sigma_mean.size


def observed(values, sizes=(16,)):
    return reduced(
        "measure", dict.fromkeys(sizes, 200), function=lambda alpha: {"y": values(alpha)}
    )


def test_a_negative_entry_keeps_an_array_off_a_log_scale(tmp_path):
    figure = cdwsim.plot(observed(lambda alpha: [alpha[0] - 9, 1, 1e-3, 1e-6]), "y")
    assert figure.axes[0].get_yscale() == "linear"
    assert [row["series"] for row in rows_of(figure, tmp_path)] == ["L = 16 (200)"] * 4


def test_the_fitted_line_is_the_fit_and_carries_its_doubts(tmp_path):
    def values(alpha):
        level, noise = {16: (1, 0.01), 32: (2, 0.02), 64: (6, 6)}[alpha.size]
        return level + noise * alpha[0]

    rows = rows_of(figure := cdwsim.plot(observed(values, (16, 32, 64)), "y"), tmp_path)
    line = [row for row in rows if row["series"].startswith("fitted power")]
    assert line[0]["series"].endswith("†")
    assert figure.caption.endswith("† There is a doubt about the power: poor fit; drifts.")
    assert [float(line[k]["y"]) for k in (0, -1)] == pytest.approx([1, 4], rel=0.01)
