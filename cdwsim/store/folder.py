"""The results folder: its lock, its scratch space, and the care of what is in it."""

import fcntl
import json
import os
import re
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from cdwsim.config.file import SWEEP_NAME
from cdwsim.errors import RunError, StoreError
from cdwsim.store import seal
from cdwsim.store.blocks import BLOCK_PATH
from cdwsim.store.files import can_write, move, remove

CHECKS, REPORT, LOGS, STAMPS = "checks.csv", "report.html", "logs", "state/stamps"
SUMS = "state/sums"
NOTEBOOK_CONFIG = "state/notebook.yaml"  # the last config that was run as a dict
OUTDATED, DAMAGED = "outdated", "damaged"
_PARTS = {"blocks", "datasets", "figures", "logs", "state", OUTDATED, DAMAGED}
_MANIFEST, _VERIFIED, _LOCK, _SCRATCH = (
    f"state/{name}" for name in ("sweeps.json", "verified", "lock", "scratch")
)


def dataset_path(sweep: str) -> str:
    return f"datasets/{sweep}.zarr"


def cannot_write(place: object, cause: str | None = "it is read-only") -> str:
    cure = "Change its permissions, or copy the folder and point `results` at the copy"
    return f"cannot write to {place}: {cause}. {cure}"


class Results:
    """Paths that its methods take and give are relative to the folder."""

    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        self._lock: int | None = None

    def lock(self) -> None:
        """Claim the folder until this process ends, however it ends."""
        if self._lock is not None:
            return
        try:
            (self.root / _LOCK).parent.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(self.root / _LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise RunError(cannot_write(self.root, error.strerror)) from None
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise RunError(f"another run is using {self.root}. Wait for it, or stop it") from None
        except OSError:
            pass  # A file system with no locks. Blocks are safe even so: each is renamed in.

    def unlock(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def is_read_only(self) -> bool:
        return not can_write(self.root / _SCRATCH)

    def require_links(self) -> None:
        """A part of the folder may be a link to another disk, which may not be there."""
        for path in self.root.iterdir() if self.root.is_dir() else ():
            if path.name in _PARTS and not path.exists():
                cure = "Mount that disk, or remove the link"
                raise RunError(f"{path} links to {path.readlink()}, which is not there. {cure}")

    def blocks(self) -> list[str]:
        """List all the blocks that are stored."""
        found = (p.relative_to(self.root).as_posix() for p in self.root.glob("blocks/*/*/*/*/*"))
        return sorted(path for path in found if re.fullmatch(BLOCK_PATH, path))

    def datasets(self) -> list[str]:
        """List all the datasets that a run has written, without the stores that others have put
        beside them.
        """
        stores = (path for path in self.root.glob(dataset_path("*")) if path.is_dir())
        names = (path.stem for path in stores if re.fullmatch(SWEEP_NAME, path.stem))
        return [
            dataset_path(name)
            for name in sorted(names)
            if (self.root / STAMPS / "datasets" / name).is_dir()
            or seal.is_sealed(self.root / dataset_path(name))
        ]

    def clear_scratch(self) -> None:
        for folder in self.root.glob(f"{_SCRATCH}/tmp????????"):  # as `new_scratch` names them
            remove(folder)
        with suppress(OSError):
            (self.root / _SCRATCH).rmdir()

    def new_scratch(self) -> Path:
        """Return a folder for this run's unfinished files, on the file system where they
        will stay.
        """
        (self.root / _SCRATCH).mkdir(exist_ok=True)
        scratch = Path(tempfile.mkdtemp(dir=self.root / _SCRATCH))
        scratch.chmod((self.root / _SCRATCH).stat().st_mode)  # workers may be another user's
        return scratch

    def set_aside(self, path: str) -> None:
        if (self.root / path).exists():
            move(self.root / path, self.root / DAMAGED / f"{path}.{time.time_ns()}")

    def audit(self, paths: Iterable[str]) -> list[str]:
        """Set the damaged ones among these stores aside, and say what was wrong with each.

        A store is read only if its files have changed since it last passed.
        """
        ledger = self.root / _VERIFIED
        known = set(ledger.read_text(errors="replace").split()) if ledger.exists() else set()
        faults = []
        for path in paths:
            if seal.fingerprint(self.root / path) not in known:
                try:
                    seal.check(self.root / path)
                    self.vouch_for(path)
                except seal.DamagedStore as error:
                    self.set_aside(path)
                    faults.append(str(error))
        return faults

    def vouch_for(self, path: str) -> None:
        with (self.root / _VERIFIED).open("a") as ledger:
            ledger.write(f"{seal.fingerprint(self.root / path)}\n")

    def distrust_all(self) -> None:
        """Make the next run read every store again."""
        (self.root / _VERIFIED).unlink(missing_ok=True)

    def write_manifest(self, sweeps: dict[str, Any]) -> None:
        """Record, for `cdwsim.load`, the blocks' folder and the count of each sweep and L."""
        draft = self.root / f"{_MANIFEST}.new"
        draft.write_text(
            json.dumps({"format_version": seal.FORMAT_VERSION, "sweeps": sweeps}, indent=1)
        )
        draft.replace(self.root / _MANIFEST)

    def read_manifest(self) -> dict[str, Any]:
        try:
            sweeps: dict[str, Any] = json.loads((self.root / _MANIFEST).read_text())["sweeps"]
        except (OSError, ValueError, KeyError):
            cure = "Is it a results folder? A run writes that file"
            raise StoreError(f"{self.root} has no readable {_MANIFEST}. {cure}") from None
        return sweeps
