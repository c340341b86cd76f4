"""A picture holds no sentence, and its caption is true of what is drawn."""

import re

import numpy as np
import pytest
from journal import assert_fit_for_a_journal
from matplotlib.text import Text
from reduced import reduced

import cdwsim
from cdwsim.figures.catalog import caption_in, figures_of
from cdwsim.figures.render import render
from cdwsim.figures.table import readable
from cdwsim.sweeps.reduction import sweep_of

KINDS = {
    "threshold": {"protocol": "threshold", "method": "records"},
    "still": {"protocol": "threshold", "disorder": {"width": 0.1}},
    "flat": {"protocol": "flat"},
    "statics": {"protocol": "statics"},
    "avalanches": {"protocol": "avalanches"},
    "regions": {"protocol": "regions"},
    "plane": {"protocol": "statics", "dim": 2, "method": "trees"},
    "lattice": {"protocol": "flat", "dim": 2},
    "full": {"protocol": "flat", "model": "full", "lam": 10},
    "hysteresis": {"protocol": "hysteresis"},
    "sliding ring": {"protocol": "sliding"},
    "sliding": {"protocol": "sliding", "dim": 2, "max_rounds": 40},
    "thermal": {"protocol": "thermal", "T": 1e-4, "time": 300},
    "spring": {"protocol": "spring", "dim": 2, "stiffness": 1 / 4},
}


def texts_of(figure):
    return [readable(text.get_text()) for text in figure.findobj(Text) if text.get_text()]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_sentences_are_in_the_caption_and_agree_with_the_picture(kind):
    data = reduced(realizations={8: 64, 16: 64, 32: 64}, **KINDS[kind])
    for declared in figures_of([({}, sweep_of(data))]):
        figure = cdwsim.plot(data, declared.name)
        assert_fit_for_a_journal(figure)
        texts, caption = " | ".join(texts_of(figure)), figure.caption
        assert not re.search(r"\b(is|are|has|cannot|must|only)\b|[a-z]{4}\.( |$)", texts)
        assert ("†" in texts) == ("†" in caption)
        assert "Below" not in caption or len(figure.axes) == 2
        styles = {line.get_linestyle() for axes in figure.axes for line in axes.lines}
        for words, style in {"dashed line": "--", "dotted line": ":"}.items():
            assert words not in caption or style in styles
        assert ("No ring of this sweep" in caption) == (kind == "still")


def test_zeros_are_no_hidden_points():
    caption = cdwsim.plot(cdwsim.simulate("threshold", L=128, n=2000), "collapse").caption
    assert "Points at 0" in caption
    assert "beyond the limits" not in caption


@pytest.mark.parametrize(
    ("keys", "name", "L", "is_the_sweeps"),
    [
        ({"protocol": "spring", "dim": 2, "stiffness": 1 / 4}, "period", 64, False),
        ({"protocol": "spring", "dim": 2, "stiffness": 1 / 4}, "period", 16, True),
        ({"protocol": "regions"}, "merging", 512, False),
        ({"protocol": "statics", "dim": 2}, "threshold_map", 8, True),
    ],
)
def test_a_picture_of_one_sample_names_its_size(keys, name, L, is_the_sweeps):
    figure = cdwsim.plot(reduced(realizations={L: 2}, **keys), name)
    side = figure.axes[0].images[0].get_array().shape[1]
    assert f"realization 0 at L = {side}" in figure.caption
    assert (side == L) == is_the_sweeps == ("not a size of the sweep" not in figure.caption)


def test_beta_is_marked_however_well_it_fits():
    data = reduced("sliding", {32: 64}, dim=2, f=[1 / 64, 1 / 32, 1 / 16, 1 / 8])
    data = data.assign(beta_chi2=data.beta_dof, beta_shift=0)
    figure = cdwsim.plot(data, "collapse")
    assert np.isfinite(data.beta)
    assert figure.legends[0].get_title().get_text().endswith("†")
    assert "doubt about β: its error leaves out the bias" in figure.caption


def test_the_files_of_a_figure_carry_its_caption(tmp_path):
    data, files = reduced("flat", {16: 9}), [tmp_path / "a.png", tmp_path / "a.pdf"]
    render(figures_of([({}, sweep_of(data))])[0], [data], 0, 30, files)
    caption = cdwsim.plot(data, "collapse").caption
    assert caption_in(files[0]) == caption
    assert "The CSV".encode("utf-16-be") in files[1].read_bytes()
