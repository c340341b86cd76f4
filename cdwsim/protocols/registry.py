"""The protocols that there are, and which of them a sweep's keys ask for."""

from functools import cache
from importlib.metadata import entry_points
from typing import Annotated, Any, NamedTuple, get_args

from pydantic import BeforeValidator, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

import cdwsim
from cdwsim.inputs.validation import fault, suggestion
from cdwsim.inputs.values import plain, whole, word
from cdwsim.protocols.avalanches import Avalanches
from cdwsim.protocols.flat import Flat
from cdwsim.protocols.full import Full
from cdwsim.protocols.hysteresis import Hysteresis
from cdwsim.protocols.lattice import LatticeEvolution
from cdwsim.protocols.lattice_statics import LatticeStatics
from cdwsim.protocols.measure import Measure
from cdwsim.protocols.protocol import Protocol
from cdwsim.protocols.regions import Regions
from cdwsim.protocols.sliding import Sliding
from cdwsim.protocols.spring import Spring
from cdwsim.protocols.statics import Statics
from cdwsim.protocols.thermal import Thermal
from cdwsim.protocols.threshold import Threshold
from cdwsim.samples.disorder import LAWS


class Choice(NamedTuple):
    """A row of the table has the values of the four choosing keys that one class serves."""

    protocol: list[str]
    dim: list[int]
    model: list[str]
    method: list[str]
    served_by: type[Protocol]


_RING, _LATTICES, _ANY = [1], [2, 3, 4], [1, 2, 3, 4]
# `ring` is what the blocks of some protocols call the dynamics, and they must be read back.
BUILT_IN = (
    Choice(["threshold"], _RING, ["toy"], ["dynamics", "ring", "records"], Threshold),
    Choice(["flat"], _RING, ["toy"], ["dynamics", "ring"], Flat),
    Choice(["threshold", "flat"], _RING, ["full"], ["dynamics", "ring"], Full),
    Choice(["threshold", "flat"], _LATTICES, ["toy", "full"], ["dynamics"], LatticeEvolution),
    Choice(["statics"], _RING, ["toy"], ["dynamics", "ring"], Statics),
    Choice(["statics"], _LATTICES, ["toy"], ["dynamics", "trees"], LatticeStatics),
    Choice(["hysteresis"], _RING, ["toy"], ["dynamics", "ring"], Hysteresis),
    Choice(["avalanches"], _ANY, ["toy"], ["dynamics"], Avalanches),
    Choice(["measure"], _ANY, ["toy"], ["dynamics", "ring"], Measure),
    Choice(["spring"], _ANY, ["toy"], ["dynamics", "forests"], Spring),
    Choice(["sliding"], _ANY, ["toy"], ["dynamics"], Sliding),
    Choice(["regions"], _RING, ["toy"], ["dynamics", "ring"], Regions),
    Choice(["thermal"], _ANY, ["toy"], ["dynamics"], Thermal),
)
_DEFAULTS = {"protocol": None, "dim": 1, "model": "toy", "method": "dynamics"}  # of those keys


def _row_of(theirs: type[Protocol]) -> Choice:
    """Return the row of another package's protocol, which types a choosing key as a Literal."""

    def values(key: str) -> list[Any]:
        field = theirs.model_fields.get(key)
        if field is None:
            return [_DEFAULTS[key]]
        return list(get_args(field.annotation)) or [field.default]

    methods = values("method")
    if not theirs.model_fields["method"].is_required():
        methods.append("dynamics")
    return Choice(values("protocol"), values("dim"), values("model"), methods, theirs)


@cache
def rows() -> list[Choice]:
    """Return our rows, and those of the protocols that other packages list as entry points."""
    return [*BUILT_IN, *(_row_of(entry.load()) for entry in entry_points(group="cdwsim.protocols"))]


def protocols() -> list[type[Protocol]]:
    return [row.served_by for row in rows()]


