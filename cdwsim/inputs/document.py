"""A YAML or JSON file as plain data, with the line of every key.

Scalars stay strings, so that the validator decides what `1e6`, `010`, `12:00:00` and `no` mean.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from yaml import MappingNode, Node, ScalarNode, SequenceNode

from cdwsim.errors import InputError
from cdwsim.inputs.document_syntax import (
    MAX_DEPTH,
    TOO_DEEP,
    as_typed,
    missing_space,
    parse,
)
from cdwsim.inputs.text import UNDECODED, error_at, read_text, shown
from cdwsim.inputs.values import Unquoted

MAX_BYTES, MAX_VALUES = 2**20, 100_000

KeyPath = tuple[str, ...]
Entries = dict[str, tuple[Node, Node]]
"""A mapping's key and value nodes, by key."""

_NULLS = {"", "~", "null", "Null", "NULL"}
_CURLY_QUOTES = tuple("“”„‘’")
_ESCAPED_WINDOWS_PATH = re.compile(r"[A-Za-z]:[\x00-\x1f\x85\xa0\u2028\u2029]")


@dataclass(frozen=True)
class Document:
    """This holds nested dicts and lists of strings and None, and the line of each key.

    A list's items are in `lines` under their index as a string: `("sizes", "0")`.
    """

    data: dict[str, Any]
    lines: dict[KeyPath, int]


def read_document(path: Path) -> Document:
    """Read a file that holds one mapping, or raise `InputError` with the line and the cause."""
    return document_in(read_text(path, MAX_BYTES), path)


def document_in(text: str, path: Path) -> Document:
    """Read a text that holds one mapping. An error names `path` as its source."""
    roots = [root for root in parse(text, path) if not _is_null(root)]
    if not roots:
        raise InputError(f"{path}: the file is empty; it should hold 'key: value' lines")
    if len(roots) > 1:
        cause = "a second document starts here; remove the '---' above it, or split the file"
        raise error_at(path, _line(roots[1]), cause)
    if not isinstance(roots[0], MappingNode):
        found = "a list" if isinstance(roots[0], SequenceNode) else shown(roots[0].value)
        raise error_at(path, _line(roots[0]), f"expected 'key: value' lines, found {found}")
    builder = _Builder(text, path)
    return Document(builder.build(roots[0], ()), builder.lines)


class _Builder:
    """This copies nodes into plain data. Aliases multiply it, so the limits are applied here."""

    def __init__(self, text: str, path: Path) -> None:
        self.text, self.path = text, path
        self.lines: dict[KeyPath, int] = {}
        self.values = 0
        self.characters = 0

    def build(self, node: Node, keys: KeyPath) -> Any:
        if isinstance(node, ScalarNode):
            text = self._text(node)
            return None if _is_null(node) else Unquoted(text) if _is_plain(node) else text
        self._count(node, depth=len(keys))
        if isinstance(node, SequenceNode):
            return [self._child(item, item, (*keys, str(i))) for i, item in enumerate(node.value)]
        entries = self._entries(node, depth=len(keys))
        return {name: self._child(*entry, (*keys, name)) for name, entry in entries.items()}

    def _child(self, key: Node, value: Node, keys: KeyPath) -> Any:
        self.lines[keys] = _line(key)
        return self.build(value, keys)

    def _entries(self, mapping: Node, depth: int) -> Entries:
        """Return a mapping's own entries, over those that it merges with `<<`."""
        entries = self._own_entries(mapping)
        if "<<" not in entries or not _is_plain(entries["<<"][0]):
            return entries
        key, value = entries.pop("<<")
        merged: Entries = {}
        for source in value.value if isinstance(value, SequenceNode) else [value]:
            if not isinstance(source, MappingNode):
                raise self._error(key, "'<<' takes a mapping or a list of them, as in '<<: *base'")
            self._count(source, depth + 1)
            for name, entry in self._entries(source, depth + 1).items():
                merged.setdefault(name, entry)
        return merged | entries

    def _own_entries(self, mapping: Node) -> Entries:
        entries: Entries = {}
        for key, value in mapping.value:
            if not isinstance(key, ScalarNode):
                raise self._error(key, "a key must be a name, not a list or a mapping")
            name = Unquoted(self._text(key)) if _is_plain(key) else self._text(key)
            if ":" in name and _is_plain(key) and _is_null(value):  # as in {key:value}
                raise self._error(key, missing_space(name))
            if name in entries:
                cure = "write '<<: [*a, *b]'" if name == "<<" else "merge the two, or remove one"
                first = _line(entries[name][0])
                raise self._error(key, f"duplicate key {shown(name)}, also on line {first}; {cure}")
            entries[name] = key, value
        return entries

    def _text(self, node: ScalarNode) -> str:
        text = as_typed(node, self.text)
        self.characters += len(text)
        self._count(node)
        if UNDECODED in text:
            raise self._error(node, f"{shown(text)} is not UTF-8; save the file as UTF-8")
        if not node.style and text.startswith(_CURLY_QUOTES):
            raise self._error(node, f'{shown(text)} has curly quotes; use straight ones (")')
        if node.style == '"' and _ESCAPED_WINDOWS_PATH.match(text):
            raise self._error(node, "backslashes are escapes in double quotes; use single quotes")
        return text

    def _count(self, node: Node, depth: int = 0) -> None:
        self.values += 1
        if depth >= MAX_DEPTH:
            raise self._error(node, f"{TOO_DEEP}, or an alias is recursive")
        if self.values > MAX_VALUES:
            raise self._error(node, f"more than the limit of {MAX_VALUES:,} keys and values")
        if self.characters > MAX_BYTES:
            cause = f"larger than the limit of {MAX_BYTES >> 20} MiB once aliases are expanded"
            raise self._error(node, cause)

    def _error(self, node: Node, cause: str) -> InputError:
        return error_at(self.path, _line(node), cause)


def _is_plain(node: Node) -> bool:
    """Tell whether this is a scalar without quotes."""
    return isinstance(node, ScalarNode) and not node.style


def _is_null(node: Node) -> bool:
    return _is_plain(node) and node.value in _NULLS


def _line(node: Node) -> int:
    return node.start_mark.line + 1
