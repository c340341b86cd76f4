"""A user's function as a config names it.

Naming one runs nothing. Its file is read when its fingerprint is needed, and run when it is called.
"""

import inspect
import os
import re
import traceback
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from cdwsim.errors import FunctionError
from cdwsim.inputs.functions import source as sources
from cdwsim.inputs.functions.imported import Imported
from cdwsim.inputs.functions.source import Source, fingerprint
from cdwsim.inputs.validation import suggestion

BESIDE = ContextVar("BESIDE", default=Path())  # the folder of the config that is being read
_NAME = re.compile(r"(?P<home>.+):(?P<name>[^\W\d]\w*)(?:@(?P<digest>[0-9a-f]{16}))?")
_IMPORTED: dict[tuple[Source, str, str | None], Imported] = {}


def what_happened(error: BaseException, file: str) -> str:
    """Say in one line the last of the user's own lines that ran, and the exception."""
    frames = traceback.extract_tb(error.__traceback__)
    named = [frame for frame in frames if Path(frame.filename).name == Path(file).name]
    named = [frame for frame in named if frame.filename == file] or named  # or a worker's copy
    place = ""
    if named:
        frame = named[-1]
        place = f"{Path(file).name}, line {frame.lineno}, in {frame.name}: `{frame.line}`: "
    return f"{place}{type(error).__name__}: {' '.join(str(error).split())}"


class Function:
    """A function is made from `mine.py:roughness`, `package.module:roughness`, or a callable."""

    def __init__(self, given: Any) -> None:
        self._folder, self._callable, self._recorded = BESIDE.get().absolute(), None, None
        # A worker calls it from where it was named, whatever folder the worker itself is in.
        self._cwd, self._search_path = str(Path.cwd()), sources.own_search_path()
        if callable(given):
            self._callable, self.home = given, getattr(given, "__module__", None) or "python"
            self.name = re.sub(r"\W", "", getattr(given, "__name__", type(given).__name__))
        elif isinstance(given, str) and (found := _NAME.fullmatch(given.strip())):
            self.home, self.name, self._recorded = found.groups()
        else:
            raise ValueError(f"must name a file and a function, as in mine.py:width, not {given!r}")

    def __str__(self) -> str:
        return f"{Path(self.home).name}:{self.name}"

    def recorded(self) -> str:
        """Name it as results do: with the fingerprint of its code, and not the code."""
        with suppress(FunctionError):  # a notebook's own function has no file to fingerprint
            if not self._callable:
                return f"{self}@{self._recorded or self.digest}"
        return str(self)

    @property
    def path_word(self) -> str:
        return f"{re.sub('[^a-z0-9_]', '', self.name.lower())[:30]}~{self._recorded or self.digest}"

    @cached_property
    def source(self) -> Source:
        stem = self.home.removesuffix(".py")
        file = self._folder / Path(f"{stem}.py").expanduser()
        if stem != self.home or file.exists():
            return sources.read_source(file)
        if not (source := sources.source_of_module(self.home)):
            raise FunctionError(f"there is no file {file}, and no Python module {self.home}")
        return source

    @cached_property
    def digest(self) -> str:
        """Fingerprint its name, its file, and any files that a package takes it from."""
        try:
            homes = sources.homes_of(self.name, self.source) or []
            digest = fingerprint(self.name, self.source, *homes)
        except SyntaxError as error:
            file = self.home if error.filename == self.source.file else error.filename
            line = f"{file}, line {error.lineno}: `{(error.text or '').strip()}`"
            raise FunctionError(f"{line}: {type(error).__name__}: {error.msg}") from None
        # Version 1.1 took the fingerprint of the first file alone.
        if self._recorded and self._recorded not in (digest, fingerprint(self.name, self.source)):
            raise FunctionError(f"{self.home} no longer holds the code of {self.recorded()}")
        return digest

    def imported(self, version: str | None = None) -> Imported:
        """This runs the user's file, unless it has run with the same helpers and version."""
        _ = self.digest  # which must be the one that was recorded, if any was
        key = self.source, self._cwd, version
        if key not in _IMPORTED or _IMPORTED[key].is_stale():
            try:
                _IMPORTED[key] = Imported(self.source, self._cwd, self._search_path)
            except (Exception, SystemExit) as error:
                raise FunctionError(what_happened(error, self.source.file)) from error
        return _IMPORTED[key]

    def load(self, version: str | None = None) -> tuple[Callable[..., Any], Callable[..., Any]]:
        """Return the function itself, and what to call in its place."""
        if self._callable:
            return self._callable, self._callable
        imported = self.imported(version)
        if not callable(function := imported.call(getattr, imported.module, self.name, None)):
            names = vars(imported.module)
            choices = [name for name, value in names.items() if inspect.isfunction(value)]
            hint = suggestion(self.name, choices) if choices else ""
            raise FunctionError(f"{self.home} has no function {self.name}. {hint}".rstrip())
        return function, partial(imported.call, function)

    def helpers(self) -> dict[str, str | None]:
        """Fingerprint the user's other files that it has imported, under paths from its folder."""
        files = (i.fingerprints for key, i in _IMPORTED.items() if key[0] == self.source)
        folder = Path(self.source.file).parent
        return {os.path.relpath(f, folder): digest for some in files for f, digest in some.items()}

    def changed_among(self, helpers: dict[str, str | None]) -> list[str]:
        """Return the helpers that no longer hold the code that they did."""
        folder = Path(self.source.file).parent
        return [f for f, was in helpers.items() if sources.fingerprint_of_file(folder / f) != was]


UserFunction = Annotated[
    Function,
    PlainValidator(lambda given: given if isinstance(given, Function) else Function(given)),
    PlainSerializer(Function.recorded),
]
