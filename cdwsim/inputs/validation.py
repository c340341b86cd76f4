"""Strict pydantic models whose errors are one line: the place, the cause and the cure."""

import difflib
import re
from collections.abc import Iterable
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from cdwsim.errors import InputError
from cdwsim.inputs.values import plain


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


def explain(error: ValidationError) -> tuple[tuple[str, ...], str]:
    """Return the key path and the cause of the first fault."""
    first = error.errors()[0]
    place = tuple(str(part) for part in first["loc"] if part != "[key]")
    context, value = first.get("ctx", {}), first["input"]
    shown = "nothing" if value is None else " ".join(repr(value).splitlines())[:60]
    match first["type"]:
        case "fault":
            return (*place, context["key"]), context["cause"]
        case "value_error":
            return place, str(context["error"])
        case "missing":
            return place, "is missing, and has no default"
        case "literal_error":
            choices = re.findall(r"'(\w+)'", context["expected"])
            return place, f"unknown value {shown}. {suggestion(value, choices)}"
        case "dict_type" | "model_type":
            return place, f"must be a mapping of `key: value` pairs, not {shown}"
        case "tuple_type" | "list_type":
            return place, f"must be a list such as [a, b], not {shown}"
        case "greater_than_equal":
            return place, f"must be at least {context['ge']}, not {value}"
        case "less_than_equal":
            return place, f"must be at most {context['le']}, not {value}"
    return place, f"{re.sub('^Input should', 'must', first['msg'])}, not {shown}"


Arguments = TypeVar("Arguments", bound=Strict)


def checked(model: type[Arguments], /, **arguments: Any) -> Arguments:
    """Validate the arguments of a Python call."""
    try:
        return model.model_validate(arguments)
    except ValidationError as error:
        place, cause = explain(error)
        raise InputError(f"{'.'.join(place)}: {cause}" if place else cause) from None
