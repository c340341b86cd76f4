"""The keys that name a user's own function of the phases, and how it is called."""

import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer

from cdwsim.errors import FunctionError
from cdwsim.inputs.functions.function import what_happened
from cdwsim.inputs.validation import fault
from cdwsim.inputs.values import as_json, meant


def _keywords(typed: Any) -> Any:
    """Return the parameters with the values that were meant. Their own names may be any words."""
    if not isinstance(typed, dict):
        return typed
    keywords = {}
    for name, value in typed.items():
        if value is None and str(name).isdigit():  # as YAML reads {p: 0,5}
            raise fault(name, "has no value. If it follows a decimal comma, write a point")
        try:
            keywords[str(name)] = meant(value)
        except ValueError as error:
            raise fault(name, str(error)) from None
    return keywords


Parameters = Annotated[dict[str, Any], BeforeValidator(_keywords), PlainSerializer(as_json)]
Version = Annotated[str | None, BeforeValidator(lambda v: None if v is None else str(v))]
FOR_PHASES, FOR_MEASURING = range(2)  # a function of each kind has random numbers of its own


class Caller:
    """This calls a user's function on realizations, and names the one at which it fails."""

    def __init__(self, keys: Any, seed: int, purpose: int) -> None:
        """`keys` has the `function`, its `parameters` and its `version`."""
        self._name = str(keys.function)
        self._function, self._call = keys.function.load(keys.version)
        self._parameters, self._seed, self._purpose = keys.parameters, seed, purpose
        self._pickled = _pickled(keys.parameters)
        self._wants_rng = "rng" in _arguments_of(self._function) and "rng" not in keys.parameters

    def __call__(self, alpha: Any, index: int) -> Any:
        keywords, self._at = self._parameters, (len(alpha), index)
        if self._pickled:  # so that no call sees what an earlier one did to a list
            keywords = keywords | {name: pickle.loads(data) for name, data in self._pickled.items()}
        if self._wants_rng:
            import numpy as np

            names = (self._purpose, alpha.ndim, len(alpha), *divmod(index, 2**32))
            rng = np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=names))
            keywords = keywords | {"rng": rng}
        try:
            return self._call(alpha, **keywords)
        except (Exception, SystemExit) as error:
            code = getattr(inspect.unwrap(self._function), "__code__", None)
            raise self.error(what_happened(error, code.co_filename if code else "")) from error

    def error(self, cause: str) -> FunctionError:
        """Return an error about the last call."""
        L, index = self._at
        return FunctionError(f"{self._name} at L = {L}, realization {index}: {cause}")


def _pickled(parameters: dict[str, Any]) -> dict[str, bytes]:
    """Pickle the parameters that a call could change.

    What cannot be copied, such as an open file, is shared.
    """
    pickled = {}
    for name, value in parameters.items():
        if not isinstance(value, int | float | str | None) and not callable(value):
            with suppress(Exception):
                pickled[name] = pickle.dumps(value)
    return pickled


def _arguments_of(function: Callable[..., Any]) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):  # a compiled function may not tell
        return []
