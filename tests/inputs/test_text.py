import gzip
import os
import struct
from pathlib import Path

import pytest

from cdwsim.errors import InputError
from cdwsim.inputs.text import UNDECODED, decode, read_bytes

TEXT = "# Größe α 相位\nL: 64\n"


@pytest.fixture
def read(tmp_path):
    def read(raw, max_bytes=2**20):
        (tmp_path / "input").write_bytes(raw)
        return decode(read_bytes(tmp_path / "input", max_bytes))

    return read


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_unicode_form_gives_the_same_text(read, encoding, mark, line_end):
    assert read((mark + TEXT.replace("\n", line_end)).encode(encoding)) == TEXT


@pytest.mark.parametrize(
    ("raw", "text"),
    [
        (b"", ""),
        (b"1", "1"),
        (b"# caf\xe9\n1\n", f"# caf{UNDECODED}\n1\n"),
        (b"1\r\n\x1a", "1\n"),
        ("1\n2\n".encode("utf-16")[:-1], f"1\n2{UNDECODED}"),  # which no reader takes for a value
        (b"\xef\xbb\xbf1\n\xef\xbb\xbf2\n", "1\n2\n"),
    ],
)
def test_odd_bytes(read, raw, text):
    assert read(raw) == text


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (struct.pack("3d", 0.25, -0.5, 0.1), "line 1: binary"),
        (b"0.125\n0.250\n\0", "line 3: binary"),
        (gzip.compress(b"1", mtime=0), "line 1: binary .*archive"),
        (b"PK\x03\x04", "line 1: binary .*spreadsheet"),
        (b"1" * (2**20 + 1), "limit of 1 MiB"),
    ],
    ids=["floats", "zero", "gzip", "zip", "large"],
)
def test_refused_contents(read, raw, message):
    with pytest.raises(InputError, match=message):
        read(raw)


@pytest.mark.parametrize(
    ("name", "message"),
    [("absent", "no such file"), (".", "Is a directory"), ("x" * 300, "cannot be read")],
    ids=["absent", "folder", "unreadable"],
)
def test_refused_paths(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_bytes(tmp_path / name, 2**20)


@pytest.fixture
def pipe():
    reading, writing = os.pipe()
    os.write(writing, b"12345")
    os.close(writing)
    yield Path(f"/dev/fd/{reading}")
    os.close(reading)


def test_a_pipe_is_read(pipe):
    assert read_bytes(pipe, 5) == b"12345"


def test_a_pipe_is_bounded(pipe):
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(pipe, 4)
