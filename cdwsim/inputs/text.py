"""The one place where a user's file is read and decoded.

Every run imports this module, so it uses the standard library only.
"""

import codecs
import re
from pathlib import Path

from cdwsim.errors import InputError

UNDECODED = "\N{REPLACEMENT CHARACTER}"
"""Stands for a byte of a legacy code page: harmless in a comment, refused in a value."""

_CHUNK_BYTES = 2**20
_SNIFF_BYTES = 4096

# The UTF-32 marks come first, because one of them starts with a UTF-16 mark.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# Which bytes of four are zero in ASCII text, for the wide encodings.
_ZERO_PATTERNS: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive (such as .xlsx or .npz); export its contents as plain text",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file; export it as plain text",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"\x89HDF": "an HDF5 file; export its contents as plain text",
    b"%PDF-": "a PDF file; export its contents as plain text",
    b"{\\rtf": "rich text (RTF); save it as plain text",
}
_LINE_ENDS = ("\r\n", "\r", "\x85", "\u2028", "\u2029")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_text(path: Path, max_bytes: int) -> str:
    """Return the text of a file or pipe of at most `max_bytes`, decoded by `decode`."""
    return decode(read_bytes(path, max_bytes), path)


def read_bytes(path: Path, max_bytes: int) -> bytearray:
    """Return the contents of a file or pipe.

    A pipe has no size, so it is read only up to the limit.
    """
    too_large = InputError(f"{path}: larger than the limit of {_size(max_bytes)}")
    raw = bytearray()
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; name a file")
        if path.stat().st_size > max_bytes:
            raise too_large
        with path.open("rb") as stream:
            while chunk := stream.read(min(_CHUNK_BYTES, max_bytes + 1 - len(raw))):
                raw += chunk
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    if len(raw) > max_bytes:
        raise too_large
    return raw


def decode(raw: bytes | bytearray, path: Path) -> str:
    """Return text with LF line ends and no byte-order marks. `path` is for messages.

    No code page is guessed: a byte that is not UTF-8 becomes `UNDECODED`.
    """
    for magic, description in _OTHER_FORMATS.items():
        if raw.startswith(magic):
            raise InputError(f"{path}: this file is {description}")
    text = _decode_as(_encoding(raw), raw, path)
    # Files joined with `cat` have marks in the middle, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    for line_end in _LINE_ENDS:
        text = text.replace(line_end, "\n")
    if control := _CONTROL.search(text):
        cause = f"binary data (byte {ord(control[0]):#04x}); save the file as plain UTF-8 text"
        raise error_at(path, line_number(text, control.start()), cause)
    return text


def error_at(path: Path, line: int, cause: str) -> InputError:
    """Return the error for a fault on one line of a file."""
    return InputError(f"{path}: line {line}: {cause}")


def line_number(text: str, position: int) -> int:
    """Return the 1-based line that holds `text[position]`."""
    return text.count("\n", 0, position) + 1


def shown(value: str, width: int = 40) -> str:
    """Quote a value for a message: short, on one line, and with invisible characters shown."""
    return repr(value if len(value) <= width else value[:width] + "...")


def _encoding(raw: bytes | bytearray) -> str:
    """Return the encoding that a byte-order mark declares or that the places of zero bytes show."""
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    every_fourth = [raw[start:_SNIFF_BYTES:4] for start in range(4)]
    zeros = [part.count(0) for part in every_fourth]
    pattern = tuple(2 * count > max(zeros) for count in zeros)
    if 4 * max(zeros) < len(every_fourth[0]):  # a stray zero is damage, not an encoding
        return "utf-8"
    return _ZERO_PATTERNS.get(pattern, "utf-8")


def _decode_as(encoding: str, raw: bytes | bytearray, path: Path) -> str:
    try:
        return raw.decode(encoding, "replace" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError as error:
        before = raw[: error.start].decode(encoding)
        cause = f"not valid {encoding.upper()}: the file is binary, cut short or of mixed encodings"
        raise error_at(path, line_number(before, len(before)), cause) from None


def _size(count: int) -> str:
    for unit, name in ((2**30, "GiB"), (2**20, "MiB"), (2**10, "KiB")):
        if count >= unit:
            return f"{count / unit:g} {name}"
    return f"{count} bytes"
