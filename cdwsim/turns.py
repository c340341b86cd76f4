"""Processes that share a cache take turns, so that each kernel is compiled by only one."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO

PATIENCE_SECONDS = 20.0  # after which the other process is taken to be stuck
# When the work that may give way began, moved on by the time that went into the cache.
_BEGAN: ContextVar[float | None] = ContextVar("began", default=None)


class Taken(BaseException):
    """Another process has the turn. This is no Exception, which numba would take for a fault."""


@contextmanager
def giving_way(is_allowed: bool = True) -> Iterator[None]:
    """Let this work end with `Taken`, for a caller that has something better to do than wait.

    It first waits for as long as it has worked, since that work would have to be done again.
    Within such work, pass False for a part that cannot be begun again.
    """
    token = _BEGAN.set(time.monotonic() if is_allowed else None)
    try:
        yield
    finally:
        _BEGAN.reset(token)


def _wait_for(lock: IO[str], start: float, began: float | None) -> None:
    while (waited := time.monotonic() - start) < PATIENCE_SECONDS:
        with suppress(BlockingIOError):
            return fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if began is not None and waited > start - began:
            raise Taken
        time.sleep(0.01)


@contextmanager
def turn_to_compile(file: Path) -> Iterator[None]:
    """Wait for any other process that is compiling this file's code, and then have others wait.

    If the disk has no locks, or that process takes too long, both compile it.
    """
    start, began, lock = time.monotonic(), _BEGAN.get(), file.with_suffix(".lock")
    with ExitStack() as stack:
        with suppress(OSError):
            _wait_for(stack.enter_context(lock.open("a")), start, began)
        yield
        with suppress(OSError):
            lock.unlink()
    if began is not None:
        _BEGAN.set(began + time.monotonic() - start)
