"""The sums over a sweep's segments, kept so that no block has to be read twice.

    state/sums/<key>/L<L>/<first realization>.sums    one segment
    state/sums/<key>/L<L>/total.sums                  all the whole segments, added in order

The key stands for the settings and the code that the sums depend on. Each file also names the very
blocks that it came from, by their checksums, and begins with a checksum of its own. Its arrays are
in NumPy's format and nothing is pickled, so that no folder of results can make us run code.
"""

import hashlib
import io
import json
import re
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from cdwsim.store import seal
from cdwsim.store.blocks import Segment
from cdwsim.store.files import IN_TRANSIT

_DIGITS = 64  # of a checksum


class Sums(NamedTuple):
    """These are the sums over consecutive realizations of one size."""

    origin: str  # a digest of the realizations, and of the blocks that held them
    stop: int  # one more than the last realization
    example: xr.Dataset  # one of the realizations, which all others must resemble
    totals: xr.Dataset


def origins(root: Path, segments: Iterable[Segment]) -> list[str]:
    """Return the origin of each segment, as its blocks are now.

    It raises if one's metadata is damaged.
    """
    checksums: dict[str, str] = {}
    found = []
    for segment in segments:
        for _, block in segment:
            if block.path not in checksums:
                checksums[block.path] = seal.header(root / block.path)["attributes"]["data_sha256"]
        found.append(_digest(*(f"{part} {checksums[block.path]}" for part, block in segment)))
    return found


def _digest(*texts: str) -> str:
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()


def origin_of_both(first: str, second: str) -> str:
    return _digest(first, second)


def _checksum(file: Path, content: bytes) -> bytes:
    """It covers the file's place too, so that one which was moved does not pass."""
    return hashlib.sha256("/".join(file.parts[-3:]).encode() + content).hexdigest().encode()


def _content(sums: Sums) -> bytes:
    arrays: list[np.ndarray] = []

    def outline(dataset: xr.Dataset) -> dict[str, Any]:
        plain: dict[str, Any] = dataset.to_dict(data="array")
        for variable in (*plain["coords"].values(), *plain["data_vars"].values()):
            array = np.asarray(variable["data"])
            if array.dtype.kind in "OT":
                array = np.array(array.tolist(), str) if _are_texts(array) else array
            variable["data"] = len(arrays)
            arrays.append(array)
        return plain

    head = json.dumps([sums.origin, sums.stop, outline(sums.example), outline(sums.totals)])
    content = io.BytesIO()
    for array in (np.array(head.encode()), *arrays):
        np.save(content, array, allow_pickle=False)
    return content.getvalue()


def _are_texts(array: np.ndarray) -> bool:
    return all(isinstance(item, str) for item in array.flat)


def keep(sums: Sums, file: Path) -> None:
    """Write them if that can be done. If not, it costs only the time to sum them again."""
    draft = file.with_name(f"{IN_TRANSIT}{uuid.uuid4().hex}")
    with suppress(OSError, TypeError, ValueError):
        try:
            content = _content(sums)
            file.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(file, content) + content)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)


def files_in(folder: Path) -> list[Path]:
    """List the files of sums, without the copies and notes that other programs leave there."""
    return [f for f in folder.glob("*/*/*.sums") if re.fullmatch(r"\d{9,}|total", f.stem)]


def kept(file: Path) -> Sums | None:
    """Read the sums in this file, or return None if there are none.

    The caller must still compare their origin.
    """
    try:
        data = file.read_bytes()
    except OSError:
        return None
    if data[:_DIGITS] != _checksum(file, data[_DIGITS:]):
        raise seal.DamagedStore(f"{file} is damaged: it fails its checksum")
    content = io.BytesIO(data[_DIGITS:])
    origin, stop, *outlines = json.loads(np.load(content, allow_pickle=False).item())
    for plain in outlines:
        for variable in (*plain["coords"].values(), *plain["data_vars"].values()):
            array = np.load(content, allow_pickle=False)
            variable["data"] = array.astype(object) if array.dtype.kind == "U" else array
    example, totals = map(xr.Dataset.from_dict, outlines)
    return Sums(origin, stop, example, totals)
