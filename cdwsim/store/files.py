"""Moving and finding files on what clusters have: several disks, and NFS."""

import errno
import fcntl
import os
import shutil
import tempfile
import time
import uuid
from contextlib import suppress
from pathlib import Path

IN_TRANSIT = ".in-transit-"  # starts the name of a copy that is not yet whole


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def move(source: Path, target: Path) -> None:
    """Rename, so that the target appears whole or not at all, even on another disk."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        source.rename(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        copy = target.with_name(f"{IN_TRANSIT}{uuid.uuid4().hex}")
        try:
            _copy(source, copy)
            copy.rename(target)
        finally:
            remove(copy)
        remove(source)


def _copy(source: Path, target: Path) -> None:
    """Copy a file or a folder. shutil.copytree would disguise the error of a full disk."""
    if source.is_dir():
        target.mkdir()
        for child in source.iterdir():
            _copy(child, target / child.name)
    else:
        shutil.copyfile(source, target)


def try_to_lock(descriptor: int, wait: bool = False) -> bool:
    """Lock an open file or folder, and return False if another process holds it.

    A file system with no locks refuses nobody.
    """
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True


def look_again(path: Path) -> None:
    """Make NFS forget what it knew of this path: it asks the server when a folder is listed."""
    for folder in reversed(path.parents):
        with suppress(OSError):
            os.listdir(folder)  # noqa: PTH208 (Path.iterdir may not list until it is asked to)


def appears(path: Path, seconds: float = 90) -> bool:
    """Wait for what another machine wrote. NFS remembers a "no such file" for up to a minute."""
    deadline = time.monotonic() + seconds
    while not path.exists():
        look_again(path)
        if time.monotonic() > deadline:
            return False
        if not path.exists():
            time.sleep(0.2)
    return True


def nearest_existing(path: Path) -> Path:
    return next(folder for folder in (path, *path.parents) if folder.exists())


def can_write(folder: Path) -> bool:
    """Tell whether files can be made in this folder, once it is there."""
    try:
        return os.access(nearest_existing(folder.absolute()), os.W_OK | os.X_OK)
    except OSError:
        return False


def ignores_case(folder: Path) -> bool:
    """Tell whether two names of different case would be one array, in a store in this folder."""
    with tempfile.TemporaryDirectory(".zarr", IN_TRANSIT, nearest_existing(folder)) as store:
        Path(store, "P").mkdir()
        return Path(store, "p").exists()
