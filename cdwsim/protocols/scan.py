"""A config's sweep, in which a list for some keys stands for one sweep at each value."""

import itertools
import json
import math
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

from pydantic import PlainValidator, TypeAdapter

from cdwsim.errors import FunctionError
from cdwsim.inputs.validation import fault
from cdwsim.inputs.values import meant, real
from cdwsim.protocols.declarations import Trial
from cdwsim.protocols.protocol import Protocol
from cdwsim.protocols.registry import Sweep
from cdwsim.samples.own import surprises_in

MAX_POINTS = 100
Place = tuple[str, ...]  # the keys that lead to a value
_TAKEN = {"x", "realization", "results", "sweep"}  # in a dataset, or by `load`


@dataclass(frozen=True)
class Scan:
    """A sweep with no list is a scan with no axes and one point."""

    axes: dict[str, list[Any]]  # the values along each dimension that the dataset gains
    places: list[Place]  # of each axis, among the sweep's keys
    points: list[Protocol]  # the last axis runs fastest
    surprises: tuple[str, ...] = ()  # in its parameters, as they were typed

    @property
    def realizations(self) -> dict[int, int]:
        return self.points[0].realizations

    def coordinates(self) -> list[dict[str, Any]]:
        """Of each point."""
        return coordinates_of(self.axes)

    def settings(self) -> dict[str, Any]:
        keys = self.points[0].settings()
        for place, values in zip(self.places, self.axes.values(), strict=True):
            keys = _with(keys, place, values)
        return keys

    def after(self, trials: list[Trial]) -> Self:
        """The scan, knowing the names that its function returns. Its axes keep clear of those."""
        points = [point.after(trial) for point, trial in zip(self.points, trials, strict=True)]
        axes = dict(zip(_names_of_axes(self.places, points), self.axes.values(), strict=True))
        return replace(self, axes=axes, points=points)

    def warnings(self) -> list[str]:
        return list(self.surprises) + [
            f"the name {place[-1]} is taken, so that list lies along the dimension {name}"
            for name, place in zip(self.axes, self.places, strict=True)
            if name != place[-1]
        ]


def _names_of_axes(places: list[Place], points: list[Protocol]) -> list[str]:
    """Each is named as its key, or by all the keys that lead to it if that name is taken."""
    names: dict[Place, str] = {}

    def is_taken(name: str) -> bool:
        return name in (*_TAKEN, *names.values()) or any(p.has_variable(name) for p in points)

    for place in sorted(places, key=lambda place: "parameters" in place):
        name = place[-1]
        if is_taken(name):
            name = "_".join(place)
        while is_taken(name):
            name += "_"
        names[place] = name
    return [names[place] for place in places]


def coordinates_of(axes: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def label_of(coordinates: dict[str, Any]) -> str:
    """
    >>> label_of({"lam": 5.0, "kind": "a"})
    'λ = 5, kind = a'
    """
    texts = {dim: f"{v:.12g}" if isinstance(v, float) else str(v) for dim, v in coordinates.items()}
    return ", ".join(f"{'λ' if dim == 'lam' else dim} = {text}" for dim, text in texts.items())


def _with(keys: dict[str, Any], place: Place, value: Any) -> dict[str, Any]:
    return keys | {place[0]: _with(keys[place[0]], place[1:], value) if place[1:] else value}


def _lists_in(keys: Any, place: Place = ()) -> dict[Place, list[Any]]:
    """Those that are scanned, which are not all: `u` and `histogram_u` are lists by nature."""
    if isinstance(keys, list | tuple):
        is_scanned = place in (("lam",), ("disorder", "width")) or place[-2:-1] == ("parameters",)
        return {place: list(keys)} if is_scanned else {}
    if isinstance(keys, dict) and "parameters" not in place[:-1]:
        found = (_lists_in(keys[key], (*place, key)) for key in sorted(keys, key=str))
        return {where: values for lists in found for where, values in lists.items()}
    return {}


def _axis(place: Place, typed: list[Any]) -> list[Any]:
    """Its values in a fixed order, so that reordering the list reruns nothing."""
    try:
        values = meant(typed) if "parameters" in place else [real(value) for value in typed]
    except ValueError as error:
        raise fault(".".join(place), str(error)) from None
    if not values or any(a == b for a, b in itertools.combinations(values, 2)):
        raise fault(".".join(place), "a list to scan needs at least one value, and none twice")
    are_numbers = all(isinstance(value, int | float) for value in values)
    return sorted(values, key=None if are_numbers else json.dumps)


def _scan_from(keys: Any) -> Scan:
    lists = _lists_in(keys)
    if math.prod(map(len, lists.values())) > MAX_POINTS:
        raise ValueError(f"its lists make more than the limit of {MAX_POINTS} points")
    surprises = tuple(dict.fromkeys(surprises_in(keys))) if isinstance(keys, dict) else ()
    columns = {place: _axis(place, typed) for place, typed in lists.items()}
    points = []
    for values in itertools.product(*columns.values()):
        for place, value in zip(columns, values, strict=True):
            keys = _with(keys, place, value)
        points.append(TypeAdapter(Sweep).validate_python(keys))
        for key, function in points[-1].functions().items():
            try:
                _ = function.digest  # reads its file now, so that all of a run sees one version
            except FunctionError as error:
                raise fault(key, str(error)) from None

    names = _names_of_axes(list(columns), points)
    return Scan(dict(zip(names, columns.values(), strict=True)), list(columns), points, surprises)


AnyScan = Annotated[Scan, PlainValidator(_scan_from)]
