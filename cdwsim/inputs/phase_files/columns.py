"""Read one column of a table that may hold anything else: the one named, or the one asked for."""

import re
import warnings
from itertools import dropwhile, groupby, islice, pairwise
from statistics import mode
from typing import NamedTuple

from cdwsim.inputs.phase_files import syntax, titles
from cdwsim.inputs.phase_files.syntax import Line, Unreadable, split_at, to_number, without_comment
from cdwsim.inputs.phase_files.titles import is_title, resembles_value
from cdwsim.inputs.text import shown

_PHASE_NAME = re.compile(r"(alphas?|α|phases?)(?:_[ij]|[\s_/]*(?:in )?(?:rad|deg|period|°).*)?")
_BRACKETS = re.compile(r"\s*[(\[][^(\[,;\t]*[)\]]")  # the unit in `alpha (periods)`
_SUMMARY = re.compile(r"\W*(?:total|sum|mean|average)\W*", re.IGNORECASE)
_COMMENT_MARK = re.compile(r"\s*[#%!]+ *")
Rows = list[list[str]]


class Column(NamedTuple):
    """This says where the phases are. Columns count from 0."""

    place: int
    separator: str
    first: int  # the number of the first line below the header
    shape: list[bool]  # which cells of a complete row hold numbers
    sites: int | None  # the column of site numbers, if there is one
    caption: str  # the titles, and this column's name and unit


def named_column(text: str, wanted: str | None) -> Column | None:
    """Find the column that a header calls `wanted`, or else alpha or phase."""
    lines = list(islice(syntax.filled_lines(text), syntax.SAMPLE_LINES))
    found, candidates, tried = None, [], set()
    for at, line in enumerate(lines):
        mark = _COMMENT_MARK.match(line.text)  # numpy.savetxt writes its header as a comment
        header = line.text[mark.end() :] if mark else without_comment(line.text)
        if header in tried:
            continue
        separator = syntax.separator_of(_BRACKETS.sub("", header), commas=True)
        if separator == "\t" and "\t\t" in header.strip():
            separator = " "  # these tabs only align
        names = split_at(_BRACKETS.sub(_as_one_word, header).rstrip(separator + " "), separator)
        places = _places(names, wanted) if len(names) < syntax.SAMPLE_LINES else []
        if not places or any(_is_fraction(name) for name in names):
            continue
        tried.add(header)  # where files were joined, the first of the equal headers counts
        above = [split_at(without_comment(line.text), separator) for line in lines[:at]]
        if any(_numbers(cells) == [True] * len(names) for cells in above):
            break  # the data has begun
        if mark and _has_data(lines[:at], [_cell(cells, places[0]) for cells in above]):
            continue  # a comment among the data
        # A title can name the phases too, so the lowest header that fits is the real one.
        if column := _column_under(names, places[0], separator, lines, at, bool(wanted)):
            found, candidates = column, [names[place] for place in places]
    if len(candidates) > 1:
        choice = f"reading {shown(candidates[0])}, not {shown(candidates[1])}"
        warnings.warn(f"{choice}; --column picks another", stacklevel=2)
    return found


def numbered_column(text: str, place: int) -> Column:
    """Describe the column at this place. A line with a number there is never a title."""
    lines = list(islice(syntax.content_lines(text), syntax.SAMPLE_LINES))
    if header := named_column(text, None):
        separator, first = header.separator, header.first
    else:
        data = [line.text for line in lines if not is_title(line.text, None)]
        data = data or [line.text for line in lines] or [""]
        commas = syntax.commas_separate(data)
        separator = mode(syntax.separator_of(line, commas) for line in data)
        starts = (a for a, b in pairwise(lines) if is_data(a.text, b.text, separator, place))
        first = next(starts, lines[-1] if lines else Line(1, "")).number
    rows = [split_at(line.text, separator) for line in lines if line.number >= first]
    widths = [len(row) for row in rows if len(row) > place]
    if not widths:
        raise Unreadable(f"there is no column {place + 1}; columns count from 1")
    width = mode(widths) if separator == " " else max(widths)
    shape = next(_numbers(row) for row in rows if len(row) == width)
    sites = header.sites if header else _site_column(rows, [0] if place else [])
    return Column(place, separator, first, shape, sites, "")


