"""Files that begin with their own checksum. They hold what is slow to make, but can be made again.

The checksum covers the last three parts of the path too, so a file that was moved does not pass.
"""

import hashlib
import uuid
from contextlib import suppress
from pathlib import Path

_DIGITS = 64


def _checksum(file: Path, content: bytes) -> bytes:
    return hashlib.sha256("/".join(file.parts[-3:]).encode() + content).hexdigest().encode()


def write(file: Path, content: bytes) -> None:
    """Write the file whole, or not at all if the disk does not allow it."""
    draft = file.with_name(f".{uuid.uuid4().hex}")
    with suppress(OSError):
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(file, content) + content)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)


def read(file: Path) -> bytes | None:
    """Return what was written, or None if the file is not there or is damaged."""
    with suppress(OSError):
        data = file.read_bytes()
        if data[:_DIGITS] == _checksum(file, content := data[_DIGITS:]):
            return content
    return None


def is_damaged(file: Path) -> bool:
    return file.is_file() and read(file) is None
