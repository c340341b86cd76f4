"""What a function's result depends on in memory, so that two processes can compare it."""

import functools
import hashlib
import inspect
import os
from collections.abc import Iterator
from enum import Enum
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from cdwsim.inputs.functions.function import Function
from cdwsim.inputs.functions.source import is_own

_DEEPEST = 8
EMPTY = "empty"  # in the place of a digest, for None and for a collection with nothing in it


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_own_code(value: Any) -> bool:
    file = getattr(inspect.getmodule(value), "__file__", None)
    return is_own(file) if file else getattr(value, "__module__", None) == "__main__"


def _is_an_interpolator(value: Any) -> bool:
    return type(value).__module__.startswith("scipy.interpolate")


class _Walk:
    """This visits the global values that a function names, through all of the user's own code."""

    def __init__(self) -> None:
        self.found: dict[str, str] = {}

    def visit(self, name: str, value: Any, attributes: list[str]) -> None:
        """Note the value's digest, or for a user's module the digests of those `attributes`.

        They are the names in the code that led here, which it may seek on the module.
        """
        if name in self.found or name.count(".") > _DEEPEST:
            return
        self.found[name] = ""
        if isinstance(value, ModuleType) and _is_own_code(value):
            for key in vars(value).keys() & attributes:
                self.visit(f"{name}.{key}", vars(value)[key], attributes)
            return
        plain = ascii(self._plain(value, 0))
        is_empty = plain in ("None", "[]")
        self.found[name] = EMPTY if is_empty else hashlib.sha256(plain.encode()).hexdigest()

    def _visit_globals_of(self, function: FunctionType) -> None:
        names = list(_names_in(function.__code__))
        module = inspect.getmodulename(function.__code__.co_filename)
        for key in (function.__globals__.keys() & names) - {"__name__", "__file__"}:
            self.visit(f"{module}.{key}", function.__globals__[key], names)

    def _plain(self, value: Any, depth: int) -> Any:
        """Return the value as data that is the same in every process, or else only its type."""

        def each(values: Any) -> list[Any]:
            return [self._plain(item, depth + 1) for item in values]

        if isinstance(value, str) and value.startswith("/"):  # it may come from `__file__`
            return os.path.normpath(value)
        if isinstance(value, int | float | complex | str | bytes | np.generic | None):
            return value
        if depth > _DEEPEST:
            return None
        if isinstance(value, np.ndarray):
            if value.dtype.hasobject:
                return each(value.flat)
            return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, pd.Series | pd.DataFrame | xr.DataArray):
            return each([value.to_numpy()])
        if isinstance(value, xr.Dataset):
            return each(value.items())
        if isinstance(value, dict | list | tuple):
            return each(value.items() if isinstance(value, dict) else value)
        if isinstance(value, set | frozenset):
            return sorted(map(ascii, each(value)))
        if isinstance(value, CodeType):
            return value.co_code, value.co_names, each(value.co_consts)
        if isinstance(value, FunctionType) and is_own(value.__code__.co_filename):
            self._visit_globals_of(value)
            defaults = value.__defaults__, value.__kwdefaults__
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return each([value.__code__, *defaults, cells, vars(value)])
        if hasattr(value, "__wrapped__"):  # by numba or functools
            return self._plain(value.__wrapped__, depth + 1)
        if hasattr(value, "__dict__") and _is_own_code(value):  # a user's class, or its object
            members = vars(value).items()
            own = {k: v for k, v in members if k in ("__init__", "__call__") or k[:2] != "__"}
            return each([own, None if isinstance(value, type) else type(value)])
        if isinstance(value, functools.partial):
            return each([value.func, value.args, value.keywords])
        if isinstance(value, SimpleNamespace) or _is_an_interpolator(value):
            return each([value.__reduce_ex__(2)[2:3]])  # what pickle would keep of it
        if isinstance(value, Number | PurePath | range | slice | Enum):
            return repr(value)
        return getattr(value, "__name__", type(value).__name__)


def state_of(function: Any) -> dict[str, str]:
    """Return a digest of each value that the function reads. That of its code is under ""."""
    walk = _Walk()
    walk.visit("", function, [])
    return walk.found


def state_in_its_file(function: Function, version: str | None = None) -> dict[str, str]:
    """Return the state of the function that its file makes, after any calls that it has had."""
    imported = function.imported(version)
    state: dict[str, str] = imported.call(state_of, getattr(imported.module, function.name))
    return state
