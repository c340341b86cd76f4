"""A user's own function: found, fingerprinted, carried to the workers, and called.

Naming one runs nothing. Its file is read when its fingerprint is needed, and run when it is called.
"""

import ast
import hashlib
import inspect
import linecache
import re
import sys
import traceback
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, cached_property
from importlib import import_module
from importlib.util import decode_source, find_spec
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any, NamedTuple

from pydantic import PlainSerializer, PlainValidator

from cdwsim.errors import FunctionError
from cdwsim.inputs.validation import suggestion

BESIDE = ContextVar("BESIDE", default=Path())  # the folder of the config that is being read
_NAME = re.compile(r"(?P<home>.+):(?P<name>[^\W\d]\w*)(?:@(?P<digest>[0-9a-f]{16}))?")


class Source(NamedTuple):
    file: str
    text: str
    package: str | None  # of an installed module, for its relative imports


def _shape(node: Any) -> Any:
    """The code with no comments, docstrings or layout, alike in every version of Python."""
    if isinstance(node, list):
        texts = (isinstance(n, ast.Expr) and isinstance(n.value, ast.Constant) for n in node)
        return [_shape(n) for n, is_text in zip(node, texts, strict=True) if not is_text]
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.AST):
        fields = ((key, _shape(value)) for key, value in sorted(ast.iter_fields(node)))
        return [type(node).__name__, *(field for field in fields if field[1] not in (None, []))]
    return node


def what_happened(error: BaseException, file: str) -> str:
    """One line: the last of the user's own lines that ran, and the exception."""
    frames = traceback.extract_tb(error.__traceback__)
    place = ""
    for frame in [frame for frame in frames if frame.filename == file][-1:]:
        place = f"{Path(file).name}, line {frame.lineno}, in {frame.name}: `{frame.line}`: "
    return f"{place}{type(error).__name__}: {' '.join(str(error).split())}"


@cache
def _module_of(source: Source) -> ModuleType:
    """The module that this text makes, whatever its file holds by now."""
    if source.package and Path(source.file).name == "__init__.py":  # not to be run twice
        return import_module(source.package)
    module = ModuleType(f"cdwsim_user_{hashlib.sha256(source.text.encode()).hexdigest()[:16]}")
    module.__file__, module.__package__ = source.file, source.package
    sys.modules[module.__name__] = module
    linecache.cache[source.file] = (0, None, source.text.splitlines(True), source.file)
    if source.package is None and (folder := str(Path(source.file).parent)) not in sys.path:
        sys.path.append(folder)  # last, so that nothing there stands in for a library
    exec(compile(source.text, source.file, "exec", dont_inherit=True), vars(module))
    return module


class Function:
    """From `mine.py:roughness`, `package.module:roughness`, or a callable."""

    def __init__(self, given: Any) -> None:
        self._folder, self._callable, self._recorded = BESIDE.get().absolute(), None, None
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
        """As results hold it: with the fingerprint of its code, and not the code."""
        return str(self) if self._callable else f"{self}@{self._recorded or self.digest}"

    @property
    def path_word(self) -> str:
        return f"{re.sub('[^a-z0-9_]', '', self.name.lower())[:30]}~{self._recorded or self.digest}"

    @cached_property
    def source(self) -> Source:
        stem = self.home.removesuffix(".py")
        file, package = self._folder / Path(f"{stem}.py").expanduser(), None
        if stem == self.home and not file.exists():
            try:
                spec = find_spec(self.home)
            except (ImportError, ValueError):
                spec = None
            if not spec or not spec.origin or not spec.origin.endswith(".py"):
                raise FunctionError(f"there is no file {file}, and no Python module {self.home}")
            file, package = Path(spec.origin), spec.parent
        try:
            return Source(str(file), decode_source(file.read_bytes()), package)
        except OSError as error:
            raise FunctionError(f"cannot read {file}: {error.strerror}") from None
        except (SyntaxError, ValueError):
            raise FunctionError(f"{file} is not UTF-8; save it as UTF-8") from None

    @cached_property
    def digest(self) -> str:
        """Of the function's name and of all the code in its file."""
        try:
            shape = _shape(ast.parse(self.source.text))
        except SyntaxError as error:
            line = f"{self.home}, line {error.lineno}: `{(error.text or '').strip()}`"
            raise FunctionError(f"{line}: {type(error).__name__}: {error.msg}") from None
        digest = hashlib.sha256(ascii([self.name, shape]).encode()).hexdigest()[:16]
        if self._recorded not in (None, digest):
            raise FunctionError(f"{self.home} no longer holds the code of {self.recorded()}")
        return digest

    def load(self) -> Callable[..., Any]:
        """This runs the user's file."""
        if self._callable:
            return self._callable
        _ = self.digest  # which must be the one that was recorded, if any was
        try:
            names = vars(_module_of(self.source))
        except (Exception, SystemExit) as error:
            raise FunctionError(what_happened(error, self.source.file)) from error
        if not callable(function := names.get(self.name)):
            choices = [name for name, value in names.items() if inspect.isfunction(value)]
            hint = suggestion(self.name, choices) if choices else ""
            raise FunctionError(f"{self.home} has no function {self.name}. {hint}".rstrip())
        return function


UserFunction = Annotated[
    Function,
    PlainValidator(lambda given: given if isinstance(given, Function) else Function(given)),
    PlainSerializer(Function.recorded),
]
