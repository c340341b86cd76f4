"""One axis of a user's axes, whose own settings and contents outlast our drawing."""

from collections.abc import Callable
from typing import Any
from weakref import WeakSet

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, NullLocator

from cdwsim.figures.plotting.overlay import sweeps_in
from cdwsim.figures.style import logarithmic_ticks
from cdwsim.figures.table import label_along

_TICKERS = {  # each with the flag by which matplotlib tells that nobody has set it
    "major_locator": "isDefault_majloc",
    "minor_locator": "isDefault_minloc",
    "major_formatter": "isDefault_majfmt",
    "minor_formatter": "isDefault_minfmt",
}
_OUR_TICKERS: WeakSet[Any] = WeakSet()  # which an earlier sweep has left in some axes


def _siblings(axes: Axes, name: str) -> list[Axes]:
    return list(getattr(axes, f"get_shared_{name}_axes")().get_siblings(axes))


def _scale_of(axis: Axis) -> dict[str, Any]:
    """Return the arguments of `set_xscale` that would give this scale again."""
    name, forward = axis.get_scale(), axis.get_transform()
    if name.startswith("function"):
        return {"value": "function", "functions": (forward.transform, forward.inverted().transform)}
    keys = ("base", "linthresh", "linscale", "linear_width")
    return {"value": name} | {key: getattr(forward, key) for key in keys if hasattr(forward, key)}


def _named_ticks(axis: Axis) -> dict[float, str]:
    """Return the ticks that were placed one by one, as at the sizes of a sweep."""
    if not isinstance(axis.get_major_locator(), FixedLocator):
        return {}
    places = list(axis.get_majorticklocs())
    return dict(zip(places, axis.get_major_formatter().format_ticks(places), strict=True))


def _name_ticks(axis: Axis, ticks: dict[float, str]) -> None:
    axis.set_ticks(sorted(ticks), [ticks[place] for place in sorted(ticks)])
    axis.set_minor_locator(NullLocator())


class UsersAxis:
    """This notes how an axis is before we draw, and afterwards reconciles that with our drawing.

    What the user has set stays: the label, the scale, the ticks and the limits. Whatever was in
    view, here or in axes that share this axis, stays in view. The rest is as in `own`, which is the
    same panel in a figure of ours.
    """

    def __init__(self, axes: Axes, own: Axes, name: str, spelled: Callable[[str], str]) -> None:
        self._axes, self._name, self._own = axes, name, getattr(own, f"{name}axis")
        self._has_a_sweep = any(map(sweeps_in, _siblings(axes, name)))
        self._axis = axis = getattr(axes, f"{name}axis")
        axis.get_ticklabels(which="both")  # ticks are made on first use, in the style of that time
        self._label = axis.get_label_text() or spelled(label_along(own, name))
        self._label_font = axis.label.get_fontproperties().copy()
        self._scale, self._limits = _scale_of(axis), self._call("get_{}lim")
        self._is_fixed = not self._call("get_autoscale{}_on")
        self._own_limits = getattr(own, f"get_{name}lim")()
        self._is_empty = not any(other.has_data() for other in _siblings(axes, name))
        self._least = min(self._limits) if self._is_fixed else self._least_value()
        own_ticks = {place: spelled(text) for place, text in _named_ticks(self._own).items()}
        self._ticks = _named_ticks(axis) | own_ticks
        self._users_tickers = {
            kind: ticker
            for kind, ticker in self._tickers().items()
            if not getattr(axis, _TICKERS[kind]) and ticker not in _OUR_TICKERS
        }

    def _call(self, method: str, *arguments: Any, **options: Any) -> Any:
        return getattr(self._axes, method.format(self._name))(*arguments, **options)

    def _tickers(self) -> dict[str, Any]:
        return {kind: getattr(self._axis, f"get_{kind}")() for kind in _TICKERS}

    def _least_value(self) -> float:
        boxes = (other.dataLim for other in _siblings(self._axes, self._name))
        return float(min(getattr(box, f"{self._name}0") for box in boxes))

    def _chosen_scale(self, drawn: dict[str, Any]) -> dict[str, Any]:
        """Keep an earlier scale unless it is linear, but let no log scale of ours hide data."""
        linear = {"value": "linear"}
        if self._scale == linear:
            return linear if drawn["value"] == "log" and self._least <= 0 else drawn
        would_hide = self._scale["value"] == "log" != drawn["value"] and self._least_value() < 0
        return linear if would_hide and self._has_a_sweep and not self._is_fixed else self._scale

    def _chosen_limits(self, drawn: dict[str, Any], scale: dict[str, Any]) -> tuple[float, float]:
        if self._is_fixed:
            return self._limits
        ends = [*self._own_limits] if scale == drawn else []
        is_inverted = any(low > high for low, high in (self._own_limits, self._limits))
        if not self._is_empty and scale == self._scale:
            ends += self._limits
        is_shared = len(_siblings(self._axes, self._name)) > 1
        if is_shared or scale != drawn or not (self._is_empty or scale == self._scale):
            self._axes.autoscale(axis=self._name)  # type: ignore[arg-type]
            ends += self._call("get_{}lim")
        return (max(ends), min(ends)) if is_inverted else (min(ends), max(ends))

    def settle(self) -> None:
        axis, ticks, drawn = self._axis, self._ticks, _scale_of(self._own)
        if (scale := self._chosen_scale(drawn)) != _scale_of(axis):
            self._call("set_{}scale", **scale)
        limits = self._chosen_limits(drawn, scale)
        if ticks and "major_locator" not in self._users_tickers:
            _name_ticks(axis, ticks)
        self._call("set_{}lim", limits, auto=not self._is_fixed)
        if not ticks and scale == {"value": "log", "base": 10}:
            logarithmic_ticks(axis)
        _OUR_TICKERS.update(set(self._tickers().values()) - set(self._users_tickers.values()))
        axis.set(**self._users_tickers)
        axis.set_label_text(self._label)
        axis.label.set_fontproperties(self._label_font)
