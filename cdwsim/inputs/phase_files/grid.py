"""A lattice as text: a row of phases on each line, or a site on each line after its indices."""

import math
import re
from array import array
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from cdwsim.inputs.phase_files import syntax
from cdwsim.inputs.phase_files.syntax import Line, Unreadable, split_cells, to_number, unquoted
from cdwsim.inputs.phase_files.titles import resembles_value

_AS_NPY = "If they are phases, save the lattice as .npy"
_NAMES_PHASES = re.compile(r"(?<!\w)(alpha|α|phase)(?!\w)", re.IGNORECASE)


def _counts_up(values: np.ndarray) -> bool:
    """Tell whether these are the whole numbers from 0 or 1 on, as label the rows or the columns."""
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())


def _are_labels(values: np.ndarray) -> bool:
    """Whole numbers that reach 2 are no phases, in a table whose other values are fractions."""
    return bool((values % 1 == 0).all() and values.max() >= 2 and np.ptp(values) > 0)


def _is_row(line: Line) -> bool:
    """A line with mostly numbers is never a title, so that no row is dropped in silence."""
    cells = [cell for cell in re.split(r"[\s;,]+", line.text.strip()) if cell]
    return len(cells) > 1 and 2 * sum(map(resembles_value, cells)) > len(cells)


def _table(text: str, most: int) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Read the numbers below any column numbers, the line of each row, and the titles."""
    lines, titles = syntax.content_lines(text), []
    while (line := next(lines, None)) and not _is_row(line):
        titles.append(line.text)
    if not line:
        raise Unreadable("no grid found; give one row of the lattice on each line")
    sample = [line, *islice(lines, 10)]
    commas = syntax.commas_separate([line.text for line in sample[1:] or sample])
    rows = [split_cells(line.text, commas) for line in sample]
    # The corner above the rows' numbers may be empty, or hold the name of their axis.
    heads = rows[0][1:] if not resembles_value(rows[0][0]) else rows[0]
    top = np.array([to_number(cell) for cell in heads if unquoted(cell)], float)
    has_fractions = any((to_number(cell) or 0) % 1 for row in rows[1:] for cell in row)
    if has_fractions and top.size > 1 and _counts_up(top):  # as pandas numbers the columns
        sample, rows = sample[1:], rows[1:]
    width, numbers = len(rows[0]), array("q")

    def cells() -> Iterator[tuple[int, str]]:
        for number, text in chain(sample, lines):
            if len(row := split_cells(text, commas)) != width:
                cause = f"has {len(row)} values, and line {sample[0].number} has {width}"
                raise Unreadable.at(number, f"{cause}; every row of a grid needs as many")
            numbers.append(number)
            yield from ((number, cell) for cell in row)

    values = np.fromiter(islice(syntax.phases(cells()), 2 * most + 1), np.float64)
    if values.size > 2 * most:
        raise Unreadable(f"more than the limit of {most:,} values")
    return values.reshape(-1, width), np.array(numbers), titles


def _site_by_site(table: np.ndarray) -> np.ndarray | None:
    """Return the lattice, if each row is one site: 2 to 4 coordinates, and then its phase."""
    if not 3 <= table.shape[1] <= 5:
        return None
    axes = [np.unique(column, return_inverse=True) for column in table.T[:-1]]
    shape = tuple(places.size for places, _ in axes)
    if min(shape) < 3 or math.prod(shape) != len(table):
        return None
    if not all(np.allclose(np.diff(places), places[1] - places[0], rtol=0.1) for places, _ in axes):
        return None  # a whole row or column is missing
    lattice = np.full(shape, np.nan)
    lattice[tuple(index for _, index in axes)] = table[:, -1]
    return None if np.isnan(lattice).any() else lattice


def _require_no_labels(table: np.ndarray, lines: np.ndarray, header: str) -> None:
    """Labels that were not understood must not pass for phases."""
    names = re.split(r"\s*[,;\t]\s*|\s+", header.strip(" ,;\t#"))
    is_named = len(names) == table.shape[1] and sum(map(bool, map(_NAMES_PHASES.match, names))) == 1
    labelled = [k for k, column in enumerate(table.T) if _are_labels(column)]
    has_repeats = is_named and 2 * min(np.unique(column).size for column in table.T) <= len(table)
    if len(labelled) > 1 or has_repeats:
        cure = "give every site once, with its indices first and its phase last and nothing else"
        raise Unreadable(f"this looks like a table with a line for each site; {cure}. {_AS_NPY}")
    if labelled:
        column = table[:, labelled[0]]
        expected = np.arange(column.size) + (column[0] == 1)
        cause = f"column {labelled[0] + 1} seems to number the rows"
        if (column == expected).all():
            raise Unreadable(f"{cause}; put it first, or delete it. {_AS_NPY}")
        row = int((column != expected).argmax())
        cause += f", but has {column[row]:.0f} where {expected[row]} is due"
        raise Unreadable.at(
            lines[row], f"{cause}; restore the row, or delete the column. {_AS_NPY}"
        )
    if _are_labels(table[0]):
        cause = "seems to number the columns, but does not count up from 0 or 1"
        raise Unreadable.at(lines[0], f"{cause}; restore the column, or delete the line. {_AS_NPY}")


def read_grid(text: str, most: int) -> tuple[np.ndarray, str]:
    """Return the lattice's phases, and the titles above them."""
    table, lines, titles = _table(text, most)
    caption, has_fractions = "\n".join(titles), bool((table % 1).any())
    if has_fractions and len(table) > 1 and _counts_up(table[:, 0]):  # as pandas numbers the rows
        table = table[:, 1:]
    if (lattice := _site_by_site(table)) is not None:
        return lattice, caption
    if has_fractions:
        _require_no_labels(table, lines, titles[-1] if titles else "")
    return np.ascontiguousarray(table), caption
