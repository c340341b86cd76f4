"""How kernels are compiled and where their machine code is kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_folder() -> str | None:
    """The first folder that we own and can write to, named by a hash of the whole engine.

    numba's own cache misses an edit to a callee in another file; the hash does not.
    """
    engine = Path(__file__).parent
    source = hashlib.sha256(b"".join(file.read_bytes() for file in sorted(engine.glob("*.py"))))
    homes = (
        numba.config.CACHE_DIR or engine / "__pycache__",  # type: ignore[attr-defined]
        Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "cdwsim"),
        Path(tempfile.gettempdir(), f"cdwsim-{os.getuid()}"),
    )
    for home in homes:
        try:
            home = Path(home).expanduser()
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            if home.lstat().st_uid == os.getuid():  # the cache holds code: trust no one else's
                folder = home / f"kernels-{source.hexdigest()[:12]}"
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return str(folder)
        except (OSError, RuntimeError):
            continue
    return None


_CACHE = _cache_folder()


def _compile(function: Function, **options: object) -> Function:
    # numba reads its cache folder as it decorates, so other users of numba keep theirs.
    config: Any = numba.config
    theirs, config.CACHE_DIR = config.CACHE_DIR, _CACHE
    try:
        jit: Any = numba.njit
        return cast(Function, jit(error_model="numpy", no_cfunc_wrapper=True, **options)(function))
    finally:
        config.CACHE_DIR = theirs


def kernel(function: Function) -> Function:
    """A function that Python may call. It releases the GIL, and cannot allocate."""
    return _compile(function, nogil=True, cache=_CACHE is not None, _nrt=False)


def allocating_kernel(function: Function) -> Function:
    """A kernel that may make arrays and lists of its own."""
    return _compile(function, nogil=True, cache=_CACHE is not None, _nrt=True)


def step(function: Function) -> Function:
    """A named part of a kernel. Only compiled code can call it, and it cannot allocate."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False)


def inline(function: Function) -> Function:
    """A step so small, or so hot, that it always dissolves into its caller."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def view(function: Function) -> Function:
    """A step that returns a slice, which numba allows only if it pastes the step in itself."""
    return _compile(function, inline="always")
