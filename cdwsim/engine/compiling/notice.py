"""The line that tells someone at a terminal or in a notebook why a call takes seconds."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from cdwsim.console import is_watched

NOTICE = "cdwsim: compiling what this call needs. That takes some seconds, but only the first time."
_PAUSE_SECONDS = 0.5  # kernels that follow each other more closely are taken for one call's


class Wait:
    """A wait lasts while a call compiles or loads its kernels, and is announced once at most."""

    def __init__(self) -> None:
        self._depth, self._last_end, self._is_announced = 0, 0.0, False

    @contextmanager
    def for_a_kernel(self) -> Iterator[None]:
        if not self._depth and time.monotonic() > self._last_end + _PAUSE_SECONDS:
            self._is_announced = False
        self._depth += 1
        try:
            yield
        finally:
            self._depth, self._last_end = self._depth - 1, time.monotonic()

    def announce(self) -> None:
        """The workers of a run say nothing, since their tasks are not in the main thread."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not self._is_announced and in_main_thread and is_watched():
            print(NOTICE, file=sys.stderr, flush=True)
            self._is_announced = True
