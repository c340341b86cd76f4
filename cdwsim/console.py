"""What a run says, and how it goes on when no one listens any more."""

import json
import os
import sys
import threading
from contextlib import suppress
from typing import Any, TextIO

BAR = "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
PARENT_VARIABLE = "CDWSIM_PARENT"  # the process that called `cdwsim.run`, if one did
NEWS = "\x01"  # what follows it on a line is JSON for that process, and is not for the user


class _Forgiving:
    """This stream turns into /dev/null once it cannot be written to."""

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
    """Print a line on stderr, above the progress bar if there is one."""
    from tqdm import tqdm

    tqdm.write(message, file=sys.stderr)


def is_watched() -> bool:
    """Tell whether stderr goes to a person: to a terminal, or to the cell of a notebook."""
    return "ipykernel" in type(sys.stderr).__module__ or (sys.stderr is not None and os.isatty(2))


def _as_news(news: dict[str, Any]) -> str | None:
    """Put the news on a line for `cdwsim.run`, or return None if that did not start this run."""
    return f"{NEWS}{json.dumps(news)}" if PARENT_VARIABLE in os.environ else None


def tell_parent(**news: Any) -> bool:
    """Pass on a `progress`, or a `fault` with its `kind`. Return False if no caller listens."""
    if line := _as_news(news):
        say(line)
    return bool(line)


def complain(message: str) -> None:
    """Tell of a fault that makes the run fail."""
    if not tell_parent(fault=message):
        say(message)


def last_words(message: str, kind: str = "") -> None:
    """Tell why the process must end, even if its reader is gone or stalled.

    `kind` names the class of the error.
    """
    line = _as_news({"fault": message, "kind": kind}) or f"cdwsim: {message}"

    def write() -> None:
        with suppress(OSError):
            over_the_bar = "\r\x1b[K" if os.isatty(2) else ""
            os.write(2, f"{over_the_bar}{line}\n".encode(errors="backslashreplace"))

    writer = threading.Thread(target=write, daemon=True)
    writer.start()
    writer.join(1)


def size_text(count: float) -> str:
    for unit, name in ((1e12, "TB"), (1e9, "GB")):
        if count >= unit:
            return f"{count / unit:.1f} {name}"
    return f"{count / 1e6:.{0 if count >= 1e7 else 1}f} MB"


def time_text(seconds: float) -> str:
    for unit, name in ((86400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * unit:
            return f"{seconds / unit:.1f} {name}"
    return f"{seconds:.0f} s"


def aligned(rows: list[list[str]]) -> list[str]:
    """Lay out a table, with its first column flush left and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]
