"""The phases of one ring, from a .npy or text file. docs/phase-files.md lists the forms."""

import io
import math
from array import array
from itertools import islice
from pathlib import Path
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy

from cdwsim.errors import InputError
from cdwsim.inputs.phase_table import table_values
from cdwsim.inputs.text import decode, read_bytes

MAX_VALUES = 2**26
MAX_BYTES = 2**31

_MAX_NPY_HEADER_BYTES = 2**16


def read_phases(path: Path) -> np.ndarray:
    """The file's values, as given, in a 1-D float64 array that is finite and not empty."""
    raw = read_bytes(path, MAX_BYTES)
    if raw.startswith(npy.MAGIC_PREFIX):
        return _npy_phases(raw, path)
    text = decode(raw, path)
    del raw  # up to 2 GiB
    values = array("d", islice(table_values(text, path), MAX_VALUES + 1))
    _check_count(len(values), path)
    return np.frombuffer(values, dtype=np.float64)


def _npy_phases(raw: bytearray, path: Path) -> np.ndarray:
    """Only the header goes through NumPy's reader, so nothing is ever unpickled."""
    shape, dtype, offset = _npy_header(raw, path)
    if dtype.kind not in "fiu":
        raise InputError(f"{path}: holds values of type {dtype}; save an array of real numbers")
    if len(shape) != 1 and not (len(shape) == 2 and 1 in shape):
        raise InputError(f"{path}: holds an array of shape {shape}; save one row or one column")
    count = math.prod(shape)
    _check_count(count, path)
    data_bytes = len(raw) - offset
    if data_bytes < count * dtype.itemsize:
        found = data_bytes // dtype.itemsize
        raise InputError(f"{path}: truncated after {found} of {count} values; copy it again")
    if data_bytes > count * dtype.itemsize:
        raise InputError(f"{path}: more data follows the array; save one array in a file")
    stored = np.frombuffer(raw, dtype, count, offset)
    with np.errstate(over="ignore", invalid="ignore"):
        phases = stored.astype(np.float64)
    finite = np.isfinite(phases)
    if not finite.all():
        index = finite.argmin()
        raise InputError(f"{path}: index {index}: {phases[index]} is not a finite number")
    return phases


def _npy_header(raw: bytearray, path: Path) -> tuple[tuple[int, ...], np.dtype, int]:
    """The shape, the type and where the data starts."""
    stream = io.BytesIO(raw[:_MAX_NPY_HEADER_BYTES])
    try:
        major, _ = npy.read_magic(stream)
        read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError):
        raise InputError(
            f"{path}: the .npy header is truncated or damaged; copy it again"
        ) from None
    return shape, dtype, stream.tell()


def _check_count(count: int, path: Path) -> None:
    if count <= 0:
        raise InputError(f"{path}: no phases found; give one column or one row of numbers")
    if count > MAX_VALUES:
        raise InputError(f"{path}: more than the limit of {MAX_VALUES:,} values")
