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
from cdwsim.inputs.functions.imported import Imported
from cdwsim.inputs.functions.reads import Reads, absolute
from cdwsim.inputs.functions.source import (
    Source,
    fingerprint,
    homes_of,
    own_search_path,
    read_source,
    source_of_module,
)
from cdwsim.inputs.validation import suggestion

BESIDE = ContextVar("BESIDE", default=Path())  # the folder of the config that is being read
_NAME = re.compile(r"(?P<home>.+):(?P<name>[^\W\d]\w*)(?:@(?P<digest>[0-9a-f]{16}))?")
_IMPORTED: dict[tuple[Source, str, str | None], Imported] = {}
_FROM_CWD = "$PWD/"  # begins a path that goes from the working directory
_OR = "\0"  # stands between the paths in a name, since none can hold it


def forget_imports() -> None:
    """Have every file run again, as in a fresh Python."""
    _IMPORTED.clear()


def what_happened(error: BaseException, file: str) -> str:
    """Say in one line the last of the user's own lines that ran, and the exception."""
    frames = traceback.extract_tb(error.__traceback__)
    in_file = [frame for frame in frames if frame.filename == file]
    in_a_copy = [frame for frame in frames if Path(frame.filename).name == Path(file).name]
    users_frames = in_file or in_a_copy  # a worker that cannot see the file runs a copy
    place = ""
    if users_frames:
        frame = users_frames[-1]
        place = f"{Path(file).name}, line {frame.lineno}, in {frame.name}: `{frame.line}`: "
    return f"{place}{type(error).__name__}: {' '.join(str(error).split())}"


class Function:
    """A function is made from `mine.py:roughness`, `package.module:roughness`, or a callable."""

    def __init__(self, given: Any) -> None:
        self._folder = BESIDE.get().absolute()
        # A worker calls it from where it was named, whatever folder the worker itself is in.
        self._cwd, self._search_path = str(Path.cwd()), own_search_path()
        self._callable = None  # if it was given as itself, and not by name
        self._recorded = None  # the digest after the @, if it was named as results name it
        self._version: str | None = None  # for which it was last imported
        parts = _NAME.fullmatch(given.strip()) if isinstance(given, str) else None
        if callable(given):
            self._callable = given
            self.home = getattr(given, "__module__", None) or "python"
            self.name = re.sub(r"\W", "", getattr(given, "__name__", type(given).__name__))
        elif parts:
            self.home, self.name, self._recorded = parts.groups()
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
        """Name it as a block's path does."""
        short_name = re.sub("[^a-z0-9_]", "", self.name.lower())[:30]
        return f"{short_name}~{self._recorded or self.digest}"

    @cached_property
    def source(self) -> Source:
        stem = self.home.removesuffix(".py")
        file = self._folder / Path(f"{stem}.py").expanduser()
        if self.home.endswith(".py") or file.exists():
            return read_source(file)
        source = source_of_module(self.home)
        if not source:
            raise FunctionError(f"there is no file {file}, and no Python module {self.home}")
        return source

    @cached_property
    def digest(self) -> str:
        """Fingerprint its name, its file, and any files that a package takes it from."""
        try:
            homes = homes_of(self.name, self.source) or []
            digest = fingerprint(self.name, self.source, *homes)
        except SyntaxError as error:
            file = self.home if error.filename == self.source.file else error.filename
            line = f"{file}, line {error.lineno}: `{(error.text or '').strip()}`"
            raise FunctionError(f"{line}: {type(error).__name__}: {error.msg}") from None
        if self._recorded and self._recorded != digest:
            raise FunctionError(f"{self.home} no longer holds the code of {self.recorded()}")
        return digest

    def imported(self, version: str | None = None) -> Imported:
        """Run the user's file, unless it has run with this version and the same files to read."""
        _ = self.digest  # which must be the one that was recorded, if any was
        self._version = version
        key = self.source, self._cwd, version
        if key not in _IMPORTED or _IMPORTED[key].reads.is_stale():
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
        function = imported.call(getattr, imported.module, self.name, None)
        if not callable(function):
            names = vars(imported.module)
            choices = [name for name, value in names.items() if inspect.isfunction(value)]
            hint = suggestion(self.name, choices) if choices else ""
            raise FunctionError(f"{self.home} has no function {self.name}. {hint}".rstrip())
        return function, partial(imported.call, function)

    def reads(self) -> Reads:
        """Return what it has read in this process, which must have called it."""
        return _IMPORTED[self.source, self._cwd, self._version].reads

    # A file that it reads is noted under a name that still finds it when folders have been moved.
    # A name has one or more paths, and stands for the first of them at which there is a file.

    @cached_property
    def _code_folder(self) -> str:
        return str(Path(absolute(self.source.file)).parent)

    def name_for(self, path: str) -> str:
        """Name a file or folder that it has read at this absolute path."""
        paths = [os.path.relpath(path, self._code_folder)]
        shared_with_cwd = os.path.commonpath([path, self._cwd])
        shared_with_code = os.path.commonpath([path, self._code_folder])
        if self.reads().is_from_cwd(path) or len(shared_with_cwd) > len(shared_with_code):
            paths.insert(0, _FROM_CWD + os.path.relpath(path, self._cwd))
        if shared_with_cwd != self._cwd and shared_with_code != self._code_folder:
            paths.append(path)
        return _OR.join(paths)

    def name_as_typed(self, text: str) -> str:
        """Name the file that this text would mean in the function's code."""
        path = os.path.expanduser(text)  # noqa: PTH111 (never raises)
        return path if path.startswith("/") else _OR.join([_FROM_CWD + path, path])

    def locate(self, name: str) -> str:
        """Return the absolute path that a name stands for today."""
        paths = []
        for path in name.split(_OR):
            start = self._cwd if path.startswith(_FROM_CWD) else self._code_folder
            paths.append(os.path.normpath(Path(start, path.removeprefix(_FROM_CWD))))
        return next(filter(os.path.exists, paths), paths[0])


UserFunction = Annotated[
    Function,
    PlainValidator(lambda given: given if isinstance(given, Function) else Function(given)),
    PlainSerializer(Function.recorded),
]
