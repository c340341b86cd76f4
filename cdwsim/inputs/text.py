"""Reading a user's file, up to a limit, and turning its bytes into text."""

import io
import json
import re
from pathlib import Path

from cdwsim.errors import InputError

UNDECODED = "\N{REPLACEMENT CHARACTER}"  # a code page's byte, which is harmless in a comment
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Return the contents of a file. A pipe has no size, so it is read only up to the limit."""
    too_large = InputError(f"larger than the limit of {max_bytes / 2**20:g} MiB")
    try:
        if path.stat().st_size > max_bytes:
            raise too_large
        with path.open("rb") as stream:
            raw = stream.read(-1 if path.is_file() else max_bytes + 1)
    except FileNotFoundError:
        raise InputError("no such file") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(raw) > max_bytes:
        raise too_large
    return raw


def decode(raw: bytes) -> str:
    """Return the text, with LF line ends."""
    text = io.TextIOWrapper(io.BytesIO(raw), json.detect_encoding(raw), "replace").read()
    # Files joined with `cat` have byte-order marks inside, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        cause = "binary data, as in a spreadsheet or an archive; save it as plain UTF-8 text"
        raise InputError(f"line {line}: {cause}")
    return text
