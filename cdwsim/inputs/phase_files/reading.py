"""Reading a file of phases, whichever form it has."""

import io
import math
import re
import warnings
from itertools import islice
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy

from cdwsim.errors import InputError
from cdwsim.inputs.phase_files.grid import read_grid
from cdwsim.inputs.phase_files.syntax import Unreadable
from cdwsim.inputs.phase_files.table import table_values
from cdwsim.inputs.text import decode, read_bytes

MAX_VALUES = 2**26
MAX_BYTES = 2**31

_MAX_NPY_HEADER_BYTES = 2**16
_ANGLE = re.compile(
    r"(?<![a-z])(?:rad(?:ians?|s)?|deg(?:rees?|s)?)(?![a-z]|[ _]?(?:[cfk]|celsius|kelvin)\b)"
    r"|°(?! ?[cfk]\b)",
    re.IGNORECASE,
)


def read_phases(path: Path, column: str | None = None, grid: bool = False) -> np.ndarray:
    """Return the file's values, as given, in a float64 array that is finite and not empty.

    `column` picks a column of a text table, by its name or by its number from 1. With `grid`,
    the rows of a text file are those of a lattice.
    """
    if column is not None and re.fullmatch(r"\s*(?:-\d+|0*)\s*", column):
        raise InputError(f"--column: give a name, or a number from 1 up, not {column!r}")
    if grid and column:
        raise InputError("--column: a grid is read whole; leave out --column or --grid")
    try:
        phases, caption = _read(path, column, grid)
    except Unreadable as fault:
        raise InputError(f"{path}: {fault}") from None
    _warn_of_angles(phases, caption)
    return phases


def _read(path: Path, column: str | None, grid: bool) -> tuple[np.ndarray, str]:
    """Return the phases, and the words above them, which may name their unit."""
    raw = read_bytes(path, MAX_BYTES)
    if raw.startswith(npy.MAGIC_PREFIX):
        if column:
            raise Unreadable("a .npy file has no columns to pick; leave out --column")
        return _npy_phases(raw), ""
    text = decode(raw, path)
    del raw  # up to 2 GiB
    if grid:
        phases, caption = read_grid(text, MAX_VALUES)
    else:
        values, caption = table_values(text, column)
        phases = np.fromiter(islice(values, MAX_VALUES + 1), np.float64)
    _check_count(phases.size)
    return phases, caption


def _warn_of_angles(phases: np.ndarray, caption: str) -> None:
    """Angles are valid phases too, so nothing but a warning can tell that they are wrong."""
    largest = max(phases.max(), -phases.min())
    if unit := _ANGLE.search(caption):
        sign, in_radians = f"the header says {unit[0]!r}", unit[0].lower().startswith("rad")
    elif 2 < largest <= 360:
        sign, in_radians = f"the values reach {largest:.3g} in size", largest < 6.3
    else:
        return
    name, period = ("radians", "2π") if in_radians else ("degrees", "360")
    cure = f"if these are {name}, divide them by {period}"
    warnings.warn(f"{sign}, but phases are in periods; {cure}", stacklevel=3)


def _npy_phases(raw: bytearray) -> np.ndarray:
    """Only the header goes through NumPy's reader, so nothing is ever unpickled."""
    shape, order, dtype, offset = _npy_header(raw)
    if dtype.kind not in "fiu":
        raise Unreadable(f"holds values of type {dtype}; save an array of real numbers")
    if len(shape) == 2 and 1 in shape:
        shape = (math.prod(shape),)
    if not 1 <= len(shape) <= 4 or (len(shape) > 1 and min(shape) < 3):
        cure = "save one row or one column, or a lattice with up to 4 axes of 3 sites or more"
        raise Unreadable(f"holds an array of shape {shape}; {cure}")
    count = math.prod(shape)
    _check_count(count)
    if (found := (len(raw) - offset) // dtype.itemsize) < count:
        raise Unreadable(f"truncated after {found} of {count} values; copy it again")
    if len(raw) - offset > count * dtype.itemsize:
        raise Unreadable("more data follows the array; save one array in a file")
    stored = np.frombuffer(raw, dtype, count, offset)
    with np.errstate(over="ignore", invalid="ignore"):
        phases = stored.reshape(shape, order=order).astype(np.float64, order="C")
    if not (finite := np.isfinite(phases)).all():
        index = ", ".join(map(str, np.argwhere(~finite)[0]))
        raise Unreadable(f"index {index}: {phases[~finite][0]} is not a finite number")
    return phases


def _npy_header(raw: bytearray) -> tuple[tuple[int, ...], Any, np.dtype, int]:
    """Return the shape, the order of the axes, the type and where the data starts."""
    stream = io.BytesIO(raw[:_MAX_NPY_HEADER_BYTES])
    try:
        major, _ = npy.read_magic(stream)
        read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, is_fortran, dtype = read_header(stream)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError):
        raise Unreadable("the .npy header is truncated or damaged; copy it again") from None
    return shape, "F" if is_fortran else "C", dtype, stream.tell()


def _check_count(count: int) -> None:
    if count <= 0:
        raise Unreadable("no phases found; give one column or one row of numbers")
    if count > MAX_VALUES:
        raise Unreadable(f"more than the limit of {MAX_VALUES:,} values")
