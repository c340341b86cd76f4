"""Strict pydantic models whose errors are one line: the place, the cause and the cure."""

import difflib
import re
from collections.abc import Iterable
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from cdwsim.errors import InputError
from cdwsim.inputs.values import plain

# What we say for each of pydantic's kinds of error, or for the first word of that kind.
_CAUSES = {
    "value_error": "{error}",
    "assertion_error": "{error}",
    "missing": "is missing, and has no default",
    **dict.fromkeys(["dict", "model"], "must be a mapping of `key: value` pairs, not {shown}"),
    **dict.fromkeys(["tuple", "list"], "must be a list such as [a, b], not {shown}"),
    "string_type": "must be a text, not {shown}",
    "bool": "must be true or false, not {shown}",
    "int": "must be a whole number, not {shown}",
    "float": "must be a number, not {shown}",
    "greater_than": "must be greater than {gt}, not {value}",
    "greater_than_equal": "must be at least {ge}, not {value}",
    "less_than": "must be less than {lt}, not {value}",
    "less_than_equal": "must be at most {le}, not {value}",
    "too_short": "has {actual_length} entries, and needs at least {min_length}",
    "too_long": "has more than the limit of {max_length} entries",
}


def suggestion(typed: object, choices: Iterable[str]) -> str:
    choices = list(choices)
    close = difflib.get_close_matches(str(typed).lower(), choices, n=1)
    return f'Did you mean "{close[0]}"?' if close else f"Choose from {', '.join(choices)}."


def fault(key: object, cause: str) -> PydanticCustomError:
    """Return an error that a validator blames on one key below the value that it checks."""
    return PydanticCustomError("fault", "{cause}", {"key": str(key), "cause": cause})


class Strict(BaseModel):
    """This model is frozen, and refuses unknown keys. A key with no value takes its default."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", ser_json_inf_nan="constants", defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key in data:
            if key not in cls.model_fields:
                raise fault(key, f"unknown key. {suggestion(key, cls.model_fields)}")
        return {key: plain(value) for key, value in data.items() if value is not None}


def in_brief(value: Any) -> str:
    """Show a value in a message."""
    return "nothing" if value is None else " ".join(repr(value).split())[:60]


def explain(error: ValidationError) -> tuple[tuple[str, ...], str]:
    """Return the key path and the cause of the first fault, in our own words."""
    first = error.errors()[0]
    place = tuple(str(part) for part in first["loc"] if part != "[key]")
    kind, context, value = first["type"], first.get("ctx", {}), first["input"]
    if kind == "fault":
        return (*place, context["key"]), context["cause"]
    if kind == "literal_error":
        choices = re.findall(r"(?!or\b)\b\w+", context["expected"])
        return place, f"unknown value {in_brief(value)}. {suggestion(value, choices)}"
    cause = _CAUSES.get(kind) or _CAUSES.get(kind.partition("_")[0], "cannot be {shown}")
    return place, cause.format_map(context | {"value": value, "shown": in_brief(value)})


Arguments = TypeVar("Arguments", bound=Strict)


def checked(model: type[Arguments], /, **arguments: Any) -> Arguments:
    """Validate the arguments of a Python call."""
    try:
        return model.model_validate(arguments)
    except ValidationError as error:
        place, cause = explain(error)
        raise InputError(f"{'.'.join(place)}: {cause}" if place else cause) from None
