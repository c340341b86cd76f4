"""Kernels, sums and trials are kept in one kind of file, which is never trusted when damaged."""

import errno
import os
from pathlib import Path

import pytest

from cdwsim import checksummed

DAMAGE = {
    "emptied": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "one bit": lambda data: data[:40] + bytes([data[40] ^ 1]) + data[41:],
    "the last byte": lambda data: data[:-1] + b"?",
}


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "source/processor/kernel.nbc"
    checksummed.write(path, bytes(range(256)))
    assert checksummed.read(path) == bytes(range(256))
    return path


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_never_returned_and_is_replaced(path, damage):
    assert not checksummed.is_damaged(path)
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert checksummed.is_damaged(path)
    assert checksummed.read(path) is None
    checksummed.write(path, b"new")
    assert checksummed.read(path) == b"new"


def test_a_file_that_can_be_neither_read_nor_replaced_is_passed_over(path):
    path.unlink()
    path.mkdir()
    checksummed.write(path, b"new")
    assert checksummed.read(path) is None


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS, errno.EDQUOT])
def test_a_failed_write_leaves_nothing_behind(path, monkeypatch, code):
    def fail(file, data):
        file.touch()
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(Path, "write_bytes", fail)
    checksummed.write(path.with_name("other.nbc"), b"new")
    assert sorted(file.name for file in path.parent.iterdir()) == ["kernel.nbc"]


def test_a_file_that_was_moved_is_refused(path):
    assert checksummed.read(path.parent.rename(path.parent.with_name("other")) / path.name) is None
