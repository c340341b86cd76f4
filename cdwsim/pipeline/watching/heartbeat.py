"""The file in which a run says every second how it stands, and whether it still does."""

import json
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

_FILE = "state/run.json"
_BEAT_SECONDS = 1
_FRESH_SECONDS = 5  # a younger beat shows that a run on another machine is alive
_DEAD_SECONDS = 60  # and one that is older, that it is dead
Beat = dict[str, Any]


def _machine() -> str:
    """Return what two processes have in common if they can see each other.

    Containers may share a name.
    """
    with suppress(OSError):
        return f"{socket.gethostname()} {Path('/proc/self/ns/pid').readlink()}"
    return socket.gethostname()


class Heartbeat:
    """Make this only under the folder's lock. `news` gives what is to be added to each beat."""

    def __init__(self, root: Path, news: Callable[[], Beat]) -> None:
        self._file, self._news = root / _FILE, news
        self._lock, self._ended = threading.Lock(), threading.Event()
        self._beat: Beat = {
            "host": socket.gethostname(),
            "machine": _machine(),
            "pid": os.getpid(),
            "started": psutil.Process().create_time(),
            "folder": self._file.parent.stat().st_ino,  # which a copy of the folder does not share
        }
        self._write({})
        threading.Thread(target=self._go_on, daemon=True).start()

    def _write(self, news: Beat) -> None:
        with self._lock, suppress(OSError):  # a full disk is for the run itself to report
            self._beat |= news | {"time": time.time()}
            draft = self._file.with_suffix(".new")
            draft.write_text(json.dumps(self._beat))
            draft.replace(self._file)

    def _go_on(self) -> None:
        while not self._ended.wait(_BEAT_SECONDS):
            self._write(self._news())

    def end(self, how: str) -> None:
        if not self._ended.is_set():
            self._ended.set()
            self._write({"ended": how})


def _read(root: Path) -> Beat | None:
    with suppress(OSError, ValueError, TypeError, KeyError):
        with (root / _FILE).open() as file:
            beat, written = json.load(file), os.fstat(file.fileno()).st_mtime
        # Either the run's clock or the file server's may be behind ours.
        return dict(beat, age=max(time.time() - max(beat["time"], written), 0))
    return None


def _is_running(pid: int, started: float) -> bool:
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        return abs(process.create_time() - started) < 5 and process.status() != psutil.STATUS_ZOMBIE
    return False


def last_run(root: Path) -> tuple[str, Beat]:
    """Say whether the last run is `none`, `ended`, `copied`, `alive`, `silent` or `dead`, and its
    last beat.
    """
    if not (beat := _read(root)):
        return "none", {}
    if "ended" in beat:
        return "ended", beat
    if beat["folder"] != (root / _FILE).parent.stat().st_ino:
        return "copied", beat
    if beat["machine"] == _machine():
        if not _is_running(beat["pid"], beat["started"]):
            return "dead", beat
        return "alive" if beat["age"] < _DEAD_SECONDS else "silent", beat
    if beat["age"] < _FRESH_SECONDS and beat["time"] < time.time() + _BEAT_SECONDS:
        return "alive", beat
    time.sleep(1.5 * _BEAT_SECONDS)  # the clocks may differ, so listen for a new beat
    if (later := _read(root)) and later["time"] != beat["time"]:
        return "ended" if "ended" in later else "alive", later
    return "dead" if beat["age"] > _DEAD_SECONDS else "silent", beat
