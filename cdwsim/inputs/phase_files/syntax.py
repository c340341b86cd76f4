"""Text to lines, lines to cells and cells to numbers, in the spellings that programs export."""

import math
import re
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from cdwsim.inputs.text import UNDECODED, shown

Cells = Iterator[tuple[int, str]]  # those that should hold phases, each after its line number
SAMPLE_LINES = 1000  # so many lines decide the layout, and every later line must fit it

_LINE = re.compile(r"^.*$", re.MULTILINE)
_QUOTED = re.compile(r'"[^"]*"')
_CELL = r'(?:"[^\n,;\t"](?:[^"]|"")*+"|[^\n,;\t]*+)'
_RECORD = re.compile(rf'^(?=.*")(?:{_CELL}[,;\t])*+{_CELL}$', re.MULTILINE)
_SPREADSHEET_ERROR = r"#(?:N/A|NV\b|DIV/0!|(?:VALUE|WERT|REF|NUM|ZAHL|NULL|SPILL)!|NAME\?)"
# Not comments, because a value would change or vanish: #N/A, 1.#INF, 25% and 25 %.
_COMMENT = re.compile(
    rf"(?!{_SPREADSHEET_ERROR}|#(?:INF|IND|[QS]NAN))#|^\s*[%!]|(?<!\d)(?:!|%(?!\s*(?:$|[,;])))"
)
_NEEDS_CLEANING = re.compile(r'[#%!"]')
_EMPTY_ROW = re.compile(r'(?:""|[\s,;])*+')
_MINUS_SIGNS = "−–‒‐‑﹣－"
_PYTHON_SPELLING = str.maketrans(",dD" + _MINUS_SIGNS, ".ee" + "-" * len(_MINUS_SIGNS))
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_MISSING = re.compile(
    rf"[+-]?(?:nan|inf|infinity|∞)|n/?a|n\.a\.|<na>|null|none|missing|--?|[?.]|\*+"
    rf"|{_SPREADSHEET_ERROR}.*",
    re.IGNORECASE,
)
# Commas in places where no decimal comma can be.
_SEPARATING_COMMA = re.compile(r',\s*[-+"]|"\s*,|\d,\s+\d|\d\s+,|,\d+,')


class Unreadable(ValueError):
    """The file breaks a rule. `read_phases` puts its name before the message."""

    @staticmethod
    def at(line: int, cause: str) -> "Unreadable":
        return Unreadable(f"line {line}: {cause}")


class Line(NamedTuple):
    number: int
    text: str

    def error(self, fault: str) -> Unreadable:
        """Return the error that quotes this line, and then says its fault."""
        return Unreadable.at(self.number, f"{shown(self.text)} {fault}")


def with_cells_unbroken(text: str) -> str:
    """Put each row whose quoted cells hold line breaks on one line. Line numbers stay."""
    if '"' not in text:
        return text
    return _RECORD.sub(lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), text)


def filled_lines(text: str) -> Iterator[Line]:
    """Return the lines that hold more than separators, as they are."""
    return (line for line in _lines(text) if not _is_empty(line.text))


def content_lines(text: str) -> Iterator[Line]:
    """Yield the lines that are not empty, without comments and trailing separators."""
    for number, line in _lines(text):
        if _NEEDS_CLEANING.search(line) and _is_empty(line := without_comment(line)):
            continue
        if line := line.rstrip(",; \t\xa0").rstrip():
            yield Line(number, line)


def commas_separate(lines: list[str]) -> bool:
    """Tell whether the commas in these lines of data separate cells, or are decimal commas."""
    masked = [line for line in map(_masked, lines) if "," in line and ";" not in line]
    if any("." in line or _SEPARATING_COMMA.search(line) for line in masked):
        return True
    return bool(masked and re.search(r"[^\d\s+-]\s*,|,[^\d]", masked[0]))  # after a label


def separator_of(line: str, commas: bool) -> str:
    """Return the first of semicolons, commas, tabs and spaces that occurs outside quotes."""
    masked = _masked(line)
    return next((mark for mark in (";,\t" if commas else ";\t") if mark in masked), " ")


def split_cells(line: str, commas: bool) -> list[str]:
    return split_at(line, separator_of(line, commas))


def split_at(line: str, separator: str) -> list[str]:
    """Split outside quotes. A space stands for any run of blanks."""
    masked = _masked(line)
    parts = masked.split(None if separator == " " else separator)
    if masked is not line:
        quoted = iter(_QUOTED.findall(line))
        parts = [_QUOTED.sub(lambda _: next(quoted), part) for part in parts]
    return [part.strip() for part in parts]


def unquoted(cell: str) -> str:
    if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "\"'":
        return cell[1:-1].strip()
    return cell


def to_number(cell: str) -> float | None:
    """Return the cell's value, correctly rounded, or None if it holds no number."""
    if not _NUMBER.fullmatch(cell):
        cell = unquoted(cell).translate(_PYTHON_SPELLING)
        if not _NUMBER.fullmatch(cell):
            return None
    return float(cell)


def is_missing(cell: str) -> bool:
    """Tell whether the cell is empty or holds a mark such as NaN, inf, NA or #DIV/0!."""
    return not unquoted(cell) or bool(_MISSING.fullmatch(unquoted(cell)))


def phases(cells: Cells) -> Iterator[float]:
    """Yield the value of each (line number, cell). A file may use one decimal mark only."""
    marks: dict[str, int] = {}
    for number, cell in cells:
        value = to_number(cell)
        if value is None or not math.isfinite(value):
            raise Unreadable.at(number, _fault(cell))
        mark = "." if "." in cell else "," if "," in cell else ""
        if mark and mark not in marks:
            for other, line in marks.items():
                cause = f"{shown(cell)} has {mark!r} as its decimal mark, but line {line} has"
                raise Unreadable.at(number, f"{cause} {other!r}; use one of them throughout")
            marks[mark] = number
        yield value


def _fault(cell: str) -> str:
    if not unquoted(cell):
        return "a value is missing; fill it in, or delete the empty cell"
    if is_missing(cell) or to_number(cell) is not None:
        return f"{shown(cell)} is not a finite number; every site needs a phase"
    if UNDECODED in cell:
        return f"{shown(cell)} holds a byte that is not UTF-8; retype it, or save the file as UTF-8"
    return f"{shown(cell)} is not a number; correct it, or put # before a comment"


def _lines(text: str) -> Iterator[Line]:
    """Yield them singly, since a list of all would take several times the text's memory."""
    return map(Line, count(1), map(re.Match.group, _LINE.finditer(text)))


def _is_empty(line: str) -> bool:
    """A lone "" is no empty line. It is how pandas writes a missing value in a single column."""
    return bool(_EMPTY_ROW.fullmatch(line)) and line.strip() != '""'


def without_comment(line: str) -> str:
    if line.lstrip().startswith('"#') and not is_missing(line.strip(",; \t")):
        return ""  # a comment that a spreadsheet has quoted
    comment = _COMMENT.search(_masked(line))
    return line[: comment.start()] if comment else line


def _masked(line: str) -> str:
    """Return the line with what is inside quotes blanked out, at the same length."""
    if '"' not in line:
        return line
    return _QUOTED.sub(lambda match: '"' + "_" * (len(match[0]) - 2) + '"', line)
