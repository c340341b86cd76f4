"""What a journal asks of a figure: capitals and digits of 2 mm, and lines of 0.5 pt."""

from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.spines import Spine
from matplotlib.text import Text
from matplotlib.textpath import TextPath


def assert_fit_for_a_journal(figure):
    fonts = {text.get_fontproperties() for text in figure.findobj(Text) if text.get_text()}
    for font in fonts:
        for letter in "1L":
            assert TextPath((0, 0), letter, prop=font).get_extents().height * 25.4 / 72 >= 2
    for line in figure.findobj(Line2D):
        assert line.get_linestyle() == "None" or line.get_linewidth() >= 0.5
        assert line.get_marker() == "None" or line.get_markeredgewidth() >= 0.5
    for lines in figure.findobj(LineCollection):
        assert not lines.get_segments() or min(lines.get_linewidth()) >= 0.5
    assert all(spine.get_linewidth() >= 0.5 for spine in figure.findobj(Spine))
