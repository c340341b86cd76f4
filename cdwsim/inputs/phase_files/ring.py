"""Where the phases of a ring are in a table: in the column named for them, or in the only one."""

import re
from collections.abc import Iterator
from itertools import chain

from cdwsim.errors import InputError
from cdwsim.inputs.phase_files import cells as table
from cdwsim.inputs.phase_files.cells import Cells, Row, counts_up, is_value, to_number
from cdwsim.inputs.validation import in_brief

PHASE_NAME = r"(?i)(alphas?|α|phases?)(_[ij])?([\s_/]*(in )?([(\[°]|rad|deg|period).*)?"
_INDEX_NAMES = {"", "i", "j", "n", "id", "idx", "index", "row", "site", "unnamed: 0"}
_SUMMARY = r"(?i)\W*((grand )?total|s[uo]m(me)?|mean|median|average|avg|std?(ev)?|mittelwert)\W*"
_UNIT = re.compile(r"\W|.*(rad|deg|period|turn|cycle|unit|a\.u)", re.IGNORECASE)
_PICK_ONE = "name the phases' column alpha, or pick it with --column. A lattice needs --grid"


def ring_cells(
    head: list[Row], rest: Iterator[Row], column: str, is_spaced: bool
) -> tuple[Cells, list[str], list[Row]]:
    """Return the phases' cells, their labels, and the titles. `column` is a name or a number."""
    by_name = column and not column.isdecimal()
    wanted = rf"(?i){re.escape(column.strip())}(\s?[(\[].*)?" if by_name else PHASE_NAME
    header = _header(head, wanted, is_spaced)
    if by_name and not header:
        raise InputError(f"no column of numbers is named {in_brief(column)}; give its number")
    start = header[1] if header else table.data_start(head)
    above, data = head[:start], [row for row in head[start:] if not row.is_comment]
    if not data:
        raise InputError("no phases found; give one column or one row of numbers")
    is_below_sites = len(data) == 2 and counts_up(data[0].values()[-3:])
    if not column and (len(data) == 1 or is_below_sites):
        titles = [row for row in head if row not in data]
        return _in_a_row(above + data, is_below_sites), data[-1].cells[:1], titles

    if header:
        top, names = header[0], header[2]
    else:
        names = [""] * max(len(row.values()) for row in data)
        top = start - 1 if above and len(above[-1].cells) == len(names) else start
    indices = [k for k, name in enumerate(names) if name.lower() in _INDEX_NAMES or len(names) == 2]
    sites = [k for k in indices if counts_up([row.cell(k) for row in data])]
    sites = sites or [k for k in columns_named(names, "(?i)site") if data[0].cell(k).isdigit()]
    if column.isdecimal():
        places = [int(column) - 1] if int(column) <= len(names) else []
    else:
        places = columns_named(names, wanted) or _unnamed_places(above, data, sites)
    if len(places) != 1:
        raise data[0].error(f"{len(places) or 'none'} of the columns could be phases; {_PICK_ONE}")

    (place,) = places
    labels = [row.cell(place) for row in above[top:]]
    if data[0].cell(place + 1).isalpha():  # as in "0.3 rad"
        labels.append(data[0].cell(place + 1))
    ends_in_notes = not any(is_value(row.cell(place + 1)) for row in data)
    rows = _fitted(chain(head[start:], rest), place, len(names), is_spaced, ends_in_notes)
    comments = [row for row in head[top + 1 :] if row.is_comment]
    return _in_a_column(rows, place, sites), labels, above[:top] + comments


def columns_named(names: list[str], wanted: str = PHASE_NAME) -> list[int]:
    return [k for k, name in enumerate(names) if re.fullmatch(wanted, name)]


def _header(rows: list[Row], wanted: str, is_spaced: bool) -> tuple[int, int, list[str]] | None:
    """Find the lowest title with the wanted name. Return its place, the data's, and its names."""
    named = [k for k, row in enumerate(rows) if columns_named(row.cells, wanted)]
    named = [k for k in named if table.is_title(rows[k].text)]
    if not named:
        return None
    top = max(k for k in named if k <= table.data_start(rows, named[0]))
    names, start = rows[top].cells, top + 1
    while start < len(rows) and _holds_units(rows[start], columns_named(names, wanted)[0]):
        start += 1
    data = [row for row in rows[start:] if not row.is_comment]
    widths = {len(row.values()) for row in data}
    has_row_names = counts_up([row.cell(0) for row in data]) or all(r.text[0] == '"' for r in data)
    if has_row_names and widths == {len(names) + 1}:
        names = ["", *names]  # R writes nothing above them
    place = columns_named(names, wanted)[0]

    # A title may speak of phases too, and so may a comment among the data.
    least_width = len(names) if is_spaced else place + 1
    fits = len(data) > 2 and max(widths) >= least_width and min(widths) <= len(names)
    is_a_title = counts_up([row.cell(place) for row in data])  # its column numbers the sites
    is_a_title |= fits and is_spaced and table.is_title(data[0].text)  # the real header follows
    earlier = [row.values() for row in rows[:top] if not row.is_comment]
    is_below_data = any(len(cells) >= len(names) and all(map(is_value, cells)) for cells in earlier)
    return (top, start, names) if fits and not (is_a_title or is_below_data) else None


