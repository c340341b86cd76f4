"""The sums over a sweep's segments, kept so that no block has to be read twice.

    state/sums/<key>/L<L>/<first realization>.sums    one segment
    state/sums/<key>/L<L>/total.sums                  all the whole segments, added in order

The key stands for the settings and the code that the sums depend on. Each file also names the very
blocks that it came from, by their checksums. Its arrays are in NumPy's format and nothing is
pickled, so that no folder of results can make us run code.
"""

import functools
import hashlib
import io
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from cdwsim import checksummed
from cdwsim.store import seal
from cdwsim.store.blocks import Segment, span_of_segment
from cdwsim.sweeps.folding import Sums, origin_of_both


def origin_of(root: Path, segments: list[Segment]) -> str:
    """Return a digest of the blocks that hold these segments. A damaged block may raise."""

    @functools.cache
    def checksum(block: str) -> str:
        return str(seal.header(root / block)["attributes"]["data_sha256"])

    def digest(segment: Segment) -> str:
        text = "\n".join(f"{part} {checksum(block.path)}" for part, block in segment)
        return hashlib.sha256(text.encode()).hexdigest()

    return functools.reduce(origin_of_both, map(digest, segments))


def _content(sums: Sums) -> bytes:
    """Return the bytes of a file: the outlines of its datasets as JSON, and then their arrays."""
    arrays: list[np.ndarray] = []

    def outline(dataset: xr.Dataset) -> dict[str, Any]:
        plain: dict[str, Any] = dataset.to_dict(data="array")
        for variable in (*plain["coords"].values(), *plain["data_vars"].values()):
            array = np.asarray(variable["data"])
            if array.dtype.kind in "OT" and _are_texts(array):
                array = np.array(array.tolist(), str)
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
    with suppress(TypeError, ValueError):  # an outside protocol may tally objects of any kind
        checksummed.write(file, _content(sums))


def files_in(folder: Path) -> list[Path]:
    """List the files of sums, without the copies and notes that other programs leave there."""
    return [f for f in folder.glob("*/*/*.sums") if re.fullmatch(r"\d{9,}|total", f.stem)]


def read(file: Path) -> Sums | None:
    """Return the sums in this file, or None if it is not there or is damaged."""
    data = checksummed.read(file)
    if not data:
        return None
    content = io.BytesIO(data)
    origin, stop, *outlines = json.loads(np.load(content, allow_pickle=False).item())
    for plain in outlines:
        for variable in (*plain["coords"].values(), *plain["data_vars"].values()):
            array = np.load(content, allow_pickle=False)
            variable["data"] = array.astype(object) if array.dtype.kind == "U" else array
    example, totals = map(xr.Dataset.from_dict, outlines)
    return Sums(origin, stop, example, totals)


def kept(root: Path, file: str, segments: list[Segment], faults: list[str]) -> Sums | None:
    """Return the sums in this file if they still hold for the first few of these segments."""
    found = read(root / file)
    if not found:
        if checksummed.is_damaged(root / file):
            faults.append(f"{root / file} is damaged. Its sums were made again from the blocks.")
        return None
    covered = [segment for segment in segments if span_of_segment(segment).stop <= found.stop]
    with suppress(seal.DamagedStore):  # which is reported when the block is read
        if covered and origin_of(root, covered) == found.origin:
            return found
    return None
