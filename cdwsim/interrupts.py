"""Ctrl-C and its kin end a run at once. Left to Snakemake, it would work through its queue."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cdwsim.console import PARENT_VARIABLE, last_words

INTERRUPTED = "interrupted. Finished blocks are kept: run again to go on."


def _exit(status: int) -> None:
    last_words(INTERRUPTED)
    os._exit(status)


def on_interrupt(stop: Callable[[int], None] = _exit) -> None:
    """Have `stop` called with the exit status that a shell expects for the signal."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        numbers.append(signal.SIGHUP)
    for number in numbers:
        signal.signal(number, lambda number, frame: stop(128 + number))


@contextmanager
def holding_ctrl_c() -> Iterator[None]:
    """Put off any Ctrl-C until the end of the block. A process started within it inherits that."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def end_with_parent() -> None:
    """A run that `cdwsim.run` started does not outlive its caller, such as a restarted kernel."""

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os.kill(os.getpid(), signal.SIGTERM)

    if os.environ.get(PARENT_VARIABLE) == str(os.getppid()):
        threading.Thread(target=watch, args=[os.getppid()], daemon=True).start()
