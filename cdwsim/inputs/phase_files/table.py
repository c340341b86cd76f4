"""Find the phases in a text table: one column or one row, with or without an index."""

import re
import warnings
from collections.abc import Iterator
from itertools import chain, islice, takewhile
from statistics import mode

from cdwsim.inputs.phase_files import columns, syntax
from cdwsim.inputs.phase_files.syntax import Line, Unreadable, is_missing, split_cells, to_number
from cdwsim.inputs.phase_files.titles import is_title, names_an_index, resembles_value
from cdwsim.inputs.text import shown

_DECLARATION = re.compile(r'\s*"?sep=(.)', re.IGNORECASE)
_ASSIGNMENT = re.compile(r"\s*[^\W\d][^:=,;]*[:=][\s,;]*")
_COMMA_HEADER = re.compile(r"[^,;\t]*(?<!\s),[^\s,;][^,;\t]*")
_SEPARATOR = re.compile(r"[,;\s]")
_BELOW_ONE = re.compile(r"(?<!\d)0,\d*[1-9]")
_ENDS_IN_A_PHASE = re.compile(r"[^=:]*[\s,;][-+−]?0?[.,]\d+(?:[eE]-\d+)?")
_ONE_SERIES = "give one column or one row of phases, with or without site numbers"
_PICK_ONE = "name the phases' column alpha, or pick it with --column"
_SAY_WHICH = "use decimal points, or put 'sep=;' (decimal commas) or 'sep=,' on the first line"


def table_values(text: str, column: str | None = None) -> tuple[Iterator[float], str]:
    """Return the phases in order, and the words above them, which may name their unit."""
    declared = _DECLARATION.match(text)
    separator = declared[1] if declared else None
    if separator == "|":
        text = text.replace("|", ";")
    text = syntax.with_cells_unbroken(text)
    header, lines = _skip_titles(syntax.content_lines(text))
    sample = list(islice(lines, syntax.SAMPLE_LINES))
    if column and column.isdecimal():
        chosen: columns.Column | None = columns.numbered_column(text, int(column) - 1)
    elif not (chosen := columns.named_column(text, column)) and column:
        raise Unreadable(f"no column of numbers is named {shown(column)}; give its number")
    if chosen := chosen or _noted_column(text, header, sample):
        return syntax.phases(columns.column_cells(text, chosen)), chosen.caption
    if not sample:
        return iter(()), ""

    above = takewhile(lambda line: line.number < sample[0].number, syntax.filled_lines(text))
    caption = "\n".join(line.text for line in above)
    is_declared = separator in (",", ";", "|", "\t")
    commas = separator == "," if is_declared else _detect_commas(sample, header)
    if _is_row(sample, commas):
        return syntax.phases(_row_cells(sample, header, commas)), caption
    return syntax.phases(_only_column_cells(sample, lines, header, commas)), caption


def _noted_column(text: str, title: str, sample: list[Line]) -> columns.Column | None:
    """Return the phases' unnamed column, if a note makes its first line look like a title."""
    if not title or len(sample) < 2:
        return None
    first = sample[0].text
    commas = syntax.commas_separate([line.text for line in sample])
    separator = syntax.separator_of(first, commas)
    last_place = len(split_cells(first, commas)) - 1
    if columns.is_data(title, first, separator, last_place):
        return columns.numbered_column(text, last_place)
    if _ENDS_IN_A_PHASE.fullmatch(title):
        cause = f"{shown(title)} is taken for a title; if it holds a phase, put its note after a #"
        warnings.warn(cause, stacklevel=2)
    return None


def _skip_titles(lines: Iterator[Line]) -> tuple[str, Iterator[Line]]:
    """Return the last line above the data (or ""), and the data."""
    header, line = "", next(lines, None)
    while line:
        below = next(lines, None)
        if not is_title(line.text, below.text if below else None):
            return header, chain([line, below] if below else [line], lines)
        if not line.text.lower().lstrip('" ').startswith("sep="):
            header = line.text
        line = below
    return header, lines


def _detect_commas(sample: list[Line], header: str) -> bool:
    """Tell whether commas separate cells. Refuses a file that makes sense both ways."""
    texts = [line.text for line in sample]
    commas = syntax.commas_separate(texts)
    if not commas and _COMMA_HEADER.fullmatch(header) and re.fullmatch(r"\d+,\d+", texts[0]):
        return True
    if len(sample) == 1:
        ambiguous = _BELOW_ONE.search(texts[0]) and not re.search(r'[.;"]', texts[0])
        ambiguous = ambiguous and (commas or len(texts[0].split()) == 1)
    else:
        pairs = [re.fullmatch(r"\s*(\d+),\d+", text) for text in texts]
        ambiguous = _is_index([pair[1] if pair else "" for pair in pairs])
    if ambiguous:
        cause = f"the commas in {shown(texts[0])} could be decimal commas or separators"
        raise Unreadable.at(sample[0].number, f"{cause}; {_SAY_WHICH}")
    return commas


