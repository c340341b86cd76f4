"""A text table as rows of cells, and a cell as a number, in the spellings that programs export."""

import csv
import math
import re
from collections.abc import Iterator
from itertools import islice, pairwise
from statistics import mode
from typing import NamedTuple

from cdwsim.errors import InputError
from cdwsim.inputs.text import UNDECODED
from cdwsim.inputs.validation import in_brief

SAMPLE_LINES = 1000  # so many lines decide the layout, and every later one must fit it
_SPREADSHEET_ERROR = r"#(?:N/A|NV\b|DIV/0!|(?:VALUE|WERT|REF|NUM|ZAHL|NULL|SPILL)!|NAME\?)"
# Not comments, because a value would change or vanish: #N/A, 1.#INF, 25% and 25 %.
_COMMENT = re.compile(rf"(?!{_SPREADSHEET_ERROR}|#INF|#IND|#.NAN)#|^[%!]|(?<=[\s\0])(?:!|%[^,;\0])")
_COMMENT_AFTER_A_QUOTE = re.compile(r'(?<=") +[#%!][^"]*$')  # which `csv` would take for a fault
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_AS_IN_PYTHON = str.maketrans(",dD−–‒‐‑﹣－", ".ee-------")
_DATE = re.compile(r"\d+([-/.:])\d+\1\d.*|\d+[A-Za-z-]+")  # or a name such as 1D
_NEARLY_A_VALUE = re.compile(
    rf"\W{{0,2}}\d.*|\w?[.,]\d.*|\w\d[.,].*|\W?(nan|inf|infinity|∞)|n/?a|<na>|null|none|missing"
    rf"|[?%]|\*+|{_SPREADSHEET_ERROR}",
    re.IGNORECASE,
)
_FRACTION_IN_A_CELL = re.compile(r'[,;\t][\s"]*\W?\d*[.,]\d[\w+-]*[\s"]*([,;\t]|$)')
_PHASE_AT_THE_END = re.compile(  # or a missing one. A site's number may follow it.
    r'[\s,;]"?(\W?([0O]?[.,]\d|\d[.,]\d\d\d)[\w+-]*|#?N/?A|(?i:nan))"?(\s+"?\d+"?)?$'
)
_ROW_OF_COMMAS = re.compile(r"(?=.*\b0,\d)(?=.*,.*,|\S+$)[-\d,]+(, [-\d,]+)*")  # as in 0,1,0,25
_SEPARATING_COMMA = re.compile(r"[^\d\s+-],|,\D|,$|,\d+[,.]|\.\d+(e.?\d+)?\s*,", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    text: str
    cells: list[str]
    is_comment: bool

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""

    def values(self) -> list[str]:
        """Return its cells up to any comment."""
        return without_comment("\0".join(self.cells)).rstrip("\0").split("\0")

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.line}: {cause}")


Cells = Iterator[tuple[Row, str]]


def without_comment(text: str) -> str:
    has_a_mark = "#" in text or "%" in text or "!" in text  # which is far quicker to tell
    return (_COMMENT.split(text, maxsplit=1)[0] if has_a_mark else text).strip()


def to_number(cell: str) -> float | None:
    """Return the cell's value, correctly rounded, or None if it holds no number."""
    if _NUMBER.fullmatch(cell):
        return float(cell)
    text = cell.strip("' ").translate(_AS_IN_PYTHON)
    return float(text) if _NUMBER.fullmatch(text) else None


def is_value(cell: str) -> bool:
    """Tell whether a cell is a number, a missing one, or a slip for one such as O.25 or 0.2x."""
    return bool(_NEARLY_A_VALUE.fullmatch(cell)) and not _DATE.fullmatch(cell)


def counts_up(cells: list[str]) -> bool:
    """Tell whether these mostly rise by one, as the numbers of sites do even with one missing."""
    numbers = map(to_number, cells)
    steps = [a is not None and a % 1 == 0 and b == a + 1 for a, b in pairwise(numbers)]
    return any(steps) and 2 * sum(steps) >= len(steps)


def is_title(line: str) -> bool:
    """Tell whether a line holds no data. One that may do is read or refused, and never skipped."""
    text = without_comment(line) or line
    words = re.findall(r'[^\s;,"]+', text)
    if all(map(is_value, words[-3:])):
        return not words
    if is_value(words[0]) and not re.match(r"(?![01] )\d+ +[^\W\d]", line):  # but "64 phases"
        return False
    has_a_phase = _FRACTION_IN_A_CELL.search(line) or _PHASE_AT_THE_END.search(text)
    return not has_a_phase or bool(re.search("[=:]", line))


