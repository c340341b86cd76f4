"""Reading a file of phases, whichever form it has."""

import io
from itertools import islice
from pathlib import Path
from tokenize import TokenError

import numpy as np

from cdwsim.errors import InputError
from cdwsim.inputs.phase_files import cells
from cdwsim.inputs.phase_files.grid import read_grid
from cdwsim.inputs.phase_files.ring import columns_named, ring_cells
from cdwsim.inputs.text import decode, read_bytes

MAX_VALUES, MAX_BYTES = 2**26, 2**31
Contents = tuple[np.ndarray, list[str], list[str]]  # the values, their labels, and any titles


def read_phases(path: Path, column: str | None = None, grid: bool = False) -> Contents:
    """Read a .npy or text file. `column` is a name, or a number from 1. A `grid` is a lattice."""
    raw = read_bytes(path, MAX_BYTES)
    is_npy = raw.startswith(np.lib.format.MAGIC_PREFIX)
    if column and (grid or is_npy):
        raise InputError("a grid or a .npy file has no columns to pick; leave out --column")
    contents = _from_npy(raw, grid) if is_npy else _from_text(decode(raw), column, grid)
    if contents[0].size > MAX_VALUES:
        raise InputError(f"more than the limit of {MAX_VALUES:,} values")
    return contents


def _from_text(text: str, column: str | None, grid: bool) -> Contents:
    separator = cells.separator_of(text)
    rows = cells.rows_of(text, separator)
    head = list(islice(rows, cells.SAMPLE_LINES))
    if grid:
        phases, titles = read_grid(head, rows, MAX_VALUES)
        labels = [row.cells[k] for row in titles for k in columns_named(row.cells)]
    else:
        found, labels, titles = ring_cells(head, rows, column or "", separator == " ")
        phases = np.fromiter(islice(cells.phases_in(found), MAX_VALUES + 1), np.float64)
    return phases, labels, [row.text for row in titles]


def _from_npy(raw: bytes, grid: bool) -> Contents:
    stream = io.BytesIO(raw)
    try:
        stored = np.load(stream, allow_pickle=False)
    except (ValueError, TypeError, SyntaxError, TokenError, MemoryError, RecursionError):
        raise InputError("is cut short, damaged or pickled; save an array of numbers") from None
    if stream.read(1) or stored.dtype.kind not in "fiu":
        raise InputError("must hold one array of real numbers, and nothing else")
    phases = stored.ravel() if stored.ndim == 2 and 1 in stored.shape else stored
    if grid and phases.ndim == 1:
        raise InputError("holds a ring; leave out --grid")
    return phases.astype(np.float64), [], []
