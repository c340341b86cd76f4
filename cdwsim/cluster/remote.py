"""How a call reaches a worker.

Dask sees only `pickle.loads` and a string of bytes. The scheduler therefore needs no cdwsim, and
a worker that lacks it, or has another version, fails with an error that we can put into words.
"""

import pickle
import socket
import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from cdwsim.errors import RunError
from cdwsim.store.files import appears
from cdwsim.turns import Taken, giving_way


class Site(NamedTuple):
    """This says what a run's tasks are, and where they read and write."""

    root: Path  # the results folder
    scratch: Path  # below it, and this run's own
    tasks: str  # the module that has them
    release: Callable[[], str]  # gives the same on the head and on every worker that is fit

    def draft(self, suffix: str) -> Path:
        return self.scratch / f"{uuid.uuid4().hex}.{suffix}"


class CutOff(Exception):
    """A fresh worker could not finish a task before it had to retire."""


class PutOff:
    """This is the result of a task that needs a kernel which another worker is compiling."""


def _unless_held_up(task: Callable[[], Any], may_wait: bool) -> Any:
    try:
        with giving_way(not may_wait):
            return task()
    except Taken:
        return PutOff()


def _within_lifetime(task: Callable[[], Any]) -> Any:
    """Run the task. Dask would hand one that outlasts its worker to the next, for ever.

    It is no fault of a task to start late in a worker's life, so only a young worker complains.
    """
    import psutil
    from distributed import get_worker

    lifetime = get_worker().lifetime
    left = (lifetime or 0) - (time.time() - psutil.Process().create_time()) - 1
    if not lifetime or left < lifetime / 2:
        return task()
    outcome: Future[Any] = Future()

    def work() -> None:
        try:
            outcome.set_result(task())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=work, daemon=True)  # so the worker need not wait for it
    thread.start()
    thread.join(left)
    if not outcome.done():
        raise CutOff(f"was cut off after {left:.0f} s, at the end of its worker's lifetime")
    return outcome.result()


def execute(release: str, site: Site, task: str | None, details: bytes) -> Any:
    """Make sure that this worker is fit for this run, then run the task, if any."""
    worker, ours = f"a worker on {socket.gethostname()}", site.release()
    if release != ours:
        raise RunError(f"{worker} has {ours}, but this run has {release}. Install the same")
    if not appears(site.scratch, seconds=10):
        raise RunError(
            f"{worker} cannot see the results folder {site.root}. "
            "Put it on a file system that every worker has at the same path"
        )
    if task is None:
        return None
    function = getattr(import_module(site.tasks), task)
    arguments, may_wait = pickle.loads(details)
    call = partial(function, site, *arguments)
    return _within_lifetime(partial(_unless_held_up, call, may_wait))


class _Execution(tuple[Any, ...]):
    """These are the arguments of `execute`, which unpickle as its result."""

    def __reduce__(self) -> tuple[Any, ...]:
        return execute, tuple(self)


def pickled_call(
    site: Site, task: str | None = None, *arguments: Any, may_wait: bool = True
) -> bytes:
    """Return bytes whose unpickling runs the task. Unless it may wait, it can be `PutOff`."""
    details = pickle.dumps((arguments, may_wait))  # which a worker of another version never opens
    return pickle.dumps(_Execution([site.release(), site, task, details]))
