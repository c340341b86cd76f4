"""Digests of a user's files, which change only if the contents do. A large file is read once."""

import functools
import hashlib
import os
import stat
import time
from pathlib import Path
from typing import NamedTuple

from cdwsim import checksummed
from cdwsim.inputs.functions.source import fingerprint_of_file

_LARGE_BYTES = 2**14  # a smaller file is read as quickly as its digest is looked up
_TICK_NANOSECONDS = 2 * 10**9  # two edits within so long may get the same date


class Status(NamedTuple):
    """This changes whenever the file is written to, even by a program that puts its date back."""

    mode: int
    size: int
    inode: int
    modified: int
    changed: int


def status_of(path: str) -> Status | None:
    try:
        found = os.stat(path)  # noqa: PTH116 (this may run for every realization)
    except (OSError, ValueError):
        return None
    return Status(found.st_mode, found.st_size, found.st_ino, found.st_mtime_ns, found.st_ctime_ns)


def digest_of_text(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:16]


def digest_of(path: str) -> str | None:
    """Return the digest of Python's code, of any other file's bytes, or of a folder's names.

    That is None if there is nothing to read.
    """
    status = status_of(path)
    try:
        if status and stat.S_ISDIR(status.mode):
            return _of_names(Path(path))
        if not status or not stat.S_ISREG(status.mode):
            return None
        if time.time_ns() - status.changed < _TICK_NANOSECONDS:
            return _of_contents(path)
        return _remembered(path, status)
    except OSError:
        return None


def _of_names(folder: Path) -> str:
    """Digest a folder's names, but not hidden ones, nor plain folders, which a run itself adds."""
    shown = (entry for entry in folder.iterdir() if not entry.name.startswith("."))
    names = (entry.name for entry in shown if entry.suffix or entry.is_file())
    return digest_of_text("/".join(sorted(names)))


def _of_contents(path: str) -> str | None:
    if path.endswith(".py"):
        return fingerprint_of_file(Path(path))
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


@functools.cache
def _remembered(path: str, status: Status) -> str | None:
    """Look the digest up in the user's cache, which the run, its hosts and `plan` all share."""
    if status.size < _LARGE_BYTES:
        return _of_contents(path)
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    note = Path(cache, "cdwsim/digests", digest_of_text(path))
    heading = f"{status} ".encode()  # the digest after it holds while the file has this status
    noted = checksummed.read(note)
    if noted and noted.startswith(heading):
        return noted.removeprefix(heading).decode()
    digest = _of_contents(path)
    if digest:
        checksummed.write(note, heading + digest.encode())
    return digest
