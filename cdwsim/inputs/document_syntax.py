"""YAML text to a tree of nodes, with the usual typing slips read right or named."""

import re
from pathlib import Path
from typing import Any

import yaml

from cdwsim.errors import InputError
from cdwsim.inputs.text import error_at, line_number, shown

MAX_DEPTH = 20
MAX_VALUES = 100_000
TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"
TOO_MANY = f"more than the limit of {MAX_VALUES:,} keys and values"

_BLANKS = "\t\xa0\u2002\u2003\u2007\u2009\u202f\u3000"
_TAB_INDENT = re.compile(r"[^\S\t]*\t")
# `key:value`, but not a URL, a Windows path or a key with a colon in it.
_GLUED_VALUE = re.compile(r"(?![A-Za-z]:[\\/]|[\w:.-]+:(?:\s|\0))[^\W\d][\w.-]*:(?!//)[^\s\0]+")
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
    """The root node of each document in `text`."""
    try:
        composer = _Composer(text, path)
        roots = []
        while composer.check_node():
            roots.append(composer.get_node())
        return [root for root in roots if root is not None]
    except yaml.reader.ReaderError as error:
        cause = f"unprintable character U+{error.character:04X}; delete it"
        raise error_at(path, line_number(text, error.position), cause) from None
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, path) from None


def missing_space(typed: str) -> str:
    """The message for `key:value`."""
    return f"{shown(typed)} needs a space after the colon: {shown(typed.replace(':', ': ', 1))}"


def _syntax_error(error: yaml.MarkedYAMLError, path: Path) -> InputError:
    """PyYAML's several lines as one. It notices an unclosed thing late, so name where it began."""
    problem = ", ".join(part for part in (error.context, error.problem) if part)
    cure = next((f"; {cure}" for sign, cure in _CURES.items() if sign in problem), "")
    lines = [mark.line + 1 for mark in (error.context_mark, error.problem_mark) if mark]
    if "block" in (error.context or ""):  # a block began long before its fault
        lines = lines[-1:]
    noticed = f" on line {lines[-1]}" if lines[-1] != lines[0] else ""
    return error_at(path, lines[0], f"not valid YAML ({problem}{noticed}){cure}")


class _Composer(yaml.BaseLoader):
    """PyYAML's parser, with checks at the points where it knows what it is looking at."""

    def __init__(self, text: str, path: Path) -> None:
        super().__init__(text)
        self.path = path
        self.source = text + "\0"
        self.source_lines = text.split("\n")
        self.depth = 0
        self.count = 0

    def peek(self, index: int = 0) -> str:
        """Tabs and non-breaking spaces separate as spaces do. Inside a value they stay as typed."""
        character = self.source[self.pointer + index]
        return " " if character in _BLANKS else character

    def scan_to_next_token(self) -> None:
        """Refuse tabs where indentation has a meaning: their width is anyone's guess."""
        super().scan_to_next_token()
        in_block = not self.flow_level and self.peek() != "\0"
        if in_block and _TAB_INDENT.match(self.source_lines[self.line]):
            raise error_at(self.path, self.line + 1, "indented with a tab; use spaces")

    def fetch_plain(self) -> None:
        """Refuse a line that starts with `key:value`, which YAML would take for one string."""
        starts_line = (
            not self.flow_level and not self.source_lines[self.line][: self.column].strip()
        )
        if starts_line and (glued := _GLUED_VALUE.match(self.source, self.pointer)):
            raise error_at(self.path, self.line + 1, missing_space(glued[0]))
        super().fetch_plain()

    def scan_flow_scalar(self, style: str) -> Any:
        """Join the surrogate pairs that JSON writes for rare characters."""
        line = self.line + 1
        try:
            token = super().scan_flow_scalar(style)
            token.value = token.value.encode("utf-16", "surrogatepass").decode("utf-16")
        except (ValueError, OverflowError):
            cause = f"an escape that names no character; {_CURES['escape']}"
            raise error_at(self.path, line, cause) from None
        return token

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node | None:
        """Apply the limits before descending, so that no file can exhaust the stack."""
        event = self.peek_event()
        self.count += 1
        if cause := self._objection(event):
            raise error_at(self.path, event.start_mark.line + 1, cause)
        self.depth += 1
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def _objection(self, event: yaml.NodeEvent) -> str | None:
        if tag := getattr(event, "tag", None):
            tag = tag.replace("tag:yaml.org,2002:", "!!")
            return f"tags such as {shown(tag)} are not supported; remove it, or quote the value"
        if isinstance(event, yaml.AliasEvent):
            target = self.anchors.get(event.anchor)
            if target is not None and target.end_mark is None:
                return f"the alias *{event.anchor} is recursive: it is inside what it refers to"
        if isinstance(event, yaml.CollectionStartEvent) and self.depth >= MAX_DEPTH:
            return TOO_DEEP
        return TOO_MANY if self.count > MAX_VALUES else None
