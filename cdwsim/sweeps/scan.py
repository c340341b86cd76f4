"""A config's sweep, in which a list for a key stands for one sweep at each of its values.

Any key can be scanned, at any depth, unless it is marked `UNSCANNED` or its own value is a list.
"""

import functools
import itertools
import json
import math
import operator
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from types import UnionType
from typing import Annotated, Any, Self, Union, get_args, get_origin

from pydantic import BaseModel, PlainValidator, TypeAdapter
from pydantic.fields import FieldInfo

from cdwsim.errors import FunctionError
from cdwsim.inputs.names import full_name, refusal_of
from cdwsim.inputs.validation import fault
from cdwsim.inputs.values import in_a_path
from cdwsim.protocols.declarations import Trial
from cdwsim.protocols.keys import UNSCANNED
from cdwsim.protocols.protocol import Protocol
from cdwsim.protocols.registry import Sweep, protocol_for
from cdwsim.samples.names import SYMBOLS
from cdwsim.sweeps.outputs import require_same_kinds

MAX_POINTS = 100
_NO_AXIS = "a list to scan needs at least one value, and none twice"
Place = tuple[str, ...]  # the keys that lead to a value
_TAKEN = {"x", "realization", "results", "sweep"}  # in a dataset, or by `load`


@dataclass(frozen=True)
class Scan:
    """A sweep with no list is a scan with no axes and one point."""

    axes: dict[str, list[Any]]  # the values along each dimension that the dataset gains
    places: list[Place]  # of each axis, among the sweep's keys
    points: list[Protocol]  # the last axis runs fastest

    @property
    def realizations(self) -> dict[int, int]:
        return self.points[0].realizations

    def coordinates(self) -> list[dict[str, Any]]:
        """Return the values of the axes at each point."""
        return coordinates_of(self.axes)

    def settings(self, filled_in: bool = False) -> dict[str, Any]:
        """Return its keys as plain data. `filled_in` adds what the unset ones stand for."""
        keys = self.points[0].settings() | (self.points[0].implied() if filled_in else {})
        for place, values in zip(self.places, self.axes.values(), strict=True):
            keys = _with(keys, place, values)
        return keys

    def with_trials(self, trials: list[Trial]) -> Self:
        """Return the scan with the trial of each point.

        The trials show which names its function returns, and the axes keep clear of those.
        """
        outputs = zip(map(label_of, self.coordinates()), trials, strict=True)
        require_same_kinds(self.points[0], {at: t.outputs for at, t in outputs}, may_lack=True)
        points = [point.with_trial(trial) for point, trial in zip(self.points, trials, strict=True)]
        axes = dict(zip(_names_of_axes(self.places, points), self.axes.values(), strict=True))
        return replace(self, axes=axes, points=points)


def _names_of_axes(places: list[Place], points: list[Protocol]) -> list[str]:
    """Name each axis as its key. If that cannot be, name it by all the keys that lead to it."""
    names: dict[Place, str] = {}

    def is_taken(name: str) -> bool:
        return name in (*_TAKEN, *names.values()) or any(p.has_variable(name) for p in points)

    for place in sorted(places, key=lambda place: "parameters" in place):
        name = place[-1]
        if is_taken(name) or refusal_of(name):
            name = full_name(place)
        while is_taken(name):
            name += "_"
        names[place] = name
    return [names[place] for place in places]


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def labels_along(values: list[Any]) -> list[Any]:
    """Return the labels of an axis: numbers if one type holds all its values exactly, or texts.

    >>> labels_along([1, 0.5]), labels_along([None, 0.5])
    ([1.0, 0.5], ['null', '0.5'])
    """
    if all(isinstance(value, bool) for value in values):
        return values
    if all(isinstance(value, int) and abs(value) < 2**63 for value in values):
        return list(map(int, values))
    with suppress(TypeError, ValueError, OverflowError):
        if (floats := list(map(float, values))) == values:
            return floats
    return list(map(as_text, values))