def is_data(line: str, below: str, separator: str, place: int) -> bool:
    """Tell whether a line at the top is data, such as a first phase with a note beside it."""
    if not is_title(line, below):
        return True
    cell = _cell(split_at(line, separator), place)
    if separator == " ":
        return _is_fraction(cell) and not re.search("[=:]", line)
    # Beside a column of numbers, a whole number is a column's name, as in pandas' `site,0`.
    has_only_phases = sum(_numbers(split_at(below, separator))) == 1
    return _is_fraction(cell) or (to_number(cell) is not None and has_only_phases)


def column_cells(text: str, column: Column) -> syntax.Cells:
    """Yield the column's cell on each line of data."""
    site, width = None, len(column.shape)
    for line in dropwhile(lambda line: line.number < column.first, syntax.filled_lines(text)):
        cells = _row(line.text, column.separator)
        if not without_comment(line.text).strip():
            if column.place and len(cells) == width and _is_fraction(cells[column.place]):
                cause = f"{shown(line.text)} starts like a comment, so it is skipped"
                warnings.warn(f"line {line.number}: {cause}", stacklevel=2)
            continue
        if (cell := _phase_cell(cells, column)) is None:
            cure = "fill in each cell, and put notes in quotes"
            raise line.error(f"does not fit the {width} columns of its table; {cure}")
        if any(map(_SUMMARY.fullmatch, cells[: column.place])):
            raise line.error("is a summary, not a site; put # before it")
        if column.sites is not None:
            found = _cell(cells, column.sites)
            if site is not None and to_number(found) != site + 1:
                cause = f"expected site number {site + 1:.0f}, found {shown(found)}"
                cure = "restore the line, or delete that column"
                raise Unreadable.at(line.number, f"{cause}; {cure}")
            if (site := to_number(found)) is None:
                raise Unreadable.at(line.number, f"expected a site number, found {shown(found)}")
        yield line.number, cell


def _has_data(lines: list[Line], cells: list[str]) -> bool:
    """Tell whether these lines, with these cells in the phases' column, are more than titles."""
    texts = [text for line in lines if (text := without_comment(line.text).strip())]
    return any(_numbers(cells)) or sum(not is_title(text, None) for text in texts) > 1


def _column_under(
    names: list[str], place: int, separator: str, lines: list[Line], at: int, asked: bool
) -> Column | None:
    """Return the column below line `at`, unless what follows shows that line to be a mere title."""
    caption = [line.text for line in lines[:at]] + [names[place]]
    below = [line for line in lines[at + 1 :] if without_comment(line.text).strip()]
    first = lines[at].number + 1
    while below and _is_units(below[0].text, separator, place):
        units = below.pop(0)
        first = units.number + 1
        caption.append(_cell(split_at(units.text, separator), place))
    rows = [_row(line.text, separator) for line in below]
    if not asked and _is_another_layout(below, rows, separator, len(names)):
        return None
    if rows and all(len(row) == len(names) + 1 for row in rows) and _are_row_names(rows):
        names, place = ["", *names], place + 1  # R writes no header cell above its row names

    complete = [row for row in rows if len(row) == len(names)]
    if separator == " " and not complete:
        return None
    shape = _numbers(complete[0]) if complete else [True] * len(names)
    others = [k for k in range(len(names)) if k != place]
    sites = _site_column(
        rows, [k for k in others if titles.names_an_index(names[k]) or len(names) == 2]
    )
    column = Column(place, separator, first, shape, sites, "\n".join(caption))
    cells = [_phase_cell(row, column) or "" for row in rows]
    mostly_numbers = 2 * sum(_numbers(cells)) >= max(len(cells), 1)
    is_blank = bool(complete) and not any(cells) and ", " not in lines[at].text
    if not (mostly_numbers or (is_blank and separator != " ")):
        return None
    return column if asked or _site_column(rows, [place]) is None else None


