"""Sweeps that share a user's axes: their colours, their markers and their one legend.

A sweep that is alone looks as it does in our own figures. Once there are two, each has a colour and
a marker of its own, and its sizes are shades of that colour, from light to dark.
"""

import re
from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.lines import Line2D

from cdwsim.errors import InputError
from cdwsim.figures import style
from cdwsim.figures.plotting.sheet import LEAST_SIZE
from cdwsim.figures.table import label_along, readable
from cdwsim.figures.tex import for_tex

_HUES = [style.PALETTE[k] for k in (7, 6, 2, 8, 0, 1, 4, 3)]


def _shades(hue: str, n: int) -> list[str]:
    rgb = np.array(to_rgb(hue))
    steps = np.linspace(0.55, -0.5, n) if n > 1 else [0]  # towards white, or towards black
    return [to_hex(tuple(rgb + step * (1 - rgb if step > 0 else rgb))) for step in steps]


def _is_coloured(line: Line2D) -> bool:
    return len(set(to_rgb(line.get_color()))) > 1 or line.get_color() in style.PALETTE


def _has_markers(line: Line2D) -> bool:
    return line.get_marker() != "None"


def sweeps_in(axes: Axes) -> list["DrawnSweep"]:
    return [artist for artist in axes.artists if isinstance(artist, DrawnSweep)]


class _Quantity(NamedTuple):
    """This is what a sweep shows along one axis."""

    label: str
    texts: tuple[str, ...]  # that stand at 0, 1, 2 and so on, if it is no number

    @staticmethod
    def along(panel: Axes, name: str) -> "_Quantity":
        texts = getattr(getattr(panel, f"{name}axis").get_major_formatter(), "texts", ())
        return _Quantity(label_along(panel, name), texts)

    def require_same(self, other: "_Quantity", shown: str) -> None:
        """Refuse another quantity, unless the label `shown` is one that the user has chosen."""
        shorter, longer = sorted([self.texts, other.texts], key=len)
        if longer[: len(shorter)] != shorter or (longer and not shorter):
            cure = "Give both sweeps the same labels in the same order, or separate axes"
            raise InputError(f"ax: its points stand over other labels than this sweep's. {cure}")
        first, second = (readable(one.label).rstrip("†") for one in (self, other))
        if first != second and shown in (self.label, for_tex(self.label)):
            cure = "Use separate axes, or first give this axis a label that suits both"
            raise InputError(f"ax: shows {first!r}, where this figure has {second!r}. {cure}")


