"""Checksums that cover every byte of a zarr store.

zarr's own CRC guards the chunks that are there. It misses a lost chunk, which reads as zeros, and
any damage to the metadata. So the root `zarr.json` holds two SHA-256 sums among its attributes:
one of all the other files with their names, and one of itself with that sum's digits as zeros.
"""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cdwsim.errors import StoreError

FORMAT_VERSION = 1
_ROOT = "zarr.json"
_BLANK = "0" * 64
UNSEALED = {"format_version": FORMAT_VERSION, "data_sha256": "f" * 64, "header_sha256": _BLANK}


class DamagedStore(StoreError):
    """A store whose bytes are not those that were written."""


def _files(folder: str, prefix: str = "") -> Iterator[tuple[str, os.DirEntry[str]]]:
    """Every file below a folder, in order. Hidden ones are Snakemake's or a file manager's."""
    with os.scandir(folder) as listing:
        entries = sorted((entry.name, entry) for entry in listing if entry.name[0] != ".")
    for name, entry in entries:
        if entry.is_dir():
            yield from _files(entry.path, f"{prefix}{name}/")
        else:
            yield prefix + name, entry


def _data_sum(store: Path) -> str:
    digest = hashlib.sha256()
    for name, entry in _files(str(store)):
        if name != _ROOT:
            content = Path(entry).read_bytes()
            digest.update(f"{name}\0{len(content)}\0".encode())
            digest.update(content)
    return digest.hexdigest()


def _with_sum(text: bytes, key: str, digits: str) -> bytes:
    return re.sub(
        rb'("%b": ")[0-9a-f]{64}' % key.encode(), rb"\g<1>" + digits.encode(), text, count=1
    )


def seal(store: Path, n_arrays: int) -> None:
    """Fill in the sums of a store that was written with `UNSEALED` and one chunk an array."""
    text = _with_sum((store / _ROOT).read_bytes(), "data_sha256", _data_sum(store))
    if sum(1 for _ in _files(str(store))) != 2 * n_arrays + 1:
        raise StoreError(f"{store} lost files while it was being written")
    (store / _ROOT).write_bytes(_with_sum(text, "header_sha256", hashlib.sha256(text).hexdigest()))


def header(store: Path) -> dict[str, Any]:
    """The root metadata, checked: the attributes, and the shape of every array."""
    try:
        text = (store / _ROOT).read_bytes()
        root: dict[str, Any] = json.loads(text)
        attrs = root["attributes"]
        intact = (
            hashlib.sha256(_with_sum(text, "header_sha256", _BLANK)).hexdigest()
            == attrs["header_sha256"]
        )
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        intact = False
    if not intact:
        raise DamagedStore(f"{store} is damaged: its metadata is missing or fails its checksum")
    if attrs["format_version"] > FORMAT_VERSION:
        raise StoreError(f"{store} has format {attrs['format_version']}: it needs a newer cdwsim")
    if "block" in attrs and not store.as_posix().endswith(attrs["block"]):
        raise DamagedStore(f"{store} is damaged: it holds another block, {attrs['block']}")
    return root


def check(store: Path) -> dict[str, Any]:
    """Read the whole store, and return its attributes only if every byte is right."""
    attrs: dict[str, Any] = header(store)["attributes"]
    if _data_sum(store) != attrs["data_sha256"]:
        raise DamagedStore(
            f"{store} is damaged: a chunk or an array is missing or fails its checksum"
        )
    return attrs


def fingerprint(store: Path) -> str:
    """A cheap digest that changes whenever a file of the store is written, added or removed."""
    digest = hashlib.blake2b(os.fsencode(store.name), digest_size=12)
    for name, entry in _files(str(store)) if store.is_dir() else ():
        status = entry.stat()
        digest.update(f"{name} {status.st_ino} {status.st_size} {status.st_ctime_ns}".encode())
    digest.update(os.fsencode(store.parent))
    return digest.hexdigest()
