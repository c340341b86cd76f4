"""Checksums that cover every byte of a zarr store.

zarr's own CRC guards the chunks that are there. It misses a lost chunk, which reads as zeros, and
any damage to the metadata. So the root `zarr.json` holds two SHA-256 sums among its attributes:
one of the arrays' files with their names, and one of itself with that sum's digits as zeros.
Any other file, such as Windows, macOS and sync clients leave behind, is no part of the store.
Nor are the line endings of the metadata, which git may change.
"""

import hashlib
import json
import math
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from cdwsim.errors import StoreError

FORMAT_VERSION = 1
_ROOT = "zarr.json"
_ABSENT = (FileNotFoundError, NotADirectoryError, IsADirectoryError)
_TEXTS = (".json", ".csv", ".html")
# Hidden files, and those that Windows, macOS and sync clients leave in any folder:
_LITTER = re.compile(r"(^|/)(\.|@eaDir/|(desktop\.ini|Thumbs\.db|Icon\r)$)|:Zone\.Identifier$")
_BLANK = "0" * 64
UNSEALED = {"format_version": FORMAT_VERSION, "data_sha256": "f" * 64, "header_sha256": _BLANK}


class DamagedStore(StoreError):
    """A store's bytes are not those that were written."""


def content_of(file: Path) -> bytes:
    """Return a file's bytes, with Unix's line endings if it is one of our texts."""
    content = file.read_bytes()
    return content.replace(b"\r\n", b"\n") if file.suffix in _TEXTS else content


def _files(root: dict[str, Any]) -> Iterator[str]:
    """Yield the one chunk and the metadata of each array that the root lists."""
    for array, metadata in sorted(root["consolidated_metadata"]["metadata"].items()):
        n_axes = len(metadata["shape"])
        yield f"{array}/c" + "/0" * n_axes
        yield f"{array}/{_ROOT}"


def _data_sum(store: Path, root: dict[str, Any]) -> str:
    digest = hashlib.sha256()
    for name in _files(root):
        content = content_of(store / name)
        digest.update(f"{name}\0{len(content)}\0".encode())
        digest.update(content)
    return digest.hexdigest()


def _with_sum(text: bytes, key: str, digits: str) -> bytes:
    """Return the root's text with these digits as the value of the attribute `key`."""
    start = f'"{key}": "'.encode()
    return re.sub(start + b"[0-9a-f]{64}", start + digits.encode(), text, count=1)


def seal(store: Path) -> None:
    """Fill in the sums of a store that was written with `UNSEALED` and one chunk an array."""
    text = (store / _ROOT).read_bytes()
    text = _with_sum(text, "data_sha256", _data_sum(store, json.loads(text)))
    text = _with_sum(text, "header_sha256", hashlib.sha256(text).hexdigest())
    (store / _ROOT).write_bytes(text)


def header(store: Path) -> dict[str, Any]:
    """Return the root metadata, checked: the attributes, and the shape of every array."""
    try:
        text = content_of(store / _ROOT)
        root: dict[str, Any] = json.loads(text)
        attrs = root["attributes"]
        as_summed = _with_sum(text, "header_sha256", _BLANK)
        intact = hashlib.sha256(as_summed).hexdigest() == attrs["header_sha256"]
    except (*_ABSENT, ValueError, KeyError, TypeError):
        intact = False
    if not intact:
        raise DamagedStore(f"{store} is damaged: its metadata is missing or fails its checksum")
    if attrs["format_version"] > FORMAT_VERSION:
        raise StoreError(f"{store} has format {attrs['format_version']}: it needs a newer cdwsim")
    if "block" in attrs and not store.as_posix().endswith(attrs["block"]):
        raise DamagedStore(f"{store} is damaged: it holds another block, {attrs['block']}")
    return root


def values_per_realization(block: Path) -> int:
    arrays = header(block)["consolidated_metadata"]["metadata"]
    rows = (array for array in arrays.values() if "realization" in array["dimension_names"])
    return sum(math.prod(array["shape"][1:]) for array in rows) - 1  # less its index


def _merged(store: Path, root: dict[str, Any]) -> list[str]:
    """Return the arrays that now share a folder with another whose name differs only in case."""
    folders = {path.name for path in store.iterdir()}
    lost = [name for name in root["consolidated_metadata"]["metadata"] if name not in folders]
    return [name for name in lost if name.casefold() in map(str.casefold, folders)]


def check(store: Path) -> dict[str, Any]:
    """Read the whole store, and return its attributes only if every byte is right."""
    root = header(store)
    attrs: dict[str, Any] = root["attributes"]
    with suppress(*_ABSENT):
        if _data_sum(store, root) == attrs["data_sha256"]:
            return attrs
    if merged := _merged(store, root):
        cause = f"a disk that ignores letter case has merged {merged[0]} with its twin"
        raise DamagedStore(f"{store} is damaged: {cause}")
    raise DamagedStore(f"{store} is damaged: a chunk or an array is missing or fails its checksum")


def fingerprint(store: Path) -> str:
    """Return a cheap digest that changes when any file of the store is written or removed."""
    digest = hashlib.blake2b(os.fsencode(store), digest_size=12)
    for folder, _, names in sorted(os.walk(store)):
        for name in sorted(names):
            if name.startswith("."):  # Snakemake keeps a hidden file up to date
                continue
            with suppress(OSError):  # such as a link that leads nowhere
                status = os.stat(f"{folder}/{name}")  # noqa: PTH116 (Path is slow for 10⁵ files)
                digest.update(f"{status.st_ino} {status.st_size} {status.st_ctime_ns}".encode())
    return digest.hexdigest()


def is_sealed(store: Path) -> bool:
    """Tell whether cdwsim wrote this store's metadata. A dataset saved again by xarray fails."""
    try:
        header(store)
    except StoreError:
        return False
    return True


def is_untouched(store: Path) -> bool:
    """Tell whether the store holds what cdwsim wrote, and nothing that anyone has added."""
    try:
        check(store)
        ours = {unicodedata.normalize("NFC", name) for name in (_ROOT, *_files(header(store)))}
    except StoreError:
        return False
    names = (path.relative_to(store).as_posix() for path in store.rglob("*") if not path.is_dir())
    return all(unicodedata.normalize("NFC", name) in ours or _LITTER.search(name) for name in names)
