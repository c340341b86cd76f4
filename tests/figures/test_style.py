"""Figures fit a journal's column, keep their look, and tell their sizes apart."""

import io
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.text import Text
from reduced import reduced

import cdwsim
from cdwsim.figures import style
from cdwsim.figures.measured_points import count_off_scale


@pytest.fixture(scope="module")
def threshold():
    return reduced("threshold", {2**k: 200 for k in range(7, 18, 2)}, method="records")


@pytest.mark.parametrize(
    "sizes",
    [
        [2**k for k in range(3, 12)],
        [4**k for k in range(2, 10)],
        [32**k for k in range(1, 7)],
        [10**k for k in range(1, 6)],
        [48, 64, 96, 128, 192],
    ],
)
def test_the_sizes_of_a_sweep_differ_in_colour_and_neighbours_in_marker(sizes):
    assert len({style.colour(L) for L in sizes}) == len(sizes)
    assert all(style.marker(a) != style.marker(b) for a, b in pairwise(sizes))


@pytest.mark.parametrize(
    "name", ["collapse", "distribution", "total_size", "avalanches", "figure-5", "figure-6"]
)
def test_a_figure_fits_a_column_with_its_legend_off_the_data(threshold, name):
    figure = cdwsim.plot(threshold, name)
    box, (legend,) = figure.get_tightbbox(), figure.legends
    assert 0 <= box.x0 < box.x1 <= figure.get_figwidth() == 3.4
    assert 0 <= box.y0 < box.y1 <= figure.get_figheight()
    assert min(text.get_fontsize() for text in figure.findobj(Text)) >= 8.6
    assert not any(legend.get_window_extent().overlaps(a.get_tightbbox()) for a in figure.axes)


def test_the_look_survives_resizing_and_saving_outside_our_style(threshold):
    figure, file = cdwsim.plot(threshold, "collapse"), io.BytesIO()
    figure.set_size_inches(7, 9)
    figure.savefig(file, format="pdf")
    assert b"STIX" in file.getvalue()
    assert b"DejaVu" not in file.getvalue()
    assert b"/Type3" not in file.getvalue()
    assert "exact law" in figure.axes[1].get_ylabel()


@pytest.mark.parametrize(
    ("y", "scale"),
    [
        ([1, 10, 100], "log"),
        ([-1, -10, -100], "symlog"),
        ([-1, 0, 9], "linear"),
        ([2, 2], "linear"),
    ],
)
def test_the_data_chooses_the_scale_and_stays_in_view(y, scale):
    axes = style.new_figure().subplots()
    style.points(axes, range(len(y)), y)
    style.scale_for(axes, np.array(y))
    assert axes.get_yscale() == scale
    assert axes.get_ylim()[0] < min(y) <= max(y) < axes.get_ylim()[1]


@pytest.mark.parametrize("first", [0, 1e-28])
def test_the_empty_first_entry_of_a_spectrum_does_not_stretch_the_axes(first):
    axes, k = style.new_figure().subplots(), np.arange(10**5)
    spectrum = np.r_[first, 1 / k[1:] ** 2]
    style.curves(axes, [(k, spectrum, spectrum / 10, {})], "index")
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert 1e-11 < axes.get_ylim()[0] < 1e-10
    assert axes.get_xlabel() == "index"
    assert count_off_scale(axes) == (1, 0)


@pytest.mark.parametrize("low", [1, 1.2, 2.3, 9])
def test_a_logarithmic_axis_has_at_least_two_labelled_ticks(low):
    axes = style.new_figure().subplots()
    for high in low * np.geomspace(1.1, 1000, 40):
        axes.set(yscale="log", ylim=(low, high))
        style.logarithmic_ticks(axes.yaxis)
        assert sum(low <= tick <= high for tick in axes.get_yticks()) >= 2, high
