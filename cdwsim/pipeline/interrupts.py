"""Ctrl-C and its kin end a run at once. Left to Snakemake, it would work through its queue."""

import os
import signal
from collections.abc import Callable

INTERRUPTED = "interrupted. Finished blocks are kept: run again to go on."


def _exit(status: int) -> None:
    os.write(2, f"cdwsim: {INTERRUPTED}\n".encode())
    os._exit(status)


def on_interrupt(stop: Callable[[int], None] = _exit) -> None:
    """Have `stop` called with the exit status that a shell expects for the signal."""
    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    for number in (signal.SIGINT, signal.SIGTERM, *[signal.SIGHUP] * (not under_nohup)):
        signal.signal(number, lambda number, frame: stop(128 + number))
