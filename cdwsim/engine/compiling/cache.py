"""Where the kernels' machine code is kept. No fault here costs more than compiling again."""

import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

_ENGINE = Path(__file__).parents[1]


def _digest(*parts: str | bytes) -> str:
    data = (part.encode() if isinstance(part, str) else part for part in parts)
    return hashlib.sha256(b"\0".join(data)).hexdigest()


def source_hash(package: Path) -> str:
    """numba's own cache misses an edit to a callee in another file; this hash does not."""
    modules = (file for file in sorted(package.rglob("*.py")) if file.stem.isidentifier())
    return _digest(*(file.read_bytes() for file in modules))[:12]


_SOURCE = source_hash(_ENGINE)  # now, so that it describes the code that was imported


def covers(function: Callable[..., Any]) -> bool:
    """Tell whether the engine's source is all that determines this function."""
    return function.__module__.startswith("cdwsim.engine.") and not function.__closure__


def path_of(kernel: str, signature: str, target: str) -> Path | None:
    """Return the file of a kernel's code. The `target` names the processor and the compiler."""
    folder = _folder(_digest(target, sys.implementation.cache_tag, np.__version__)[:12])
    return folder / f"{kernel}-{_digest(signature)[:12]}.nbc" if folder else None


@functools.cache
def _folder(target: str) -> Path | None:
    """Return the target's own folder, in the first home that we own and can write to."""
    for home in _homes():
        with suppress(OSError, RuntimeError):
            home = home.expanduser()
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            if home.lstat().st_uid == os.getuid():  # the cache holds code: trust no one else's
                folder = home / f"kernels-{_SOURCE}" / target
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder.absolute()
    return None


def _homes() -> Iterator[Path]:
    yield Path(os.environ.get("NUMBA_CACHE_DIR") or _ENGINE / "__pycache__")
    yield Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "cdwsim")
    with suppress(OSError):  # no temporary folder is writable
        yield Path(tempfile.gettempdir(), f"cdwsim-{os.getuid()}")
