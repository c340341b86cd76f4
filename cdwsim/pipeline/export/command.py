"""Checking that results are fit to be exported, and putting the files in their folder.

The README ends with the checksums of the files and of itself. They are the proof that a file is an
earlier export's, without which none is replaced.
"""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from cdwsim.console import last_words, size_text
from cdwsim.errors import InputError, RunError, StoreError
from cdwsim.inputs.names import twins_among
from cdwsim.pipeline.export.contents import File, files_of, readme_of
from cdwsim.pipeline.plan import Plan
from cdwsim.store.files import IN_TRANSIT, remove, try_to_lock
from cdwsim.store.seal import DamagedStore

_README, _DRAFTS = "README.md", f"{IN_TRANSIT}export-"
_CHECKSUMS = (
    "## Checksums\n\nThese are the SHA-256 sums of the files, as `sha256sum` prints them.\n\n"
)
_SEAL = "\nThe text above this line has the SHA-256 sum "


def _require_current(plan: Plan, command: str) -> None:
    warnings = plan.warnings()
    for name in plan.sweeps:
        step = plan.steps[f"datasets/{name}"]
        if missing := sum(path in plan.missing for path in step.inputs):
            lack = f"{missing} of its {len(step.inputs)} blocks are missing"
            raise RunError(f"the sweep {name} is unfinished: {lack}. Let `{command}` finish first")
        if not step.is_current(plan.results.root):
            cause = f"the dataset of the sweep {name} is missing or out of date"
            raise RunError(f"{cause}. Run `{command}` first, which reuses its blocks")
        if name in warnings:
            raise RunError(f"the sweep {name} is stale: {warnings[name][0]}, and run `{command}`")


def _checksum(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def _sealed(text: str) -> str:
    return f"{text}{_SEAL}{hashlib.sha256(text.encode()).hexdigest()}.\n"


def _earlier_export(folder: Path) -> set[str]:
    """Return the names of the files here that are as an export wrote them."""

    def is_a_file(name: str) -> bool:
        return (folder / name).is_file() and not (folder / name).is_symlink()

    text = (folder / _README).read_text("utf-8", "replace") if is_a_file(_README) else ""
    if text != _sealed(text.rpartition(_SEAL)[0]):
        return set()
    listed = re.findall(r"^    ([0-9a-f]{64})  ([^/\n]+)$", text.rpartition(_CHECKSUMS)[2], re.M)
    whole = (
        name for noted, name in listed if is_a_file(name) and _checksum(folder / name) == noted
    )
    return {_README, *whole}


def _files_to_replace(folder: Path, names: list[str]) -> set[str]:
    """Return the files of an earlier export, and refuse to go on if any other would be lost."""
    earlier = _earlier_export(folder)
    for name in (*names, _README):
        if os.path.lexists(folder / name) and name not in earlier:
            cause = f"{folder / name} is in the way, and is not as an export wrote it"
            raise RunError(f"{cause}. Move it away, or choose another folder with --to")
    if earlier - {_README} and earlier.isdisjoint(names):
        cause = f"{folder} holds an export of other sweeps"
        raise RunError(f"{cause}. Delete that, or choose another folder with --to")
    return earlier


def _own_drafts(folder: Path) -> Path:
    return folder / f"{_DRAFTS}{os.getpid()}"


def abandon(folder: Path, status: int) -> NoReturn:
    """End an export that is interrupted. It cannot raise, since HDF5 might ignore that."""
    remove(_own_drafts(folder))
    last_words("interrupted. No file is half written: export again.")
    os._exit(status)


@contextmanager
def _drafts_in(folder: Path) -> Iterator[Path]:
    """Claim the folder, and lend a hidden one within it. That of a killed export is removed."""
    folder.mkdir(parents=True, exist_ok=True)
    claim = os.open(folder, os.O_RDONLY)
    try:
        if not try_to_lock(claim):
            raise RunError(f"another export is writing to {folder}. Wait for it")
        for leftover in folder.glob(f"{_DRAFTS}*"):
            remove(leftover)
        _own_drafts(folder).mkdir()
        yield _own_drafts(folder)
    finally:
        remove(_own_drafts(folder))
        os.close(claim)


def _write(files: list[File], plan: Plan, folder: Path, command: str) -> set[str]:
    """Write all the files, and only then put them in place. Return those that they replace."""
    names = [file.name for file in files]
    with _drafts_in(folder) as scratch:
        _files_to_replace(folder, names)  # before the work, which may be long, and again after it
        drafts = {name: scratch / str(k) for k, name in enumerate([_README, *names])}
        for file in files:
            file.write(drafts[file.name])
        sums = "".join(f"    {_checksum(drafts[name])}  {name}\n" for name in names)
        drafts[_README].write_text(_sealed(f"{readme_of(files, plan)}{_CHECKSUMS}{sums}"), "utf-8")
        _require_current(plan, command)  # again, since a run may have changed the results
        # In this order every file has its proof in the README, wherever the process is killed.
        for name in (replaced := _files_to_replace(folder, names) - {_README}):
            (folder / name).unlink()
        for name, draft in drafts.items():
            draft.replace(folder / name)
    return replaced


def export(plan: Plan, folder: Path, command: str) -> str:
    """Export every sweep, and return what to tell the user. `command` is the one that runs them."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"--to: {folder} is not a folder")
    _require_current(plan, command)
    try:
        files = [file for name in plan.sweeps for file in files_of(plan, name)]
        names = [file.name for file in files]
        if twins := twins_among(names) + [name for name in names if names.count(name) > 1]:
            raise InputError(f"two sweeps would both write {twins[0]}. Rename one of them")
        dropped = sorted(_write(files, plan, folder, command) - set(names))
    except DamagedStore as error:
        raise StoreError(
            f"{error}. Run `{command}`, which sets it aside and recomputes it"
        ) from None
    except StoreError:
        raise
    except OSError as error:
        cure = "Mend that, or choose another folder with --to"
        raise RunError(f"cannot export to {folder}: {error.strerror or error}. {cure}") from None
    size = size_text(sum((folder / name).stat().st_size for name in names))
    lines = [f"Wrote {len(names)} netCDF files ({size}) and a {_README} to {folder}."]
    if dropped:
        lines.append(f"Removed from the earlier export there: {', '.join(dropped)}.")
    return "\n".join(lines)
