"""Checking that results are fit to be exported, and putting the files in their folder."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from cdwsim.console import last_words, size_text
from cdwsim.errors import InputError, RunError, StoreError
from cdwsim.inputs.names import twins_among
from cdwsim.pipeline.export.contents import File, files_of, readme_of
from cdwsim.pipeline.export.readme import README, export_in, with_proof
from cdwsim.pipeline.plan import Plan
from cdwsim.store.files import IN_TRANSIT, remove, try_to_lock
from cdwsim.store.seal import DamagedStore

_DRAFTS = f"{IN_TRANSIT}export-"


def _require_current(plan: Plan, command: str) -> None:
    for name in plan.sweeps:
        step = plan.steps[f"datasets/{name}"]
        missing = sum(path in plan.missing for path in step.inputs)
        if missing:
            lack = f"{missing} of its {len(step.inputs)} blocks are missing"
            raise RunError(f"the sweep {name} is unfinished: {lack}. Let `{command}` finish first")
        if not step.is_current(plan.results.root):
            cause = f"the dataset of the sweep {name} is missing or out of date"
            raise RunError(f"{cause}. Run `{command}` first, which reuses its blocks")


def _files_to_replace(folder: Path, names: list[str], plan: Plan) -> set[str]:
    """Return the files of this study's earlier export, and refuse if any other would be lost."""
    earlier = export_in(folder)
    ours = {README, *earlier.files} if earlier else set()
    for name in (*names, README):
        if os.path.lexists(folder / name) and name not in ours:
            cause = f"{folder / name} is in the way, and is not as an export wrote it"
            raise RunError(f"{cause}. Move it away, or choose another folder with --to")
    if not earlier or not earlier.files:
        return set()
    if earlier.files.isdisjoint(names):  # as when a config file is used again for a new study
        cause = f"{folder} holds an export of other sweeps"
        raise RunError(f"{cause}. Delete that, or choose another folder with --to")
    if foreign := earlier.foreign_sweeps(plan):
        raise RunError(
            f"another study's export is in the way in {folder}: its sweep {foreign[0]} has "
            "realizations that this config has not made in its results folder. Delete that "
            "export, or choose another folder with --to"
        )
    return earlier.files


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
        _files_to_replace(folder, names, plan)  # before the work, which may be long, and after it
        drafts = {name: scratch / str(k) for k, name in enumerate([README, *names])}
        for file in files:
            file.write(drafts[file.name])
        written = {name: drafts[name] for name in names}
        readme = with_proof(readme_of(files, plan), plan.study().needed, written)
        drafts[README].write_text(readme, "utf-8")
        _require_current(plan, command)  # again, since a run may have changed the results
        replaced = _files_to_replace(folder, names, plan)
        # In this order every file has its proof in the README, wherever the process is killed.
        for name in replaced:
            (folder / name).unlink()
        for name, draft in drafts.items():
            draft.replace(folder / name)
    return replaced


def export(plan: Plan, folder: Path, command: str) -> str:
    """Export every sweep, and return what to tell the user. `command` is the one that runs them."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"--to: {folder} is not a folder")
    _require_current(plan, command)
    for name, scan in plan.sweeps.items():
        for sweep in scan.points:
            if doubt := plan.trials.doubt_about(sweep):
                cause = f"the sweep {name} may be out of date: {doubt}"
                raise RunError(f"{cause}. Run `{command}` first")
    try:
        files = [file for name in plan.sweeps for file in files_of(plan, name)]
        names = [file.name for file in files]
        twins = twins_among(names) + [name for name in names if names.count(name) > 1]
        if twins:
            raise InputError(f"two sweeps would both write {twins[0]}. Rename one of them")
        replaced = _write(files, plan, folder, command)
    except DamagedStore as error:
        cure = f"Run `{command}`, which sets it aside and recomputes it"
        raise StoreError(f"{error}. {cure}") from None
    except StoreError:
        raise
    except OSError as error:
        cure = "Mend that, or choose another folder with --to"
        raise RunError(f"cannot export to {folder}: {error.strerror or error}. {cure}") from None
    size = size_text(sum((folder / name).stat().st_size for name in names))
    lines = [f"Wrote {len(names)} netCDF files ({size}) and a {README} to {folder}."]
    dropped = sorted(replaced - set(names))
    if dropped:
        lines.append(f"Removed from the earlier export there: {', '.join(dropped)}.")
    return "\n".join(lines)
