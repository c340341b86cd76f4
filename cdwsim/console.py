"""What a run says, and how it goes on when no one listens any more."""

import os
import sys
import threading
from contextlib import suppress
from typing import Any, TextIO

BAR = "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
PARENT_VARIABLE = "CDWSIM_PARENT"  # the process that called `cdwsim.run`, if one did
NEWS = "\x01"  # what follows it on a line is for that process, and not for the user


class _Forgiving:
    """A stream that turns into /dev/null once it cannot be written to."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except OSError:
            silence(self._stream)
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError:
            silence(self._stream)


def silence(stream: TextIO) -> None:
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


def open_streams() -> None:
    """Give the process a stdout and a stderr that take any character, even if it had none."""
    for name in ("stdin", "stdout", "stderr"):  # in order, so that each gets its usual number
        if (stream := getattr(sys, name)) is None:
            descriptor = os.open(os.devnull, os.O_RDWR)
            os.set_inheritable(descriptor, True)
            setattr(sys, name, os.fdopen(descriptor, "r" if name == "stdin" else "w"))
        elif name != "stdin" and hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


def outlive_readers() -> None:
    """From now on a closed pipe or terminal, or a full disk under a log, is no error."""
    open_streams()
    for name in ("stdout", "stderr"):
        if not isinstance(stream := getattr(sys, name), _Forgiving):
            setattr(sys, name, _Forgiving(stream))


def say(message: str) -> None:
    """A line on stderr, above the progress bar if there is one."""
    from tqdm import tqdm

    tqdm.write(message, file=sys.stderr)


def tell_parent(news: object) -> bool:
    """False if no Python caller listens."""
    if listens := PARENT_VARIABLE in os.environ:
        say(f"{NEWS}{news}")
    return listens


def last_words(message: str) -> None:
    """A line on stderr from a process that must end, even if its reader is gone or stalled."""

    def write() -> None:
        with suppress(OSError):
            over_the_bar = "\r\x1b[K" if os.isatty(2) else ""
            os.write(2, f"{over_the_bar}cdwsim: {message}\n".encode(errors="backslashreplace"))

    writer = threading.Thread(target=write, daemon=True)
    writer.start()
    writer.join(1)