def release() -> str:
    """Return what a worker must have in common with the run that it works for."""
    versioned: list[Any] = [*(row.served_by for row in BUILT_IN), *LAWS.values()]
    versions = ".".join(str(part.engine_version) for part in versioned)
    return f"cdwsim {cdwsim.__version__} with engine versions {versions}"


def _chosen(given: dict[str, Any]) -> type[Protocol]:
    """Return the class of the first row that has the given value of every choosing key."""
    left = rows()
    for key, default in _DEFAULTS.items():
        value = default if given.get(key) is None else given[key]
        serving = [row for row in rows() if value in getattr(row, key)]
        if not serving:
            known = dict.fromkeys(choice for row in rows() for choice in getattr(row, key))
            cause = "is missing" if value is None else f"unknown value {value!r}"
            raise fault(key, f"{cause}. {suggestion(value, map(str, known))}")
        left = [row for row in left if row in serving]
        if not left:
            reason = "" if value in (default, "ring") else serving[0].served_by.limits
            raise fault(key, reason or f"{value!r} does not go with the other keys")
    return left[0].served_by


def _is_default(value: Any, field: FieldInfo) -> bool:
    """Tell whether the value, read as the field would read it, is the field's default."""
    typed: Any = Annotated[field.annotation, *field.metadata, None]
    default = field.get_default(call_default_factory=True)
    try:
        return bool(TypeAdapter(typed).validate_python(value) == default)
    except ValidationError:
        return False


def _require_default(key: str, value: Any, given: dict[str, Any], chosen: type[Protocol]) -> None:
    """Refuse a key that the chosen protocol lacks, unless it is another's and at its default."""
    owners = [protocol for protocol in protocols() if key in protocol.key_names()]
    if not owners:
        known = dict.fromkeys(name for p in (chosen, *protocols()) for name in p.key_names())
        raise fault(key, f"unknown key. {suggestion(key, known)}")
    if value is None or _is_default(value, owners[0].model_fields[key]):
        return
    if key in chosen.refused_keys:
        raise fault(key, chosen.refused_keys[key])
    cure, name = "Remove it", given["protocol"]
    for row in rows():
        if row.served_by in owners and name in row.protocol and "toy" not in row.model:
            cure = f"Add model: {row.model[0]}, or remove it"
    where = " on a lattice" if given.get("dim") not in (None, 1) else ""
    model = given.get("model") or "toy"
    raise fault(key, f"has no effect on the {model} model's {name} protocol{where}. {cure}")


def _with_plain_choices(keys: dict[str, Any]) -> dict[str, Any]:
    """Return the keys, with those that choose the protocol spelled as the protocols spell them."""
    given = keys | {key: word(plain(keys[key])) for key in _DEFAULTS if key in keys}
    for key in _DEFAULTS:
        if isinstance(given.get(key), list | tuple):
            cure = "Write a sweep for each"
            raise fault(key, f"chooses the kind of sweep, so it takes no list. {cure}")
    if given.get("method") == "dynamics":  # which every protocol does unless it is told otherwise
        del given["method"]
    if given.get("dim") is not None:
        try:
            given["dim"] = whole(given["dim"])
        except ValueError as error:
            raise fault("dim", str(error)) from None
    return given


def protocol_for(keys: dict[str, Any]) -> type[Protocol]:
    return _chosen(_with_plain_choices(keys))


def sweep_from(keys: Any) -> Any:
    """Return the sweep that these keys describe, or raise one of pydantic's errors."""
    if not isinstance(keys, dict):
        return keys
    given = _with_plain_choices(keys)
    chosen = _chosen(given)
    if "dim" not in chosen.model_fields:
        given.pop("dim", None)
    for key in [key for key in given if key not in chosen.key_names()]:
        _require_default(key, given.pop(key), given, chosen)
    return chosen.model_validate(given)


Sweep = Annotated[Protocol, BeforeValidator(sweep_from)]
