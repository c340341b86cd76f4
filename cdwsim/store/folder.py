"""The results folder: its lock, its scratch space, and the care of what is in it."""

import errno
import json
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from cdwsim.errors import RunError, StoreError
from cdwsim.inputs.names import SWEEP_NAME
from cdwsim.store import seal
from cdwsim.store.blocks import BLOCK_PATH
from cdwsim.store.files import can_write, move, remove, try_to_lock

CHECKS = "checks.csv"
REPORT = "report.html"
PAPER = "paper"
LOGS = "logs"
OUTDATED = "outdated"
DAMAGED = "damaged"
STAMPS = "state/stamps"
SUMS = "state/sums"
NOTEBOOK_CONFIG = "state/notebook.yaml"  # the last config that was run as a dict
_MANIFEST = "state/sweeps.json"
_VERIFIED = "state/verified"
_LOCK = "state/lock"
_SCRATCH = "state/scratch"
_PARTS = {"blocks", "datasets", "figures", PAPER, LOGS, "state", OUTDATED, DAMAGED}


def dataset_path(sweep: str) -> str:
    return f"datasets/{sweep}.zarr"


def cannot_write(place: object, error: OSError | None = None) -> str:
    """Word a failure to write, with its cure. With no error, the place is read-only."""
    if error and error.errno == errno.ENOSPC:
        return f"the disk of {place} is full. Free some space, and run again"
    if error and error.errno == errno.EDQUOT:
        return (
            f"your quota on the disk of {place} is full. It may limit the number of files, which a "
            "larger block_size lowers, as well as their size. Free some, and run again"
        )
    cure = "Change its permissions, or copy the folder and point `results` at the copy"
    return f"cannot write to {place}: {error.strerror if error else 'it is read-only'}. {cure}"


def require_links(path: Path) -> None:
    """Refuse a path that leads through a link to something that is not there."""
    for link in (path, *path.parents):
        if link.exists():
            return
        if link.is_symlink():
            cure = "Mount that disk, or remove the link"
            raise RunError(f"{link} links to {link.readlink()}, which is not there. {cure}")


class Results:
    """A results folder. The paths that its methods take and give are relative to it."""

    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        self._lock: int | None = None

    def lock(self, wait: bool = False) -> None:
        """Claim the folder until this process ends, however it ends."""
        if self._lock is not None:
            return
        try:
            (self.root / _LOCK).parent.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(self.root / _LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise RunError(cannot_write(self.root, error)) from None
        # On a file system with no locks, the note on a live run must serve alone.
        if not try_to_lock(self._lock, wait):
            raise RunError(f"another run is using {self.root}. Wait for it, or stop it")

    def unlock(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def is_read_only(self) -> bool:
        return not can_write(self.root / _SCRATCH)

    def require_parts(self) -> None:
        """Refuse if the folder, or a part of it, is a link to a disk that is not there."""
        for part in _PARTS:
            require_links(self.root / part)

    def blocks(self) -> list[str]:
        """List all the blocks that are stored."""
        found = (p.relative_to(self.root).as_posix() for p in self.root.glob("blocks/*/*/*/*/*"))
        return sorted(path for path in found if re.fullmatch(BLOCK_PATH, path))

    def datasets(self) -> list[str]:
        """List the datasets that a run has written, without any stores of the user's."""
        stores = (path for path in self.root.glob(dataset_path("*")) if path.is_dir())
        names = (path.stem for path in stores if re.fullmatch(SWEEP_NAME, path.stem))
        return [
            dataset_path(name)
            for name in sorted(names)
            if (self.root / STAMPS / "datasets" / name).is_dir()
            or seal.is_sealed(self.root / dataset_path(name))
        ]

    def clear_scratch(self, only: Path | None = None) -> None:
        """Remove one run's scratch folder, or else all that `new_scratch` has made."""
        folders = [only] if only else self.root.glob(f"{_SCRATCH}/tmp????????")
        for folder in folders:
            remove(folder)
        with suppress(OSError):
            (self.root / _SCRATCH).rmdir()

    def new_scratch(self) -> Path:
        """Return a folder for this run's unfinished files, on the disk where they will stay."""
        try:
            (self.root / _SCRATCH).mkdir(exist_ok=True)
            scratch = Path(tempfile.mkdtemp(dir=self.root / _SCRATCH))
        except OSError as error:
            raise RunError(cannot_write(self.root, error)) from None
        scratch.chmod((self.root / _SCRATCH).stat().st_mode)  # workers may be another user's
        return scratch

    def set_aside(self, path: str) -> None:
        if os.path.lexists(self.root / path):
            move(self.root / path, self.root / DAMAGED / f"{path}.{time.time_ns()}")

    def _verified(self) -> set[str]:
        ledger = self.root / _VERIFIED
        return set(ledger.read_text(errors="replace").split()) if ledger.exists() else set()

    def damage(
        self, paths: Iterable[str], passed: Callable[[str], None] = lambda path: None
    ) -> dict[str, str]:
        """Say what is wrong with each damaged one among these stores.

        A store is read only if its files have changed since it was last vouched for. `passed` is
        called for each that was read and is whole.
        """
        known, faults = self._verified(), {}
        for path in paths:
            if seal.fingerprint(self.root / path) not in known:
                try:
                    seal.check(self.root / path)
                    passed(path)
                except seal.DamagedStore as error:
                    faults[path] = str(error)
        return faults

    def audit(self, paths: Iterable[str]) -> list[str]:
        """Set the damaged ones among these stores aside, and say what was wrong with each."""
        faults = self.damage(paths, self.vouch_for)
        for path in faults:
            self.set_aside(path)
        return list(faults.values())

    def vouch_for(self, path: str) -> None:
        """Note that this store is whole. If the disk is too full for that, it is read again."""
        with suppress(OSError), (self.root / _VERIFIED).open("a") as ledger:
            ledger.write(f"{seal.fingerprint(self.root / path)}\n")

    def distrust(self, store: Path) -> None:
        """Make sure that the next run reads this store, even if none of its files seems changed."""
        if seal.fingerprint(store) in self._verified():
            (self.root / _VERIFIED).unlink(missing_ok=True)

    def write_manifest(self, sweeps: dict[str, Any]) -> None:
        """Record, for `cdwsim.load`, the blocks' folder and the count of each sweep and L."""
        draft = self.root / f"{_MANIFEST}.new"
        manifest = {"format_version": seal.FORMAT_VERSION, "sweeps": sweeps}
        draft.write_text(json.dumps(manifest, indent=1))
        draft.replace(self.root / _MANIFEST)

    def read_manifest(self) -> dict[str, Any]:
        try:
            sweeps: dict[str, Any] = json.loads((self.root / _MANIFEST).read_text())["sweeps"]
        except (OSError, ValueError, KeyError):
            cure = "Is it a results folder? A run writes that file"
            raise StoreError(f"{self.root} has no readable {_MANIFEST}. {cure}") from None
        return sweeps
