"""A YAML or JSON file as plain data, with the line of every key.

Scalars stay as they were typed, since only its key can say whether `007` is a number or a name.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ruamel.yaml import YAML, MappingNode, Node, RoundTripConstructor, ScalarNode
from ruamel.yaml.composer import MaxDepthExceededError
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.reader import ReaderError

from cdwsim.errors import InputError
from cdwsim.inputs.text import UNDECODED, decode, read_bytes
from cdwsim.inputs.validation import in_brief
from cdwsim.inputs.values import Unquoted, is_nothing

MAX_BYTES, MAX_VALUES, MAX_DEPTH = 2**20, 100_000, 20
_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels, or an alias is recursive"
_TOO_MANY = f"more than the limit of {MAX_VALUES:,} keys and values"
_USUAL_CURE = "check the indentation, the quotes, the brackets and the space after each colon"
_CURES = {
    "duplicate key": "merge the two, or remove one",
    "'\\t'": "it has a tab; use spaces",
    "escape": "put a value with backslashes in single quotes",
}
# A tab or a no-break space that sets words apart is taken for a space, unless it is in quotes.
_ODD_BLANKS = re.compile(
    r"""("[^"\n]*"|'[^'\n]*')|^[^\S\t\n]+|(?<=[:,{-])[^\S\n]+|(?<![^\S\n])[^\S\n]+(?=#|$)""", re.M
)
_SCALARS = ("str", "int", "float", "bool", "null", "timestamp", "value", "merge")
KeyPath = tuple[str, ...]


class Document(NamedTuple):
    data: dict[str, Any]  # nested dicts and lists, of texts and None
    lines: dict[KeyPath, int]


class _AsTyped(RoundTripConstructor):
    def construct_as_typed(self, node: ScalarNode) -> str:
        if not node.style:
            return Unquoted(node.value)
        # JSON writes a rare letter as two escapes, which YAML does not join.
        return str(node.value).encode("utf-16", "surrogatepass").decode("utf-16", "replace")


for _kind in _SCALARS:
    _AsTyped.add_constructor(f"tag:yaml.org,2002:{_kind}", _AsTyped.construct_as_typed)


def read_document(path: Path) -> Document:
    """Read a file that holds one mapping, or raise `InputError` with the line and the cause."""
    try:
        return document_in(decode(read_bytes(path, MAX_BYTES)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def document_in(text: str) -> Document:
    text = _ODD_BLANKS.sub(lambda found: found[1] or " " * len(found[0]), text)
    if len(re.findall(r",|[:-]\s", re.sub("#.*", "", text))) > MAX_VALUES:  # before the slow parser
        raise InputError(_TOO_MANY)
    yaml = YAML()
    yaml.Constructor, yaml.max_depth = _AsTyped, MAX_DEPTH + 1
    yaml.composer.warn_double_anchors = False
    try:
        roots = [root for root in yaml.compose_all(text) if root.value != ""]
        if not roots:
            raise InputError("the file is empty; it should hold 'key: value' lines")
        for node, cause in _faults(roots):
            raise InputError(f"line {node.start_mark.line + 1}: {cause}")
        loaded = yaml.constructor.construct_document(roots[0])
    except MaxDepthExceededError:
        raise InputError(_TOO_DEEP) from None
    except MarkedYAMLError as error:
        raise InputError(_in_one_line(error)) from None
    except ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"line {line}: unprintable character; delete it") from None
    except InputError:
        raise
    except (ValueError, OverflowError, KeyError):  # which the library does not put into words
        raise InputError(f"has a bad escape or %YAML version; {_CURES['escape']}") from None
    lines: dict[KeyPath, int] = {}
    return Document(_plain_copy(loaded, (), lines), lines)


def _in_one_line(error: MarkedYAMLError) -> str:
    problem = str(error.problem).partition(" with value")[0]
    cure = next((cure for sign, cure in _CURES.items() if sign in problem), _USUAL_CURE)
    if error.context_mark:  # an unclosed thing is noticed late, so say where it began
        problem += f" {error.context} from line {error.context_mark.line + 1}"
    return f"line {(error.problem_mark or error.context_mark).line + 1}: {problem}; {cure}"


def _expanded(node: Node, depth: int = 0) -> Iterator[tuple[Any, int]]:
    """Yield every node with its depth, as often as aliases repeat it."""
    yield node, depth
    if not isinstance(node, ScalarNode):
        for entry in node.value:
            for child in entry if isinstance(node, MappingNode) else [entry]:
                yield from _expanded(child, depth + 1)


def _faults(roots: list[Node]) -> Iterator[tuple[Node, str]]:
    """Yield what is past a limit, and what YAML allows but no one means."""
    if len(roots) > 1:
        yield roots[1], "a second document starts here; remove the '---' above it"
    if not isinstance(roots[0], MappingNode):
        yield roots[0], "expected 'key: value' lines, with a space after each colon"
    characters = 0
    for count, (node, depth) in enumerate(_expanded(roots[0]), 1):
        text = node.value if isinstance(node, ScalarNode) else ""
        characters += len(text)
        if depth > MAX_DEPTH:
            yield node, _TOO_DEEP
        if count > MAX_VALUES:
            yield node, _TOO_MANY
        if characters > MAX_BYTES:
            yield node, f"larger than the limit of {MAX_BYTES >> 20} MiB once aliases are expanded"
        if node.ctag.handle or node.tag.rpartition(":")[2] not in (*_SCALARS, "map", "seq"):
            yield node, "tags such as !!int are not supported; remove it"
        if UNDECODED in text:
            yield node, f"{in_brief(text)} is not UTF-8; save the file as UTF-8"
        if text.startswith(tuple("“”„‘’")) and not node.style:
            yield node, f'{in_brief(text)} has curly quotes; use straight ones (")'
        if re.match(r"[A-Za-z]:[\x00-\x1f]", text):  # as "C:\new" becomes
            yield node, _CURES["escape"]
        for key, value in node.value if isinstance(node, MappingNode) else []:
            if not isinstance(key, ScalarNode):
                yield key, "a key must be a name, not a list or a mapping"
            if ":" in key.value and not key.style and value.value == "":  # as in {key:value}
                yield key, f"{in_brief(key.value)} needs a space after the colon"


def _plain_copy(value: Any, keys: KeyPath, lines: dict[KeyPath, int]) -> Any:
    """Copy the library's containers into dicts and lists, and note the line of each key."""
    if isinstance(value, list):
        return [_plain_copy(item, (*keys, str(i)), lines) for i, item in enumerate(value)]
    if not isinstance(value, dict):
        return None if is_nothing(value) else value
    mapping: Any = value
    for key, _ in mapping.non_merged_items():
        lines[*keys, key] = mapping.lc.key(key)[0] + 1
    return {key: _plain_copy(item, (*keys, key), lines) for key, item in mapping.items()}
