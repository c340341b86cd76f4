"""The keys that name a user's own function of the phases, and how it is called."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer

from cdwsim.errors import FunctionError
from cdwsim.inputs.functions import Function, what_happened
from cdwsim.inputs.values import as_json, meant

Parameters = Annotated[dict[str, Any], BeforeValidator(meant), PlainSerializer(as_json)]
Version = Annotated[str | None, BeforeValidator(lambda v: None if v is None else str(v))]
FOR_PHASES, FOR_MEASURING = range(2)  # a function of each kind has random numbers of its own


class Caller:
    """Calls a function on the realizations of one seed and shape, and says where it went wrong."""

    def __init__(
        self, function: Function, parameters: dict[str, Any], seed: int, purpose: int
    ) -> None:
        self._name, self._call = str(function), function.load()
        self._parameters, self._seed, self._purpose = parameters, seed, purpose
        self._wants_rng = "rng" in _arguments_of(self._call) and "rng" not in parameters

    def __call__(self, alpha: Any, index: int) -> Any:
        keywords, self._at = self._parameters, (len(alpha), index)
        if self._wants_rng:
            import numpy as np

            names = (self._purpose, alpha.ndim, len(alpha), *divmod(index, 2**32))
            rng = np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=names))
            keywords = keywords | {"rng": rng}
        try:
            return self._call(alpha, **keywords)
        except (Exception, SystemExit) as error:
            file = getattr(getattr(inspect.unwrap(self._call), "__code__", None), "co_filename", "")
            raise self.error(what_happened(error, file)) from error

    def error(self, cause: str) -> FunctionError:
        """About the last call."""
        return FunctionError(
            "{} at L = {}, realization {}: {}".format(self._name, *self._at, cause)
        )


def _arguments_of(function: Callable[..., Any]) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):  # a compiled function may not tell
        return []
