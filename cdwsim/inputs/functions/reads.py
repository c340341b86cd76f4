"""Which of the user's files a function reads, as Python's audit hook tells of them.

Installed libraries and their settings do not count, nor do the files that the function writes. The
hook cannot see what compiled code or another process opens: `clues.py` and the replay make up for
that.
"""

import functools
import os
import re
import stat
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cdwsim.inputs.functions.digests import Status, digest_of, status_of
from cdwsim.inputs.functions.source import is_own

UNSTEADY = "unsteady"  # in the place of a digest: the file has changed while the function ran

# Each event, with the place of the path among its arguments:
_EVENTS = {
    "open": 0,
    "import": 1,  # it has a path only for a compiled module
    "ctypes.dlopen": 0,
    "os.listdir": 0,
    "os.scandir": 0,
    "tempfile.mkdtemp": 0,
}
_WRITING = os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_EXCL
# The system's files, and what pip and numba keep beside a user's code:
_NOT_THE_USERS = re.compile(r"^/(proc|sys|etc|usr/lib|usr/share)/|\.(egg|dist)-info/|\.nb[ci]$")
_BYTECODE = re.compile(r"/__pycache__/[^/]+\.pyc$")
_WATCHERS: list["Reads"] = []
_WITHIN_HOOK = threading.local()


@dataclass
class _Opened:
    status: Status | None
    digest: str | None
    is_from_cwd: bool  # whether it was named by a path from the working directory
    is_kept: bool  # code, and whatever the import read, serves every later call
    last_call: int  # the last one that opened it
    is_read_anew: bool = False  # by one call after another, so that the function does not keep it


def _hook(event: str, arguments: tuple[Any, ...]) -> None:
    """Pass an event on to the call that is being watched, unless this hook itself has caused it."""
    if not _WATCHERS or event not in _EVENTS or hasattr(_WITHIN_HOOK, "event"):
        return
    reads = _WATCHERS[-1]
    given = arguments[_EVENTS[event]]
    is_importing = "importlib" in sys._getframe(1).f_code.co_filename
    if is_importing and _BYTECODE.search(str(given)) and is_own(given):
        # It may be out of date, since Python goes by the source's size and by whole seconds.
        raise FileNotFoundError(given)
    _WITHIN_HOOK.event = event
    try:
        with suppress(OSError, TypeError, ValueError):  # it is no path, but a descriptor or None
            if event in ("os.listdir", "os.scandir"):
                if not is_importing:
                    reads.note_listing(os.fsdecode(given or "."))
            elif event == "tempfile.mkdtemp" or (event == "open" and arguments[2] & _WRITING):
                reads.note_writing(os.fsdecode(given))
            else:
                reads.note_reading(os.fsdecode(given))
    finally:
        del _WITHIN_HOOK.event


@functools.cache
def _add_hook() -> None:
    sys.addaudithook(_hook)


def absolute(given: str) -> str:
    """Return an absolute path that keeps its links, so that it counts if one is turned elsewhere.

    Links are followed only where `..` needs that.
    """
    if ".." in given:
        folder, name = os.path.split(given)
        given = f"{os.path.realpath(folder)}/{name}"
    return os.path.abspath(given)  # noqa: PTH100 (this may run for every realization)


class Reads:
    """These are the files that one imported file of the user's has opened, under absolute paths."""

    def __init__(self, cwd: str, package: str, ignored: set[str]) -> None:
        """`package` is the function's own, if any. `ignored` has paths that do not count."""
        _add_hook()
        self.listed: set[str] = set()  # the folders whose names it has asked for
        self._cwd, self._package, self._ignored = cwd, package, ignored
        self._opened: dict[str, _Opened] = {}
        self._call = self._first_call = 0  # the import is call 0

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Take all that is opened meanwhile, in any thread, for the work of one call."""
        _WATCHERS.append(self)
        try:
            yield
        finally:
            _WATCHERS.pop()
            self._call += 1

    def counts(self, path: str) -> bool:
        """Tell whether this absolute path is the user's, and neither ignored nor written to."""
        if not is_own(path) or _NOT_THE_USERS.search(path):
            return False
        return self._ignored.isdisjoint([path, *map(str, Path(path).parents)])

    def _is_a_library_loading(self) -> bool:
        """Tell whether a library's import is at work, as when Dask reads its settings in a home."""
        for frame, _ in traceback.walk_stack(sys._getframe()):
            module = frame.f_globals.get("__name__", "")
            if module == f"{__package__}.imported":  # the call began here
                break
            if frame.f_code.co_name == "<module>":
                is_the_functions = module.partition(".")[0] == self._package
                return not is_the_functions and not is_own(frame.f_code.co_filename)
        return False

    def note_listing(self, given: str) -> None:
        path = absolute(given)
        if path not in self.listed and self.counts(path) and not self._is_a_library_loading():
            self.listed.add(path)

    def note_writing(self, given: str) -> None:
        path = absolute(given)
        self._ignored.add(path)
        self._opened.pop(path, None)

    def note_reading(self, given: str) -> None:
        path = absolute(given)
        if known := self._opened.get(path):
            was_read_by_the_call_before = known.last_call == self._call - 1
            if was_read_by_the_call_before and known.last_call >= self._first_call:
                known.is_read_anew = True
            known.last_call = self._call
            self._look_again(path, known)
        elif self.counts(path) and (path.endswith(".py") or not self._is_a_library_loading()):
            self._note_first_reading(path, given)

    def _note_first_reading(self, path: str, given: str) -> None:
        status = status_of(path)
        if status and not stat.S_ISREG(status.mode):
            return
        # That a file is missing matters too, unless Python only looks there for libraries.
        if not status and given in sys.path:
            return
        is_from_cwd = not given.startswith("/") and str(Path.cwd()) == self._cwd
        is_kept = self._call == 0 or path.endswith((".py", ".so", ".dylib"))
        self._opened[path] = _Opened(status, digest_of(path), is_from_cwd, is_kept, self._call)

    def _look_again(self, path: str, known: _Opened) -> None:
        status = status_of(path)
        if status != known.status and not path.endswith(".py"):  # code stays as it was imported
            known.status = status
            if digest_of(path) != known.digest:
                known.digest = UNSTEADY

    def paths(self) -> list[str]:
        return list(self._opened)

    def is_from_cwd(self, path: str) -> bool:
        return path in self._opened and self._opened[path].is_from_cwd

    def is_stale(self) -> bool:
        """Tell whether any of the files has been written to since it was last looked at."""
        return any(status_of(path) != known.status for path, known in self._opened.items())

    def take(self) -> dict[str, str | None]:
        """Return the digests of the files that the calls since the last `take` may depend on.

        That includes any that an earlier call read only once, since the function may have kept it.
        """
        digests = {}
        for path, known in self._opened.items():
            if known.is_kept or not known.is_read_anew or known.last_call >= self._first_call:
                self._look_again(path, known)
                digests[path] = known.digest
        self._first_call = self._call
        return digests
