"""A Python process of its own for a user's functions, which can then crash, or start processes.

The trial and the workers use the same kind, so what passes the one can run on the others. A host
serves one run and one set of files. It ends with that run, or if its parent dies.
"""

import faulthandler
import gc
import io
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any

from cdwsim.errors import FunctionError
from cdwsim.inputs.functions.function import Function
from cdwsim.inputs.functions.imported import SCRATCH_VARIABLE

_START = (
    f"import sys, json; sys.path[:] = json.loads(sys.argv[1]); import {__name__} as h; h.serve()"
)
# This waits for its input to close, as it does when the parent dies. It leaves an idle host the
# time to end as any Python does, and then kills its own process group. No thread of the host's
# could do that while compiled code runs.
_WATCHER = ["/bin/sh", "-c", "read _; sleep 2; kill -s KILL 0"]
# With a fixed seed, the hash of a text and the order of a set are the same in every host.
_ALIKE = {"PYTHONWARNINGS": "", "PYTHONHASHSEED": "0"}
_BUFFERED = {io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom}
_MOST_IDLE = 4  # sets of files whose hosts wait for more work. Each holds some 200 MB.
_FRAME = re.compile(r'File "(.*)", line (\d+) in (.*)')


class Killed(FunctionError):
    """A host was ended from outside, which need not be the function's fault."""


def serve() -> None:
    """Answer the host's calls until the parent hangs up, or the run's scratch folder is gone."""
    channel, crash_log = map(int, sys.argv[2:])
    del sys.argv[1:]
    faulthandler.enable(crash_log)
    connection = Connection(channel)
    scratch = os.environ.get(SCRATCH_VARIABLE)
    with suppress(EOFError, ConnectionError):
        while not scratch or Path(scratch).exists():
            if connection.poll(1):
                connection.send(_answer(*connection.recv()))


def _answer(task: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, Exception | None]:
    try:
        return task(*arguments), None
    except Exception as error:
        error.add_note(traceback.format_exc())  # which would not survive the way back
        return None, error
    finally:
        _flush_files()


def _flush_files() -> None:
    """Write out what the function has printed, to any file, since its worker may soon be killed."""
    for file in [thing for thing in gc.get_objects() if type(thing) in _BUFFERED]:
        with suppress(OSError, ValueError):
            file.flush()


class Host:
    def __init__(self, variables: Mapping[str, str] | None = None) -> None:
        self._connection, theirs = Pipe()
        # The host joins its watcher's group, and so Ctrl-C is left to the parent.
        self._watcher = subprocess.Popen(_WATCHER, stdin=subprocess.PIPE, process_group=0)
        self._crash_log = tempfile.TemporaryFile()  # noqa: SIM115 (`close` closes it)
        shared = theirs.fileno(), self._crash_log.fileno()
        arguments = json.dumps(sys.path, default=str), *map(str, shared)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, *arguments],
                env={**os.environ, **_ALIKE, **(variables or {})},
                stdin=subprocess.DEVNULL,
                pass_fds=shared,
                process_group=self._watcher.pid,
            )

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def run(
        self, functions: Collection[Function], when: str, task: Callable[..., Any], *arguments: Any
    ) -> Any:
        """Return what `task(*arguments)` gives there.

        `functions` and `when` are named if it crashes.
        """
        try:
            self._connection.send((task, arguments))
            while not self._connection.poll(0.2):  # its children may hold the pipe open
                if not self.is_alive():
                    raise EOFError
            result, error = self._connection.recv()
        except (EOFError, OSError):
            raise self._end_in_words(functions, when) from None
        if error:
            raise error
        return result

    def _end_in_words(self, functions: Collection[Function], when: str) -> FunctionError:
        status = self._process.wait()
        self._crash_log.seek(0)
        frames = _FRAME.findall(self._crash_log.read().decode(errors="replace"))
        self.close()
        who, place = " or ".join(map(str, functions)), ""
        for file, line, name in reversed(frames):  # the innermost comes first
            owners = [f for f in functions if Path(f.source.file).name == Path(file).name]
            if owners:
                who = " or ".join(map(str, owners))
                place = f"{Path(file).name}, line {line}, in {name}: "
        if status >= 0:
            return FunctionError(f"{who} {when}: it ended Python with the status {status}")
        cause = f"{signal.Signals(-status).name} ({signal.strsignal(-status)})"
        if -status in (signal.SIGKILL, signal.SIGTERM):
            return Killed(f"{who} {when}: it was killed by {cause}, perhaps for lack of memory")
        hint = "If that is numba's code, NUMBA_BOUNDSCHECK=1 finds an index that is out of range"
        return FunctionError(f"{who} {when}: {place}it crashed with {cause}. {hint}")

    def close(self) -> None:
        self._connection.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(2)
        if self._watcher.returncode is None:
            with suppress(OSError):  # nothing of its group is left
                os.killpg(self._watcher.pid, signal.SIGKILL)
            self._watcher.communicate()
        self._process.kill()  # in case it has left the group
        self._process.wait()
        self._crash_log.close()


_IDLE: list[tuple[Any, Host]] = []  # the one that has waited longest comes first
_LOCK = threading.Lock()


def _take_idle(key: Any) -> Host | None:
    """Return a living host that waits for work of this key, and strike it from the list."""
    with _LOCK:
        for served, host in _IDLE:
            if served == key and host.is_alive():
                _IDLE.remove((served, host))
                return host
    return None


def _keep_idle(key: Any, host: Host) -> None:
    """Let the host wait for more work, and close those whose keys have not been used lately."""
    with _LOCK:
        _IDLE.append((key, host))
        latest_first = {repr(served): served for served, _ in reversed(_IDLE)}
    recent = list(latest_first.values())[:_MOST_IDLE]
    close_hosts(lambda served, idle: served not in recent or not idle.is_alive())


def run_apart(
    functions: Collection[Function],
    when: str,
    task: Callable[..., Any],
    *arguments: Any,
    scratch: Path | None = None,
) -> Any:
    """Run the task in a host for these functions, or right here if there are none.

    `scratch` is the run's own folder. No host serves two of those, so no run sees another's code.
    """
    if not functions:
        return task(*arguments)
    key = scratch, [function.source for function in functions]
    variables = {SCRATCH_VARIABLE: str(scratch)} if scratch else {}
    host = _take_idle(key) or Host(variables)
    try:
        try:
            result = host.run(functions, when, task, *arguments)
        except Killed:
            time.sleep(2)  # if a batch job is ending, we go too, and another worker takes over
            host = Host(variables)
            result = host.run(functions, when, task, *arguments)
    except BaseException:
        host.close()
        raise
    _keep_idle(key, host)
    return result


def close_hosts(which: Callable[[Any, Host], bool] = lambda key, host: True) -> None:
    """End the hosts that wait for work."""
    with _LOCK:
        chosen = [pair for pair in _IDLE if which(*pair)]
        _IDLE[:] = [pair for pair in _IDLE if pair not in chosen]
    for _, host in chosen:
        host.close()
