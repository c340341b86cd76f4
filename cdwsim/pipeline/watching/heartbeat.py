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

from cdwsim.errors import RunError
from cdwsim.store.folder import Results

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
    """This writes a run's beats, from a thread. Make it only after `take_folder`.

    `news` gives what is to be added to each beat. `stop` ends the run with a message, and is called
    if another run writes the file too, as when two nodes have started in the same instant.
    """

    def __init__(self, root: Path, news: Callable[[], Beat], stop: Callable[[str], None]) -> None:
        self._root, self._file, self._news, self._stop = root, root / _FILE, news, stop
        self._earlier = self._file.with_suffix(".old")
        with suppress(OSError):
            self._earlier.unlink(missing_ok=True)
            self._file.replace(self._earlier)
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
            if not self._ended.is_set():
                self._beat |= news | {"time": time.time()}
                draft = self._file.with_suffix(".new")
                draft.write_text(json.dumps(self._beat))
                draft.replace(self._file)

    def _rival(self) -> Beat | None:
        """Return the beat of another run that has begun in this very folder since we did."""
        beat = _read(self._root)
        if not beat or "ended" in beat or beat["folder"] != self._beat["folder"]:
            return None
        is_ours = all(beat[key] == self._beat[key] for key in ("machine", "pid"))
        return None if is_ours else beat

    def _go_on(self) -> None:
        while not self._ended.wait(_BEAT_SECONDS):
            news = self._news()
            if rival := self._rival():
                self._ended.set()
                self._stop(_busy(self._root, rival))
            self._write(news)

    def end(self, how: str) -> None:
        self._write({"ended": how})
        self._ended.set()
        with suppress(OSError):
            self._earlier.unlink()

    def withdraw(self) -> None:
        """End, and put back the note of the run before."""
        with self._lock, suppress(OSError):
            if not self._ended.is_set():
                self._ended.set()
                self._file.unlink(missing_ok=True)
                self._earlier.replace(self._file)


def _busy(root: Path, beat: Beat) -> str:
    who = f"on {beat['host']} (process {beat['pid']})"
    return f"another run is using {root}, {who}. Wait for it, or stop it"


def _read(root: Path) -> Beat | None:
    with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
        with (root / _FILE).open() as file:
            beat, written = json.load(file), os.fstat(file.fileno()).st_mtime
        if beat.keys() >= {"host", "machine", "pid", "started", "folder"}:
            # Either the run's clock or the file server's may be behind ours.
            latest = max(beat["time"], written)
            return dict(beat, age=max(time.time() - latest, 0))
    return None


def _is_running(pid: int, started: float) -> bool:
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        return abs(process.create_time() - started) < 5 and process.status() != psutil.STATUS_ZOMBIE
    return False


def _renewed(root: Path, beat: Beat) -> tuple[str, Beat] | None:
    """Listen for a later beat, which needs no clocks to agree. Return the state that it shows."""
    time.sleep(1.5 * _BEAT_SECONDS)
    later = _read(root)
    if later and later["time"] != beat["time"]:
        state = "ended" if "ended" in later else "alive"
        return state, later
    return None


def last_run(root: Path) -> tuple[str, Beat]:
    """Return the state of the last run, and its last beat.

    The state is `none`, `ended`, `copied`, `alive`, `silent` or `dead`.
    """
    beat = _read(root)
    if not beat:
        return "none", {}
    if "ended" in beat:
        return "ended", beat
    if beat["folder"] != (root / _FILE).parent.stat().st_ino:
        # Another mount of the same folder gives it another number too, but there the note is live.
        renewed = _renewed(root, beat) if beat["age"] < _DEAD_SECONDS else None
        return renewed or ("copied", beat)
    if beat["machine"] == _machine():
        if not _is_running(beat["pid"], beat["started"]):
            return "dead", beat
        state = "alive" if beat["age"] < _DEAD_SECONDS else "silent"
        return state, beat
    if beat["age"] < _FRESH_SECONDS and beat["time"] < time.time() + _BEAT_SECONDS:
        return "alive", beat
    state = "dead" if beat["age"] > _DEAD_SECONDS else "silent"
    return _renewed(root, beat) or (state, beat)


def take_folder(results: Results) -> None:
    """Lock the folder, or refuse if a run is using it.

    The note on that run is read too, since a lock may hold on one node only.
    """
    results.lock()
    state, beat = last_run(results.root)
    if state == "alive" or (state == "silent" and beat["machine"] == _machine()):
        raise RunError(_busy(results.root, beat))
    if state == "silent":
        seconds = max(_DEAD_SECONDS - beat["age"], 1)
        cure = f"If it has died, run again in {seconds:.0f} s, or delete {_FILE} there"
        raise RunError(f"{_busy(results.root, beat)}. {cure}")