def _holds_units(row: Row, place: int) -> bool:
    is_unit = row.is_comment or bool(_UNIT.match(row.cell(place)))  # a word may be a lost phase
    return is_unit and table.is_title(row.text) and not any(map(is_value, row.cells))


def _unnamed_places(above: list[Row], data: list[Row], sites: list[int]) -> list[int]:
    """Return the columns that hold values, and do not number the sites from 0 or 1."""
    numbered = {k for k in sites if to_number(data[0].cell(k)) in (0, 1)}
    filled = {k for row in data for k, cell in enumerate(row.values()) if is_value(cell)}
    places = sorted(filled - numbered)
    if above and not above[-1].is_comment and not sites:  # which would show a lost first line
        cells = [cell for k, cell in enumerate(above[-1].cells) if k in places]
        if any(not cell or to_number(cell) is not None for cell in cells):
            raise above[-1].error("could be a title or a site; put # before it, or use decimals")
    first, second = data[0].text, data[1].text
    is_a_count = first == str(len(data) - 1) and not second.isdigit()
    is_pandas_name = first == "0" and len(second) > 15  # above values at full precision
    if is_a_count or is_pandas_name:
        raise data[0].error(f"{first} could be a count or a name; delete it, or write {first}.0")
    return places


def _fitted(
    rows: Iterator[Row], place: int, width: int, is_spaced: bool, ends_in_notes: bool
) -> Iterator[Row]:
    """Yield the rows of data. Refuse one whose spare or missing cells leave its phase in doubt."""
    for row in rows:
        if row.is_comment:
            is_glued = row.text[1:2] != " "  # as in #5, which may be a note
            if is_glued and place > 0 and len(row.cells) == width and is_value(row.cell(place)):
                raise row.error("could be a comment or a site; delete it, or its first mark")
            continue
        if len(row.cells) != width:
            row = row._replace(cells=row.values())
        fits = len(row.cells) == width or (len(row.cells) < width and not is_spaced)
        if not fits and (not ends_in_notes or is_value(row.cell(place + 1))):
            cure = "fill in each cell, and put notes in quotes"
            raise row.error(f"does not fit the {width} columns of its table; {cure}")
        yield row


def _in_a_column(rows: Iterator[Row], place: int, sites: list[int]) -> Cells:
    """Yield each row's phase. The columns `sites` must count up, so that no line is lost."""
    previous: dict[int, float] = {}
    for row in rows:
        if any(re.fullmatch(_SUMMARY, cell) for cell in row.cells):
            raise row.error("is a summary, not a site; put # before it")
        for k in sites:
            site = to_number(table.without_comment(row.cell(k)))
            if site is None or (k in previous and site != previous[k] + 1):
                cure = "sort or restore the lines, or delete that column. A lattice needs --grid"
                raise row.error(f"{in_brief(row.cell(k))} is not the next site number; {cure}")
            previous[k] = site
        yield row, table.without_comment(row.cell(place))


def _in_a_row(rows: list[Row], is_below_sites: bool) -> Cells:
    """Return the last row's cells, without its label or its number."""
    row, cells = rows[-1], rows[-1].values()
    names = rows[-2].cells if len(rows) > 1 else []
    label = re.match(r"[^\W\d].*[=:][\s\0]*", "\0".join(cells))  # of any number of words
    if label:
        cells = label.string[label.end() :].split("\0")
    while cells[:1] == names[:1] == [""] and len(names) > 1:  # the table starts further right
        cells, names = cells[1:], names[1:]
    is_short = len(names) > len(cells) and " " not in rows[-2].text
    first = "".join(cells[:1])
    is_numbered = first in ("0", "1") and len(names) > 1 and names[0].lower() in _INDEX_NAMES
    is_numbered_by_r = re.match(r'"1"[\s,;]+[-\d]', row.text)
    if is_numbered or is_numbered_by_r or (first and not is_value(first)):
        cells = cells[1:]
    if is_below_sites:
        is_short = len(cells) != sum(map(is_value, names))
    if is_short:
        raise row.error("does not have a value for each site that the line above it names")
    return ((row, cell) for cell in cells)
