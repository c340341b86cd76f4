"""Clues that a function may give other numbers now, though no file that it read has changed.

They are the files that its code or its parameters name, the folders that it lists, the variables
of the environment that it asks for, and the installed libraries. None need matter to its result,
so a clue that has changed calls only for a replay.
"""

import ast
import os
import re
import site
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from cdwsim.errors import FunctionError
from cdwsim.inputs.functions.digests import digest_of, digest_of_text
from cdwsim.inputs.functions.function import Function
from cdwsim.inputs.functions.source import read_source

LIBRARIES = "the set of installed libraries"
_VARIABLE = "the variable "
_ASKS_FOR_A_VARIABLE = re.compile(r"""(?:environ(?:\.get)?|getenv)\s*[(\[]\s*["'](\w+)""")
_LIKE_A_FILE = re.compile(r"[\w./~-]*\w\.[a-z]\w{0,5}")


def _constants_in(node: ast.AST) -> Iterator[Any]:
    """Yield the constants in this code, but not those in the part that runs only as a script."""
    if isinstance(node, ast.Constant):
        yield node.value
    is_for_a_script = isinstance(node, ast.If) and "__main__" in _constants_in(node.test)
    if not is_for_a_script:
        for child in ast.iter_child_nodes(node):
            yield from _constants_in(child)


def _texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        yield from _texts_in(list(value.values()))
    elif isinstance(value, list):
        for item in value:
            yield from _texts_in(item)
    elif isinstance(value, str) and value.isprintable():
        yield value


def _code_of(function: Function) -> Iterator[tuple[str, ast.AST]]:
    """Yield the text and the tree of its file, and of each module of the user's that it read."""
    yield function.source.text, ast.parse(function.source.text)
    for path in function.reads().paths():
        if path.endswith(".py"):
            with suppress(FunctionError, SyntaxError):
                text = read_source(Path(path)).text
                yield text, ast.parse(text)


def clues_of(function: Function, parameters: dict[str, Any]) -> dict[str, str | None]:
    """Return each clue with its digest. Call this in the process that has called the function."""
    reads = function.reads()
    values = [parameters]  # any text among these may name a file
    clues = {LIBRARIES, *(function.name_for(folder) for folder in reads.listed)}
    for text, tree in _code_of(function):
        clues.update(_VARIABLE + name for name in _ASKS_FOR_A_VARIABLE.findall(text))
        values += _constants_in(tree)
    for text in set(_texts_in(values)):
        name = function.name_as_typed(text)
        path = function.locate(name)
        is_a_file = os.path.isfile(path) or _LIKE_A_FILE.fullmatch(text)  # noqa: PTH113
        if is_a_file and reads.counts(path):
            clues.add(name)
    return {clue: digest_of_clue(clue, function) for clue in clues}


def digest_of_clue(clue: str, function: Function) -> str | None:
    if clue == LIBRARIES:  # the names of their folders hold their versions
        folders = [*site.getsitepackages(), site.getusersitepackages()]
        return digest_of_text(str([digest_of(folder) for folder in folders]))
    if clue.startswith(_VARIABLE):
        return digest_of_text(repr(os.environ.get(clue.removeprefix(_VARIABLE))))
    return digest_of(function.locate(clue))


def in_words(clue: str, function: Function) -> str:
    """Return the clue as a message names it, which for a file is by its path."""
    is_a_file = clue != LIBRARIES and not clue.startswith(_VARIABLE)
    return function.locate(clue) if is_a_file else clue
