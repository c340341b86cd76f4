"""`cdwsim.plot` draws in a user's own axes, and leaves what is theirs as it was."""

import pickle
from contextlib import nullcontext

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from reduced import reduced

import cdwsim
from cdwsim.figures import style
from cdwsim.figures.measured_points import MeasuredPoints
from cdwsim.figures.render import figure_from
from cdwsim.protocols import declarations

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def threshold():
    return reduced("threshold", {16: 70, 64: 70})


@pytest.fixture
def axes():
    return Figure().subplots()


def curve(values):
    return cdwsim.simulate(
        "measure", 8, 2, function=lambda alpha: {"y": np.ma.masked_invalid(values)}
    )


def markers(axes):
    return [line for line in axes.lines if line.get_marker() != "None"]


def out_of_view(axes):
    points = np.concatenate([line.get_xydata() for line in markers(axes)])
    points = points[np.isfinite(points).all(axis=1)]
    bars = [line for line in axes.lines if isinstance(line, MeasuredPoints)]
    limits = np.sort([axes.get_xlim(), axes.get_ylim()]).T
    beyond = ((points < limits[0]) | (points > limits[1])).any(axis=1).sum()
    return int(beyond) + sum(line.count_off_scale()[1] for line in bars)


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_each_panel_has_its_band_its_labels_and_its_scales(threshold):
    main, lower = Figure().subplots(1, 2)
    assert cdwsim.plot(threshold, "collapse", ax=[main, lower]) is main.figure
    own = cdwsim.plot(threshold, "collapse").axes
    assert len(lower.patches) == 1
    for theirs, ours in zip((main, lower), own, strict=True):
        assert (theirs.get_xlabel(), theirs.get_xscale()) == ("$u = XL$", "log")
        assert (theirs.get_ylabel(), theirs.get_ylim()) == (ours.get_ylabel(), ours.get_ylim())
        np.testing.assert_array_equal(theirs.lines[0].get_xydata(), ours.lines[0].get_xydata())
    assert legend_of(pickle.loads(pickle.dumps(main.figure)).axes[0]) == legend_of(main)


def test_a_panel_is_skipped_with_none_and_too_many_axes_are_refused_untouched(threshold):
    panels = Figure().subplots(3)
    for wrong in (panels, "left", [], [None]):
        with pytest.raises(cdwsim.InputError, match="has 2 panel"):
            cdwsim.plot(threshold, "collapse", ax=wrong)
    assert not any(axes.has_data() for axes in panels)
    cdwsim.plot(threshold, "collapse", ax=[None, panels[0]])
    assert "exact law" in panels[0].get_ylabel()


def test_what_the_user_has_set_stays_through_two_sweeps(threshold, axes):
    axes.set_xscale("log", base=2)
    axes.set_yscale("symlog", linthresh=1e-4)
    axes.set(xlim=(8, 0.5), title="mine", yticks=[1e-3, 0.05])
    axes.set_xlabel("my u", fontsize=20)
    axes.plot([1], [0.9], "s", label="experiment")
    for label in "ab":
        cdwsim.plot(threshold, "collapse", ax=axes, label=label)
    assert (axes.get_xlim(), axes.get_title(), axes.get_xlabel()) == ((8, 0.5), "mine", "my u")
    assert (axes.xaxis.get_transform().base, axes.yaxis.get_transform().linthresh) == (2, 1e-4)
    assert (axes.xaxis.label.get_fontsize(), list(axes.get_yticks())) == (20, [1e-3, 0.05])
    assert axes.get_ylim()[1] > 0.9
    sizes = [f"{label}: $L$ = {L} (70)" for label in "ab" for L in (16, 64)]
    assert legend_of(axes) == ["experiment", *sizes, r"$\Phi(u)$", "1/12", "slope −2"]


POWER, RAMP = np.arange(1, 40.0) ** -3, np.linspace(-3, 1, 9)


@pytest.mark.parametrize("own", [[1.5, 1.7], [-5, 0], [1e-9, 1e4]])
@pytest.mark.parametrize("values", [POWER, RAMP, -POWER], ids=["power", "ramp", "negative"])
def test_the_users_points_stay_in_view_whether_drawn_before_or_after(axes, own, values):
    axes.plot([1, 70], own, "s")
    cdwsim.plot(curve(np.r_[np.nan, values]), "y", ax=axes)
    assert out_of_view(axes) == 0
    axes.plot([500], [1e6], "s")
    assert out_of_view(axes) == 0


@pytest.mark.parametrize("pair", [(POWER, 1e9 * POWER), (POWER, RAMP), (RAMP, POWER + 9)])
def test_a_sweep_stays_in_view_when_another_joins_it_or_shares_its_axis(axes, pair):
    panels = Figure().subplots(1, 2, sharey=True)
    for values, panel in zip(pair, panels, strict=True):
        for target in (axes, panel):
            cdwsim.plot(curve(np.r_[np.nan, values]), "y", ax=target)
    assert [out_of_view(panel) for panel in (axes, *panels)] == [0, 0, 0]


