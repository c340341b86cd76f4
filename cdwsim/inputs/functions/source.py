"""Finding the text of a user's function, and its fingerprint. Nothing here runs any of it."""

import ast
import hashlib
import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import decode_source, find_spec, resolve_name
from pathlib import Path
from typing import Any, NamedTuple

from cdwsim.errors import FunctionError
from cdwsim.inputs.functions.shape import shape_of

PATH_VARIABLE = "CDWSIM_PATH"  # hands a notebook's additions to `sys.path` on to its run
STANDARD_LIBRARY = sysconfig.get_path("stdlib")


class Source(NamedTuple):
    file: str
    text: str
    module: str | None  # its full name if it was named as a module, and None if as a file

    @property
    def is_package(self) -> bool:
        return bool(self.module) and Path(self.file).name == "__init__.py"


@cache
def _library_folders() -> tuple[str, ...]:
    ours = str(Path(__file__).parents[2])
    folders = [STANDARD_LIBRARY, *site.getsitepackages(), site.getusersitepackages(), ours]
    spellings = {*folders, *map(os.path.realpath, folders)}
    return tuple(f"{folder}{os.sep}" for folder in spellings)


def is_own(path: str) -> bool:
    """Tell whether this path is the user's, and no part of Python, of cdwsim or of a library."""
    within = f"{path}{os.sep}"
    is_installed = "/site-packages/" in within or "/dist-packages/" in within
    return not is_installed and not within.startswith(_library_folders())


def own_search_path() -> tuple[str, ...]:
    """Return the folders of the user's in which this Python looks for modules."""
    entries = [*os.environ.get(PATH_VARIABLE, "").split(os.pathsep), *sys.path]
    return tuple(dict.fromkeys(str(Path(e).absolute()) for e in entries if e and is_own(e)))


def read_source(file: Path, module: str | None = None) -> Source:
    try:
        return Source(str(file), decode_source(file.read_bytes()), module)
    except OSError as error:
        raise FunctionError(f"cannot read {file}: {error.strerror}") from None
    except (SyntaxError, ValueError):
        raise FunctionError(f"{file} is not UTF-8; save it as UTF-8") from None


def _spec_of(name: str) -> ModuleSpec | None:
    """Do what `find_spec` does, but import none of the packages above the module."""
    parent, _, last_name = name.rpartition(".")
    if not parent:
        return find_spec(name) or PathFinder.find_spec(name, list(own_search_path()))
    folders = getattr(_spec_of(parent), "submodule_search_locations", None)
    # By its last name alone, since a folder with no __init__.py would ask for its imported parent.
    return PathFinder.find_spec(last_name, list(folders)) if folders else None


def source_of_module(name: str) -> Source | None:
    with suppress(ImportError, ValueError):
        spec = _spec_of(name)
        if spec and spec.origin and spec.origin.endswith(".py"):
            return read_source(Path(spec.origin), name)
    return None


def fingerprint(name: str, *sources: Source) -> str:
    """Hash a function's name and all the code in these files. It may raise SyntaxError."""
    shapes = (shape_of(ast.parse(source.text, source.file)) for source in sources)
    return hashlib.sha256(ascii([name, *shapes]).encode()).hexdigest()[:16]


def fingerprint_of_file(file: Path) -> str | None:
    """Return its fingerprint, or None if it is gone, or is no Python any more."""
    with suppress(FunctionError, SyntaxError):
        return fingerprint("", read_source(file))
    return None


def _statements(nodes: list[Any]) -> Iterator[ast.AST]:
    """Yield the statements that run as the module is imported, also under an `if` or a `try`."""
    for node in nodes:
        yield node
        if not isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield from _statements(list(ast.iter_child_nodes(node)))


def _defines(node: ast.AST, name: str) -> bool:
    if isinstance(node, ast.Name):
        return node.id == name and isinstance(node.ctx, ast.Store)
    return isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name == name


def homes_of(name: str, source: Source, seen: tuple[str, ...] = ()) -> list[Source] | None:
    """Follow a name through a package's imports, and return the modules down to its definition.

    The list is empty if the source defines the name itself. If it does not have it, return None.
    """
    place = f"{source.module}:{name}"
    if not source.module or place in seen:
        return None
    package = source.module if source.is_package else source.module.rpartition(".")[0]
    nodes = list(_statements(ast.parse(source.text, source.file).body))
    for node in reversed(nodes):  # the last one to bind the name is the one that counts
        if _defines(node, name):
            return []
        if not isinstance(node, ast.ImportFrom) or (node.level and not package):
            continue
        module = resolve_name("." * node.level + (node.module or ""), package)
        if module.partition(".")[0] != source.module.partition(".")[0]:
            continue  # it is another package's
        for alias in node.names:
            may_bind_it = (alias.asname or alias.name) in (name, "*")
            other = source_of_module(module) if may_bind_it else None
            if other:
                name_there = name if alias.name == "*" else alias.name
                rest = homes_of(name_there, other, (*seen, place))
                if rest is not None:
                    return [other, *rest]
    return None
