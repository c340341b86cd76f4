"""A lattice as text: a row of phases on each line, or a site on each line after its indices."""

import math
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from cdwsim.errors import InputError
from cdwsim.inputs.phase_files.cells import Cells, Row, data_start, phases_in, to_number
from cdwsim.inputs.phase_files.ring import columns_named

_AS_NPY = "If they are phases, save the lattice as .npy"


def read_grid(head: list[Row], rest: Iterator[Row], most: int) -> tuple[np.ndarray, list[Row]]:
    """Return the lattice's phases, and its titles and comments."""
    start = data_start(head)
    top = [to_number(cell) for row in head[start : start + 1] for cell in row.values()]
    # The corner before the columns' numbers may be empty, or hold the name of the rows' axis.
    if _are_indices(np.array(top[1:] if top[:1] == [None] else top, float)):
        start = data_start(head, start + 1)
    if start >= len(head):
        raise InputError("no grid found; give one row of the lattice on each line")
    width = len(head[start].values())

    def cells() -> Cells:
        for row in (row for row in chain(head[start:], rest) if not row.is_comment):
            found = row.values()
            if len(found) != width:
                cause = f"has {len(found)} values, and line {head[start].line} has {width}"
                raise row.error(f"{cause}; every row of a grid needs as many")
            yield from ((row, cell) for cell in found)

    values = np.fromiter(islice(phases_in(cells()), 2 * most + 1), np.float64)
    if values.size > 2 * most:
        raise InputError(f"more than the limit of {most:,} values")
    table = values.reshape(-1, width)
    table = table[:, 1:] if _are_indices(table[:, 0]) else table
    lattice = _site_by_site(table)
    if lattice is None:
        _require_no_labels(table, head[start - 1].cells if start else [])
    comments = [row for row in head[start:] if row.is_comment]
    return table if lattice is None else lattice, head[:start] + comments


def _are_indices(values: np.ndarray) -> bool:
    return values.size > 2 and bool(values[0] in (0, 1) and (np.diff(values) == 1).all())


def _are_evenly_spaced(values: np.ndarray, tolerance: float) -> bool:
    steps = np.diff(values)
    return values.size > 2 and bool(steps[0]) and np.allclose(steps, steps.mean(), tolerance, 0)


def _site_by_site(table: np.ndarray) -> np.ndarray | None:
    """Return the lattice, if each row is one site: 2 to 4 coordinates, and then its phase."""
    axes = [np.unique(column, return_inverse=True) for column in table.T[:-1][:5]]
    shape = tuple(places.size for places, _ in axes)
    is_regular = all(_are_evenly_spaced(places, 0.1) for places, _ in axes)
    if not (2 <= len(axes) <= 4 and is_regular and math.prod(shape) == len(table)):
        return None
    lattice = np.full(shape, np.nan)
    lattice[tuple(index for _, index in axes)] = table[:, -1]
    return None if np.isnan(lattice).any() else lattice


def _require_no_labels(table: np.ndarray, names: list[str]) -> None:
    """Refuse a table that has coordinates in it, or an edge of labels or positions."""
    is_repeated = [1 < np.unique(column).size <= len(table) / 2.5 for column in table.T]
    has_coordinates = table.shape[1] < 8 and sum(is_repeated) > 1 and not all(is_repeated)
    if has_coordinates or (len(names) == table.shape[1] and len(columns_named(names)) == 1):
        cure = "give every site once, with its indices first and its phase last and nothing else"
        raise InputError(f"this looks like a table with a line for each site; {cure}. {_AS_NPY}")
    for name, lines in ("row", table), ("column", table.T):
        tolerance = 0.025 if lines.shape[1] > 3 else 1e-9  # positions may have been rounded
        are_positions = np.array([_are_evenly_spaced(line, tolerance) for line in lines])
        are_whole = (lines % 1 == 0).all(axis=1) & (np.ptp(lines, axis=1) >= 2)
        for are_labels in are_positions, are_whole:
            if 2 * are_labels.sum() < len(lines) and (are_labels[0] or are_labels[-1]):
                edge = f"the {'first' if are_labels[0] else 'last'} {name}"
                cure = "delete it, or restore any line that is missing"
                raise InputError(f"{edge} looks like positions or labels; {cure}. {_AS_NPY}")