class DrawnSweep(Artist):
    """This notes what one sweep has drawn in some axes. Make it before, and `join` it afterwards.

    It is an artist that shows nothing, so that it goes when the axes are cleared.
    """

    def __init__(
        self,
        axes: Axes,
        own: Axes,
        name: str | None,
        has_own_theory: bool,
        spelled: Callable[[str], str],
    ) -> None:
        """`own` is the same panel in a figure of ours. `spelled` makes a text fit for the axes."""
        super().__init__()
        self.set(visible=False, in_layout=False)
        self._quantities = {xy: _Quantity.along(own, xy) for xy in "xy"}
        if own.images and any(sweep._has_a_map for sweep in sweeps_in(axes)):
            raise InputError("ax: has a map already, which this one would cover. Use separate axes")
        self._has_a_map: bool = bool(own.images)
        for earlier, xy in product(sweeps_in(axes), "xy"):
            earlier._quantities[xy].require_same(self._quantities[xy], label_along(axes, xy))
        self._panel, self._name, self._has_own_theory = axes, name, has_own_theory
        self._spelled = spelled
        self._is_named, self._lines = False, list[Line2D]()
        self._earlier_lines, self._earlier_title = set(axes.lines), axes.get_title()
        self._title_font = axes.title.get_fontproperties().copy()
        self._title = self._legend_title = ""
        self._keys: list[Any] | None = None

    def list_in_legend(self, keys: list[Any], title: str) -> None:
        """Have its legend drawn in these axes."""
        self._keys, self._legend_title = keys, self._spelled(title)

    def _all_lines(self) -> list[Line2D]:
        keys = (key for key in self._keys or () if isinstance(key, Line2D))
        return list(dict.fromkeys([*self._lines, *keys]))

    def _series(self) -> list[Line2D]:
        """Return its coloured markers, or its coloured lines if it has no markers."""
        coloured = [line for line in self._all_lines() if _is_coloured(line)]
        return [line for line in coloured if _has_markers(line)] or coloured

    def _own_lines(self) -> list[Line2D]:
        """Return its data and its fits, which a legend lists for each sweep. The rest is theory."""
        series = self._series()
        return [
            line
            for line in self._all_lines()
            if line in series
            or (line.axes and _has_markers(line))
            or re.search(r"fitted|±|\\pm", str(line.get_label()))
        ]

    def _named(self, text: str) -> str:
        return f"{self._name}: {text}" if self._is_named and text else text

    def _take_name(self) -> None:
        if self._name and not self._is_named:
            self._is_named = True
            for line in self._own_lines():
                if not (label := str(line.get_label())).startswith("_"):
                    line.set_label(self._named(label))
            own = self._own_lines()
            if own and self._keys is not None and not set(own) & set(self._keys):
                own[0].set_label(self._name)  # as for one sample, whose own figure needs no legend
                self._keys = [*self._keys, own[0]]

    def _take_look(self, turn: int) -> None:
        series, own, hue = self._series(), self._own_lines(), _HUES[turn % len(_HUES)]
        colours = list(dict.fromkeys(line.get_color() for line in series))
        shades = dict(zip(colours, _shades(hue, len(colours)), strict=False))
        # A marker that only repeats what the colour says is free to say which sweep this is.
        if len({(line.get_color(), line.get_marker()) for line in series}) == len(colours):
            for line in filter(_has_markers, series):
                line.set_marker(style.MARKERS[turn % len(style.MARKERS)])
        for line in self._all_lines():
            colour = line.get_color()
            if line in own or colour in shades or (self._has_own_theory and line.axes):
                if line.get_markerfacecolor() == colour:
                    line.set_markerfacecolor(shades.get(colour, hue))
                line.set_color(shades.get(colour, hue))

    def join(self, heading: str) -> None:
        """Join the sweeps of these axes. One that was given no name goes by its `heading`."""
        axes, earlier = self._panel, sweeps_in(self._panel)
        users_title = "" if self._earlier_title == _title_of(earlier) else self._earlier_title
        self._title = "" if axes.get_title() == users_title else self._spelled(axes.get_title())
        self._lines = [line for line in axes.lines if line not in self._earlier_lines]
        for line in self._all_lines():
            if not (label := str(line.get_label())).startswith("_"):
                line.set_label(self._spelled(label))
        self._take_name()
        self._name = self._name or self._spelled(heading.replace("\n", " "))
        axes.add_artist(self)
        sweeps = sweeps_in(axes)
        for turn, sweep in enumerate(sweeps):
            if earlier and (sweep is self or len(earlier) == 1):
                sweep._take_name()
                sweep._take_look(turn)
        axes.title.set(text=users_title or _title_of(sweeps), fontproperties=self._title_font)
        if self._keys is not None:
            _draw_legend(axes, sweeps)


def _title_of(sweeps: list[DrawnSweep]) -> str:
    """Return the panel's title: once if the sweeps agree on it, and else that of each."""
    if len({sweep._title for sweep in sweeps}) == 1:
        return sweeps[0]._title
    return "\n".join(sweep._named(sweep._title) for sweep in sweeps if sweep._title)


def _draw_legend(axes: Axes, sweeps: list[DrawnSweep]) -> None:
    """List the user's own artists, then each sweep, and then each line of theory once."""
    ours = {artist for sweep in sweeps for artist in (*sweep._lines, *(sweep._keys or ()))}
    handles = [handle for handle in axes.get_legend_handles_labels()[0] if handle not in ours]
    shared: dict[str, Artist] = {}
    for sweep in sweeps:
        own = sweep._own_lines()
        handles += [key for key in sweep._keys or () if key in own]
        for key in (key for key in sweep._keys or () if key not in own):
            if isinstance(key, Line2D) and key.get_label() in shared and sweep._has_own_theory:
                # It stands for lines of several colours.
                key = style.key(str(key.get_label()), color="black", linestyle=key.get_linestyle())
            shared[key.get_label()] = key
    titles = dict.fromkeys(sweep._named(sweep._legend_title) for sweep in sweeps)
    base = mpl.rcParams["font.size"]
    is_sized = mpl.rcParams["legend.fontsize"] != mpl.rcParamsDefault["legend.fontsize"]
    size = mpl.rcParams["legend.fontsize"] if is_sized else max(LEAST_SIZE, 0.85 * base)
    if handles := [*handles, *shared.values()]:
        title = "\n".join(filter(None, titles)) or None
        axes.legend(handles=handles, title=title, fontsize=size, title_fontsize=size)