def coordinates_of(axes: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def label_of(coordinates: dict[str, Any]) -> str:
    """Name a point of a scan in a line of text.

    >>> label_of({"lam": 5.0, "kind": "a"})
    'λ = 5, kind = a'
    """

    def shown(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.12g}"
        return str(value) if isinstance(value, bool) else as_text(value)

    return ", ".join(f"{SYMBOLS.get(dim, dim)} = {shown(v)}" for dim, v in coordinates.items())


def _with(keys: dict[str, Any], place: Place, value: Any) -> dict[str, Any]:
    return keys | {place[0]: _with(keys[place[0]], place[1:], value) if place[1:] else value}


def _types_in(annotation: Any) -> Iterator[Any]:
    """Yield each type that a key may have, without what is said of it or of its items."""
    origin = get_origin(annotation) or annotation
    if origin in (Annotated, Union, UnionType):
        members = get_args(annotation)[:1] if origin is Annotated else get_args(annotation)
        for member in members:
            yield from _types_in(member)
    elif isinstance(origin, type):
        yield origin


def _is_scanned(field: FieldInfo, values: Any) -> bool:
    """Tell whether a list stands for several values of this key, and not for one."""
    is_a_list = any(issubclass(t, Collection) and t is not str for t in _types_in(field.annotation))
    if is_a_list or UNSCANNED in field.metadata:
        return False
    try:
        declared: Any = Annotated[field.annotation, *field.metadata, None]
        TypeAdapter(declared).validate_python(values)
    except ValueError:
        return True
    return False


def _lists_in(keys: dict[str, Any], kinds: list[type], place: Place = ()) -> dict[Place, list[Any]]:
    """Find the lists to scan among these keys, which belong to a model of one of these `kinds`."""
    models = [model for kind in kinds if issubclass(kind, BaseModel) for model in _family(kind)]
    fields = {key: field for m in reversed(models) for key, field in m.model_fields.items()}
    found: dict[Place, list[Any]] = {}
    for key in sorted(keys, key=str):
        value, field = keys[key], fields.get(key)
        if field and isinstance(value, dict) and UNSCANNED not in field.metadata:
            found |= _lists_in(value, list(_types_in(field.annotation)), (*place, key))
        # The keys of a plain dict, such as a function's `parameters`, have no declared type.
        elif isinstance(value, list | tuple) and (
            _is_scanned(field, value) if field else place[-1:] == ("parameters",)
        ):
            found[*place, key] = list(value)
    return found


def _family(model: type[BaseModel]) -> list[type[BaseModel]]:
    """Return the model and its subclasses, as the laws of the phases are of `Disorder`."""
    return [model] if issubclass(model, Protocol) else [model, *model.__subclasses__()]


def _point(keys: Any, values: dict[Place, Any]) -> Protocol:
    for place, value in values.items():
        keys = _with(keys, place, value)
    sweep: Protocol = TypeAdapter(Sweep).validate_python(keys)
    for key, function in sweep.functions().items():
        try:
            _ = function.digest  # reads its file now, so that all of a run sees one version
        except FunctionError as error:
            raise fault(key, str(error)) from None
    return sweep


def _value_at(place: Place, point: Protocol) -> Any:
    """Return a key's value as the sweep understood it, and not as it was typed."""
    return functools.reduce(operator.getitem, place, point.model_dump(mode="json"))


def _axis(place: Place, points: list[Protocol], length: int) -> list[Any]:
    """Put a key's values in a fixed order, so that reordering its list reruns nothing."""
    values: list[Any] = []
    for point in points:
        if (value := _value_at(place, point)) not in values:
            values.append(value)
    if min(len({*labels_along(values)}), len({*map(in_a_path, values)})) != length:
        raise fault(".".join(place), _NO_AXIS)
    are_numbers = all(isinstance(value, int | float) for value in values)
    return sorted(values, key=None if are_numbers else json.dumps)


def _scan_from(keys: Any) -> Scan:
    if not isinstance(keys, dict):
        return Scan({}, [], [_point(keys, {})])
    lists = _lists_in(keys, [protocol_for(keys)])
    if empty := [place for place, typed in lists.items() if not typed]:
        raise fault(".".join(empty[0]), _NO_AXIS)
    if math.prod(map(len, lists.values())) > MAX_POINTS:
        raise ValueError(f"its lists make more than the limit of {MAX_POINTS} points")
    combinations = itertools.product(*lists.values())
    points = [_point(keys, dict(zip(lists, values, strict=True))) for values in combinations]
    axes = {place: _axis(place, points, len(typed)) for place, typed in lists.items()}
    points.sort(key=lambda point: [axes[place].index(_value_at(place, point)) for place in axes])
    named = dict(zip(_names_of_axes(list(axes), points), axes.values(), strict=True))
    return Scan(named, list(axes), points)


AnyScan = Annotated[Scan, PlainValidator(_scan_from)]