def _is_another_layout(lines: list[Line], rows: Rows, separator: str, width: int) -> bool:
    """Tell whether the phases are in a row, have another header, or have decimal commas."""
    if len(rows) < 2 or (len(rows) == 2 and _site_column([[cell] for cell in rows[0]], [0]) == 0):
        return True
    texts = [without_comment(line.text) for line in lines]
    if titles.is_pandas_header(texts[0], texts[1]):
        return True
    if separator == ",":
        return not syntax.commas_separate(texts)
    return width == 1 and any("," in text for text in texts)


def _places(names: list[str], wanted: str | None) -> list[int]:
    """Return the columns with this name, or else those named for phases, alpha first."""
    full = [syntax.unquoted(name).casefold() for name in names]
    bare = [_BRACKETS.sub("", name) for name in full]
    if wanted:
        name = _BRACKETS.sub(_as_one_word, wanted).strip().casefold()
        return [k for k in range(len(names)) if name in (full[k], bare[k])]
    places = [k for k, name in enumerate(bare) if _PHASE_NAME.fullmatch(name)]
    return sorted(places, key=lambda k: bare[k].startswith("phase"))


def _as_one_word(unit: re.Match[str]) -> str:
    return unit[0].strip().replace(" ", "_")


def _is_units(line: str, separator: str, place: int) -> bool:
    """Tell whether a line between the header and the data holds units, a rule or a subtitle."""
    cells = split_at(line, separator)
    cell = _cell(cells, place)
    if len(cells) > 1 and separator != " ":
        is_unit = cell == "-" or not resembles_value(cell) or set(cell) == {"-"}
        return is_unit and not any(_numbers(cells))
    return is_title(line, None) and not any(map(_is_fraction, cells))


def _row(line: str, separator: str) -> list[str]:
    """Return a line's cells. Between spaces, a run of words is one cell: a note."""
    if separator != " ":
        return split_at(line.rstrip(separator + " "), separator)
    runs = groupby(split_at(without_comment(line), " "), resembles_value)
    return [cell for are_values, run in runs for cell in (run if are_values else [" ".join(run)])]


def _phase_cell(cells: list[str], column: Column) -> str | None:
    """Return the row's phase, or None if spare or missing cells leave it in doubt."""
    place, shape = column.place, column.shape
    if len(cells) > len(shape) == sum(map(bool, cells)):
        cells = [cell for cell in cells if cell]  # the empty ones only align
    cell = without_comment(_cell(cells, place)).strip()
    if len(cells) == len(shape):
        return cell
    if column.separator != " ":
        # Spare cells are harmless only as the rest of a note, to the right of the phase.
        is_note = not all(_numbers(cells[len(shape) :])) and all(_numbers(cells[:place]))
        return cell if len(cells) < len(shape) or (is_note and not cell.isdigit()) else None
    # Spaces cannot show an empty note, so count the numbers alone.
    values = [cell for cell in cells if resembles_value(cell)]
    if len(values) == sum(shape) and shape[place]:
        return values[sum(shape[:place])]
    has_note = len(values) < len(cells) and not all(shape)
    return cell if has_note and len(values) > sum(shape) and all(shape[:place]) else None


def _site_column(rows: Rows, candidates: list[int]) -> int | None:
    """Find the first of these columns that mostly counts up by one. A gap is a lost line."""
    for k in candidates:
        sites = [to_number(_cell(row, k)) for row in rows]
        steps = [a is not None and b == a + 1 for a, b in pairwise(sites)]
        if any(steps) and 2 * sum(steps) >= len(steps):
            return k
    return None


def _are_row_names(rows: Rows) -> bool:
    """Tell whether each row's spare cell is a name, and is not due to a decimal comma."""
    is_counted = _site_column(rows, [0]) == 0 and any("." in "".join(row) for row in rows)
    return is_counted or all(row[0].startswith('"') for row in rows)


def _cell(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""


def _numbers(cells: list[str]) -> list[bool]:
    return [to_number(cell) is not None for cell in cells]


def _is_fraction(cell: str) -> bool:
    return to_number(cell) is not None and not syntax.unquoted(cell).strip("+-.,").isdigit()