def _is_row(sample: list[Line], commas: bool) -> bool:
    """Tell whether the data is one line, or one line below a line of site numbers."""
    if len(sample) != 2:
        return len(sample) == 1
    above, below = (_filled_cells(line, commas) for line in sample)
    numbers = _without_label(above)
    is_column = len(above) == len(below) == 2 and _is_index([above[0], below[0]])
    are_whole = all(syntax.unquoted(cell).isdigit() for cell in numbers)
    return len(numbers) > 1 and are_whole and _is_index(numbers) and not is_column


def _row_cells(sample: list[Line], header: str, commas: bool) -> syntax.Cells:
    number, text = sample[-1]
    label = _ASSIGNMENT.match(text)
    cells = split_cells(text[label.end() :] if label else text, commas)
    if len(sample) == 2:
        header = sample[0].text
    while header.startswith((",", ";", "\t")) and len(cells) > 1 and not syntax.unquoted(cells[0]):
        header, cells = header[1:], cells[1:]  # the table starts in a later column
    if len(sample) == 1 and " " not in header and len(re.split("[,;\t]", header)) > len(cells):
        raise Unreadable.at(number, f"a value is missing: {shown(header)} names more columns")
    if _starts_with_row_number(cells, header):
        cells = cells[1:]
    elif not label:
        cells = _without_label(cells)
    if len(sample) == 2:
        sites = len(_without_label(_filled_cells(sample[0], commas)))
        if len(cells) == sites + 1 and _is_index(cells[:1]):
            cells = cells[1:]  # R writes no header cell above its row names
        if len(cells) != sites:
            cause = f"{len(cells)} values below the {sites} site numbers of line {sample[0].number}"
            raise Unreadable.at(number, f"{cause}; {_ONE_SERIES}")
    return ((number, cell) for cell in cells)


def _starts_with_row_number(cells: list[str], header: str) -> bool:
    if len(cells) < 2 or not _is_index(cells[:1]):
        return False
    is_r_name = cells[0] == '"1"' and not cells[1].startswith('"')
    return is_r_name or (names_an_index(header) and syntax.unquoted(cells[0]).isdigit())


def _only_column_cells(
    sample: list[Line], rest: Iterator[Line], header: str, commas: bool
) -> syntax.Cells:
    """Yield the phases of a table whose other columns, if any, only number or name the sites."""
    rows = [_filled_cells(line, commas) for line in sample]
    width = mode(map(len, rows))
    index_is_first, index_is_last = (_is_index([row[end] for row in rows]) for end in (0, -1))
    if width == 1 and names_an_index(header) and index_is_first:
        width = 2  # site numbers whose values are all missing
    if width == 1 and not header:
        _check_first_value(sample)
    named = width == 2 and all(_is_quoted_name(row[0]) for row in rows)
    order = -1 if width == 2 and index_is_last and not named and not index_is_first else 1
    first_sites = [] if named else [to_number(cell) for cell in rows[0][::order][: width - 1]]
    for position, line in enumerate(chain(sample, rest)):
        if width == 1 and not _SEPARATOR.search(line.text):  # the usual file needs no splitting
            yield line
            continue
        cells = _filled_cells(line, commas)[::order]
        if len(cells) < width:
            raise line.error(f"lacks a value: expected {width} columns; fill it in")
        if len(cells) > width:
            raise line.error(f"has {len(cells)} columns, not {width}; {_PICK_ONE}")
        for start, cell in zip(first_sites, cells, strict=False):
            if start not in (0, 1):
                cure = f"{_PICK_ONE}. A lattice needs --grid"
                raise line.error(f"has {width} columns of data; {cure}")
            if to_number(cell) != start + position:
                cause = f"expected site number {start + position:.0f}, found {shown(cell)}"
                raise Unreadable.at(line.number, f"{cause}; {_ONE_SERIES}")
        yield line.number, cells[-1]


def _check_first_value(sample: list[Line]) -> None:
    """Refuse a whole number above a column of fractions, where programs write a header so."""
    first, *others = (syntax.unquoted(line.text.strip()) for line in sample)
    if len(others) < 2 or not all("." in text or "," in text for text in others):
        return
    is_cut_short = len(sample) == syntax.SAMPLE_LINES  # so the number of values is not known
    may_be_count = is_cut_short and first.isdigit() and float(first) >= len(others)
    is_count = first == str(len(others)) or may_be_count
    is_pandas_name = first == "0" and 2 * sum(len(text) > 15 for text in others) > len(others)
    if is_count or is_pandas_name:
        role = "the number of values" if is_count else "pandas' column name"
        cause = f"{shown(first)} could be {role} or a phase; delete it, or write it with decimals"
        raise Unreadable.at(sample[0].number, cause)


def _filled_cells(line: Line, commas: bool) -> list[str]:
    """Return the cells of a line, without the empty ones that indent or align it."""
    return [cell for cell in split_cells(line.text, commas) if cell and cell != '""'] or [""]


def _without_label(cells: list[str]) -> list[str]:
    return cells[1:] if len(cells) > 1 and not resembles_value(cells[0]) else cells


def _is_quoted_name(cell: str) -> bool:
    return cell.startswith('"') and to_number(cell) is None and not is_missing(cell)


def _is_index(cells: list[str]) -> bool:
    """Tell whether the cells count up from 0 or 1."""
    start = to_number(cells[0])
    return start in (0, 1) and all(to_number(cell) == start + i for i, cell in enumerate(cells))
