"""YAML text to a tree of nodes, with the usual typing slips read right or named."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from cdwsim.errors import InputError
from cdwsim.inputs.text import error_at, line_number, shown

MAX_DEPTH = 20
TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"

# Tabs and non-breaking spaces separate as spaces do, which PyYAML would not let them.
_AS_SPACES = str.maketrans(dict.fromkeys("\t\xa0\u2002\u2003\u2007\u2009\u202f\u3000", " "))
_TAB_INDENT = re.compile(r"[^\S\t]*\t")
# `key:value`, but not a URL, a Windows path or a key with a colon in it.
_GLUED_VALUE = re.compile(r"(?![A-Za-z]:[\\/]|[\w:.-]+:(?:\s|$))[^\W\d][\w.-]*:(?!//)\S+")
_CURES = {
    "mapping values are not allowed": "check the indentation, and quote a value that holds ': '",
    "could not find expected ':'": "write it as 'key: value'",
    "expected <block end>": "check the indentation and the quotes",
    "escape": "put a value with backslashes in single quotes",
    "cannot start any token": "put the value in quotes",
    "undefined alias": "define the anchor above, or put the value in quotes",
    "flow": "check the brackets and commas",
    "quoted scalar": "close the quote",
}


def parse(text: str, path: Path) -> list[yaml.Node]:
    """Return the root node of each document in `text`. `as_typed` gives a scalar node's value."""
    spaced = text.translate(_AS_SPACES)
    try:
        _refuse_slips(yaml.scan(spaced, yaml.BaseLoader), text.split("\n"), path)
        return list(yaml.compose_all(spaced, yaml.BaseLoader))
    except yaml.reader.ReaderError as error:
        cause = f"unprintable character U+{error.character:04X}; delete it"
        raise error_at(path, line_number(text, error.position), cause) from None
    except yaml.MarkedYAMLError as error:
        for mark in filter(None, (error.context_mark, error.problem_mark)):
            _refuse_line_slips(text.split("\n"), mark, path)
        raise _syntax_error(error, path) from None
    except RecursionError:
        raise InputError(f"{path}: {TOO_DEEP}") from None


def as_typed(node: yaml.ScalarNode, text: str) -> str:
    """Return its value with the blanks that were typed, and with JSON's surrogate pairs joined."""
    value, typed = node.value, text[node.start_mark.index : node.end_mark.index]
    if typed != typed.translate(_AS_SPACES):
        with suppress(yaml.YAMLError):
            value = yaml.load(typed, yaml.BaseLoader)
    return str(value).encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _refuse_slips(tokens: Iterator[yaml.Token], lines: list[str], path: Path) -> None:
    """Refuse what YAML allows, but no one means."""
    brackets = line = 0
    try:
        for token in tokens:
            line = token.start_mark.line + 1
            if isinstance(token, yaml.TagToken):
                tag = shown("".join(part or "" for part in token.value))
                raise error_at(path, line, f"tags such as {tag} are not supported; remove it")
            if not brackets and isinstance(token, yaml.ScalarToken | yaml.BlockEntryToken):
                _refuse_line_slips(lines, token.start_mark, path)
            brackets += isinstance(token, yaml.FlowMappingStartToken | yaml.FlowSequenceStartToken)
            brackets -= isinstance(token, yaml.FlowMappingEndToken | yaml.FlowSequenceEndToken)
            if brackets > MAX_DEPTH:
                raise error_at(path, line, TOO_DEEP)
    except InputError:
        raise
    except (ValueError, OverflowError):
        cause = f"an escape that names no character; {_CURES['escape']}"
        raise error_at(path, max(line, 1), cause) from None


def _refuse_line_slips(lines: list[str], mark: Any, path: Path) -> None:
    """A tab's width is anyone's guess, and YAML would take `key:value` for one string."""
    if _TAB_INDENT.match(line := lines[mark.line]) and line.strip():
        raise error_at(path, mark.line + 1, "indented with a tab; use spaces")
    if not line[: mark.column].strip() and (glued := _GLUED_VALUE.match(line, mark.column)):
        raise error_at(path, mark.line + 1, missing_space(glued[0]))


def missing_space(typed: str) -> str:
    """Return the message for `key:value`."""
    return f"{shown(typed)} needs a space after the colon: {shown(typed.replace(':', ': ', 1))}"


def _syntax_error(error: yaml.MarkedYAMLError, path: Path) -> InputError:
    """Return PyYAML's several lines as one.

    It notices an unclosed thing late, so name where it began.
    """
    problem = ", ".join(part for part in (error.context, error.problem) if part)
    cure = next((f"; {cure}" for sign, cure in _CURES.items() if sign in problem), "")
    lines = [mark.line + 1 for mark in (error.context_mark, error.problem_mark) if mark]
    if "block" in (error.context or ""):  # a block began long before its fault
        lines = lines[-1:]
    noticed = f" on line {lines[-1]}" if lines[-1] != lines[0] else ""
    return error_at(path, lines[0], f"not valid YAML ({problem}{noticed}){cure}")
