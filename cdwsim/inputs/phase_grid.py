"""A two-dimensional lattice as text: one row of phases on each line."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from cdwsim.errors import InputError
from cdwsim.inputs import phase_cells
from cdwsim.inputs.phase_cells import Line, split_cells, to_number, unquoted
from cdwsim.inputs.phase_titles import resembles_value
from cdwsim.inputs.text import error_at


def _counts_up(cells: list[str]) -> bool:
    """Whether these are whole numbers from 0 or 1 on, as label the rows or the columns."""
    texts = [unquoted(cell) for cell in cells]
    return any(texts == [str(first + k) for k in range(len(texts))] for first in (0, 1))


def _is_row(line: Line) -> bool:
    """A line with mostly numbers is never a title, so that no row is dropped in silence."""
    cells = [cell for cell in re.split(r"[\s;,]+", line.text.strip()) if cell]
    return len(cells) > 1 and 2 * sum(map(resembles_value, cells)) > len(cells)


def grid_values(text: str, path: Path) -> tuple[int, Iterator[float], str]:
    """The length of a row, the phases row by row, and the titles above them."""
    lines, titles = phase_cells.content_lines(text), []
    while (line := next(lines, None)) and not _is_row(line):
        titles.append(line.text)
    if not line:
        raise InputError(f"{path}: no grid found; give one row of the lattice on each line")
    sample = [line, *islice(lines, 10)]
    commas = phase_cells.commas_separate([line.text for line in sample[1:] or sample])
    rows = [split_cells(line.text, commas) for line in sample]
    top = [cell for cell in rows[0] if unquoted(cell)]
    has_fractions = any((to_number(cell) or 0) % 1 for row in rows[1:] for cell in row)
    if has_fractions and _counts_up(top):  # pandas and spreadsheets number the columns
        sample, rows = sample[1:], rows[1:]
    skipped = int(has_fractions and _counts_up([row[0] for row in rows]))  # and the rows
    width = len(rows[0]) - skipped

    def cells() -> Iterator[tuple[int, str]]:
        for number, text in chain(sample, lines):
            if len(row := split_cells(text, commas)[skipped:]) != width:
                cause = f"has {len(row)} values, and line {sample[0].number} has {width}"
                raise error_at(path, number, f"{cause}; every row of a grid needs as many")
            yield from ((number, cell) for cell in row)

    return width, phase_cells.phases(cells(), path), "\n".join(titles)