def _lines(text: str) -> Iterator[str]:
    """Yield the lines singly, since a list of all would take several times the text's memory."""
    return (line[0].rstrip() for line in re.finditer("^.*$", text, re.MULTILINE))


def separator_of(text: str) -> str:
    """Return the mark between the cells: the one that a `sep=` line names, or that the data has."""
    if declared := re.match(r'\s*"?sep=([,;|\t])', text, re.IGNORECASE):
        return declared[1]
    lines = [without_comment(line.strip()) for line in islice(_lines(text), SAMPLE_LINES)]
    data = [re.sub('"[^"]*"', '""', line) for line in lines if not is_title(line)]
    has_commas = any(map(_SEPARATING_COMMA.search, data))
    is_ambiguous = len(data) == 1 and bool(_ROW_OF_COMMAS.fullmatch(data[0]))
    if all(re.fullmatch(r"-?\d+,-?\d+", line) for line in data):  # a header may settle it
        titles = [line for line in lines if line and is_title(line)]
        has_commas |= bool(titles and re.fullmatch(r"[^,;]*[^\s\d],[^\s,;][^,;]*", titles[-1]))
        is_ambiguous |= not has_commas and counts_up([line.split(",")[0] for line in data])
    if is_ambiguous:
        cure = "use decimal points, or put 'sep=;' (decimal commas) or 'sep=,' on the first line"
        raise InputError(f"{in_brief(data[0])} could have decimal commas or separators; {cure}")
    marks = ";,\t " if has_commas else ";\t "
    if any(re.search(r"\w\t\t+\w", line) and is_title(line) for line in lines):
        marks = marks.replace("\t ", " ")  # a header with runs of tabs shows that they only align
        data = [line.expandtabs() for line in data]
    votes = [next((mark for mark in marks if mark in line), "") for line in data]
    return mode([vote for vote in votes if vote] or ";")


def _is_comment(line: str, separator: str) -> bool:
    indent = " " if separator == "\t" else " \t"
    return bool(_COMMENT.match(line.lstrip(indent).removeprefix('"')))


def rows_of(text: str, separator: str) -> Iterator[Row]:
    """Yield the rows that are not empty, without their last empty cells."""
    typed: list[str] = []  # the lines of the row at hand

    def prepared() -> Iterator[str]:
        for line in _lines(text):
            typed.append(line)
            if _is_comment(typed[0], separator):  # which may be a header, as NumPy writes it
                line = line.replace('"', "").lstrip("#%! \t")
            if separator == " ":  # a unit in brackets stays with its name
                line = re.sub(r"(?<=[^\d\s]) (?=[(\[])", "\xa0", " ".join(line.split()))
            yield _COMMENT_AFTER_A_QUOTE.sub("", line) + "\n"

    reader = csv.reader(prepared(), delimiter=separator, skipinitialspace=True, strict=True)
    number = 1
    try:
        for raw in reader:
            if typed[1:] and any(cell.startswith("\n") for cell in raw):  # as ditto marks do
                raise csv.Error("a lone quote joins this line to the next")
            cells = [cell.strip() for cell in raw]
            while len(cells) > 1 and not cells[-1]:
                cells.pop()
            if any(cells) or raw == [""]:  # pandas writes "" for a missing value in one column
                yield Row(number, " ".join(typed).strip(), cells, _is_comment(typed[0], separator))
            number += len(typed)
            typed.clear()
    except csv.Error as error:
        raise InputError(f"line {number}: {error}; check its quotes, or put # before it") from None


def data_start(rows: list[Row], first: int = 0) -> int:
    """Return the place of the first row, from `first` on, that is no title."""
    for at, row in enumerate(rows[first:], first):
        is_pandas_header = row.cells in (["", "0"], ["", "", "0"]) and rows[-1].cells[0]
        if not (row.is_comment or is_title(row.text) or is_pandas_header):
            follows_a_missing_value = at > first and rows[at - 1].cells == [""]
            return at - 1 if follows_a_missing_value else at
    return len(rows)


def phases_in(cells: Cells) -> Iterator[float]:
    """Yield the value of each cell. A file may use one decimal mark only."""
    has_point = has_comma = False
    for row, cell in cells:
        value = to_number(cell)
        if not cell:
            raise row.error("a value is missing; fill it in")
        if UNDECODED in cell:
            raise row.error(f"{in_brief(cell)} is not UTF-8; retype it, or save the file as UTF-8")
        if value is None or not math.isfinite(value):
            cure = "correct it, or put # before its line"
            raise row.error(f"{in_brief(cell)} is not a finite number; {cure}")
        has_point, has_comma = has_point or "." in cell, has_comma or "," in cell
        if has_point and has_comma:
            raise row.error(f"{in_brief(cell)} has another decimal mark than those before; use one")
        yield value
