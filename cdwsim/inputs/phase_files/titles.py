"""Tell the titles and headers above the data from a first value, even a mistyped one.

In doubt a line counts as data: then it is read or refused, and never dropped in silence.
"""

import re

from cdwsim.inputs.phase_files import syntax
from cdwsim.inputs.phase_files.syntax import is_missing, split_cells, to_number, unquoted

_INDEX_NAMES = {"", "i", "j", "n", "id", "idx", "index", "row", "site", "unnamed: 0"}
_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}(?:T.*)?|\d\d?:\d\d(?::\d\d)?")
_COUNT_OR_ORDINAL = re.compile(r"(?![01]$)\d+[A-Za-z-]*")  # 64 phases, 2nd run, 1D ring
_INTEGER = re.compile(r"[+-]?\d+")
_PANDAS_HEADER = re.compile(r'(?:"")?[,;\t]"?0"?')
_INDEXED_ROW = re.compile(r'"?\d+"?[,;\t]')
_NAMED_ROW = re.compile(r'"[^"]*"[,;\s]+[+-]?\d')
_NUMBER_LIKE = re.compile(r"\W{0,2}\d|[+-]?[Ol][.,]\w")
_FRACTION = re.compile(r"[.,]\d+(?:[eEdD][+-]?\d+)?(\W*$)?")
_ENOUGH_CHARACTERS = 2000  # a row may be a whole file


def is_title(line: str, below: str | None) -> bool:
    """Tell whether `line` is a title or header, given the line below it, if there is one."""
    if below and is_pandas_header(line, below):
        return True
    if _NAMED_ROW.match(line):
        return False
    words = _words(line[:_ENOUGH_CHARACTERS])
    if not words:  # "" is an empty row above a header, but a missing value above data
        return below is not None and is_title(below, None)
    if len(words) > 1 and set(words) == {"-"}:  # a row of units
        return True
    if resembles_value(words[0]):
        counts_something = len(words) > 1 and words[1].isalpha() and not is_missing(words[1])
        return counts_something and bool(_COUNT_OR_ORDINAL.fullmatch(words[0]))
    return not _is_labelled_data(words, is_last=below is None)


def is_pandas_header(line: str, below: str) -> bool:
    """Tell whether `line` is the `,0` above a Series that has no name."""
    return bool(_PANDAS_HEADER.fullmatch(line) and _INDEXED_ROW.match(below))


def resembles_value(cell: str) -> bool:
    """Tell whether a cell is a number, a missing one or a slip for one, such as O.25 or 0.2x."""
    word = unquoted(cell)
    if _DATE_OR_TIME.fullmatch(word):
        return False
    if is_missing(word) or _NUMBER_LIKE.match(word):
        return True
    fraction = _FRACTION.search(word)
    if not fraction or "=" in word or ":" in word:
        return False
    ends_in_decimals, has_few_letters = fraction[1] is not None, sum(map(str.isalpha, word)) <= 2
    return ends_in_decimals or has_few_letters


def names_an_index(header: str) -> bool:
    """Tell whether a header starts with a name for site numbers, or with pandas' empty one."""
    cells = split_cells(header, commas=True)
    return bool(cells) and unquoted(cells[0]).lower() in _INDEX_NAMES


def _is_labelled_data(words: list[str], is_last: bool) -> bool:
    """`alpha 0.1 0.2` and `alpha 0.1` are data. `Run 3`, `F: 0.1` and `F = 0.1` are titles."""
    values = [word for word in words[1:] if resembles_value(word)]
    if len(values) > 1:
        return is_last or 2 * len(values) > len(words)
    if len(values) == 1 and len(words) == 2 and not words[0].endswith((":", "=")):
        return not _INTEGER.fullmatch(values[0]) and to_number(values[0]) is not None
    return False


def _words(line: str) -> list[str]:
    cells = split_cells(line, syntax.commas_separate([line]))
    return [word for cell in cells for word in unquoted(cell).split()]
