"""Sparing the parser of formulas changes nothing that a reader sees."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg

from cdwsim.figures import style
from cdwsim.figures.lettering import spare_formulas
from cdwsim.figures.render import our_style


def drawn(prepare, scale="linear"):
    with our_style():
        figure = style.new_figure()
        axes = figure.subplots(subplot_kw={"xscale": scale, "yscale": scale})
        axes.plot([0.5, 20], [1e6, 3e7], label="$L$ = 4")
        style.legend(figure)
        canvas = FigureCanvasAgg(figure)
        prepare(figure)
        canvas.draw()
    return axes, np.asarray(canvas.buffer_rgba())


def test_numbers_are_plain_text_unless_their_axis_has_a_factor():
    axes, _ = drawn(spare_formulas)
    assert {"0", "10", "20"} <= {label.get_text() for label in axes.get_xticklabels()}
    assert r"\times\mathdefault{10^{7}}" in axes.yaxis.get_offset_text().get_text()


def test_remembered_formulas_give_the_same_pixels():
    _, plain = drawn(lambda figure: None, "log")
    for _ in range(2):
        np.testing.assert_array_equal(drawn(spare_formulas, "log")[1], plain)