def test_sweeps_differ_in_colour_and_marker_and_their_sizes_in_shade(axes):
    for width in (0.7, 0.8, 0.9):
        data = reduced("flat", {16: 9, 64: 9}, disorder={"width": width})
        cdwsim.plot(data, "collapse", ax=axes)
    looks = [(line.get_marker(), line.get_color()) for line in markers(axes)]
    assert len({colour for _, colour in looks}) == 6
    assert [marker for marker, _ in looks] == list("oo^^ss")
    assert legend_of(axes)[0] == "uniform phases of width 0.7: $L$ = 16 (9)"
    limits = [line.get_color() for line in axes.lines if "Psi(" in line.get_label()]
    assert len(set(limits)) == 3  # since each disorder has a limit of its own
    axes.clear()
    cdwsim.plot(data, "collapse", ax=axes)
    assert legend_of(axes)[0] == "$L$ = 16 (9)"


@pytest.mark.parametrize(
    ("settings", "font"),
    [({}, ("STIXGeneral", "stix")), ({"font.family": "monospace"}, ("monospace", "dejavusans"))],
)
def test_the_font_is_ours_unless_the_user_has_chosen_one(threshold, settings, font):
    with mpl.rc_context(settings):
        axes = Figure(figsize=(2, 2)).subplots()
        cdwsim.plot(threshold, "collapse", ax=axes)
        axes.figure.set_size_inches(12, 12)  # which brings more ticks
        axes.figure.draw_without_rendering()
    texts = [text for text in axes.findobj(Text) if text.get_text()]
    assert {(*text.get_fontfamily(), text.get_math_fontfamily()) for text in texts} == {font}


def test_a_map_brings_its_colour_bar(axes):
    cdwsim.plot(reduced("statics", {8: 2}, dim=2), "threshold_map", ax=axes)
    assert axes.images[0].colorbar.ax.get_ylabel() == "$m^+$"
    assert len(axes.figure.axes) == 2


def test_a_drawing_function_that_makes_its_own_figure_is_refused(monkeypatch):
    monkeypatch.setattr("cdwsim.figures.flat.collapse", lambda seed: Figure())
    declared = declarations.Figure("cdwsim.figures.flat:collapse", "", "")
    with pytest.raises(cdwsim.InputError, match=r"collapse must return .* `style\.new_figure`"):
        figure_from(declared, [], 0)


def test_another_quantity_is_refused_untouched_unless_the_user_has_named_the_axes(threshold, axes):
    flat = reduced("flat", {16: 9})
    cdwsim.plot(threshold, "collapse", ax=axes)
    cdwsim.plot(threshold, "figure-5", ax=axes)
    before = list(axes.lines)
    with pytest.raises(cdwsim.InputError, match=r"shows 'u = XL', where this figure has 'v = X"):
        cdwsim.plot(flat, "collapse", ax=axes)
    axes.set_xlabel("scaled distance")
    with pytest.raises(cdwsim.InputError, match="shows 'E Σ"):
        cdwsim.plot(flat, "collapse", ax=axes)
    assert list(axes.lines) == before
    axes.set_ylabel("scaled response")
    cdwsim.plot(flat, "collapse", ax=axes)
    assert len(axes.lines) > len(before)


MANY = [f"site {k}" for k in range(30)]  # of which only every third gets a tick


@pytest.mark.parametrize(
    ("first", "second", "are_alike"),
    [
        ("abc", "abc", True),
        ("ab", "abc", True),
        ("abc", "bc", False),
        ("abc", "cba", False),
        ("abc", [0, 1, 2], False),
        (MANY, [MANY[0], MANY[2], MANY[1], *MANY[3:]], False),
    ],
)
def test_no_point_stands_over_another_sweeps_text(axes, first, second, are_alike):
    def draw(labels):
        series = pd.Series(np.arange(len(labels)) + 1.0, list(labels))
        block = cdwsim.simulate("measure", 8, 2, function=lambda alpha: {"y": series})
        cdwsim.plot(block, "y", ax=axes)

    draw(first)
    with nullcontext() if are_alike else pytest.raises(cdwsim.InputError, match="other labels"):
        draw(second)


def test_a_drawing_function_from_outside_gets_the_axes_too(axes, monkeypatch):
    def drawer(data):
        figure = style.new_figure(data)
        style.points(figure.add_subplot(), data.L, data.Sigma_mean[:, 0])
        figure.axes[0].set_ylabel("all jumps")
        return figure

    monkeypatch.setattr("cdwsim.figures.flat.collapse", drawer)
    cdwsim.plot(reduced("flat", {16: 9, 32: 9}), "collapse", ax=axes)
    assert (axes.lines[0].get_xdata().tolist(), axes.get_ylabel()) == ([16, 32], "all jumps")


def test_a_map_from_outside_brings_its_colour_bar_with_no_warning(axes, monkeypatch):
    def drawer(data):
        figure = style.new_figure(data)
        figure.colorbar(figure.subplots().imshow(np.eye(3)), label="mine")
        return figure

    monkeypatch.setattr("cdwsim.figures.flat.collapse", drawer)
    cdwsim.plot(reduced("flat", {16: 9}), "collapse", ax=axes)
    assert [panel.get_ylabel() for panel in axes.figure.axes] == ["", "mine"]
