"""`cdwsim clean`: the one way in which a finished block is ever deleted."""

import os
import re
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from cdwsim.console import size_text
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.watching.heartbeat import take_folder
from cdwsim.store import seal
from cdwsim.store.blocks import span_of
from cdwsim.store.files import IN_TRANSIT, remove
from cdwsim.store.folder import OUTDATED, Results
from cdwsim.store.ownership import leftovers
from cdwsim.store.studies import holds, studies_in


def unused_blocks(results: Results, plans: list[Plan]) -> list[Path]:
    """Return the blocks in this folder that none of the plans needs, even through a link."""
    needed = {plan.results.root / path for plan in plans for path in plan.stored}
    stored = [results.root / name for name in results.blocks()]
    others = [path for path in stored if path not in needed]
    behind_links = {path.resolve() for path in needed} if others else set()
    return [path for path in others if path.resolve() not in behind_links]


def disk_used(path: Path) -> int:
    """Return the bytes that a file takes on the disk, or a folder with all that is in it."""
    entries = [path]
    for folder, subfolders, files in os.walk(path):
        entries += [Path(folder, name) for name in subfolders + files]
    return sum(entry.lstat().st_blocks * 512 for entry in entries)


def _delete(path: Path, results: Results) -> None:
    """Delete a file or a store, and the folders that this leaves empty."""
    hidden = path.with_name(f"{IN_TRANSIT}{path.name}")
    path.rename(hidden)  # first, so that no half-deleted block is ever seen
    remove(hidden)
    with suppress(OSError):  # at the first folder that is not empty
        for folder in path.relative_to(results.root).parents[:-2]:
            (results.root / folder).rmdir()


def _when(blocks: list[Path]) -> str:
    """Say when they were made, by the dates of their files. A plain copy sets those anew."""
    dates = set()
    for block in blocks:
        metadata = block / "zarr.json"
        dated = metadata if metadata.exists() else block
        dates.add(time.strftime("%Y-%m-%d %H:%M", time.localtime(dated.stat().st_mtime)))
    first, last = min(dates), max(dates)
    return first if first == last else f"{first} to {last}"


def _listing(paths: list[Path]) -> dict[str, list[Path]]:
    """Give the blocks of each folder one line, and each old output a line of its own."""
    by_folder, outputs = defaultdict(list), {}
    for path in paths:
        if span_of(path.name):
            by_folder[path.parent].append(path)
        else:
            outputs[str(path)] = [path]
    lines = {f"{at}: {len(own)} blocks, made {_when(own)}": own for at, own in by_folder.items()}
    return lines | outputs


def _without_edition(folder: str) -> str:
    return re.sub(r"@\w+/engine", "/engine", folder)


class _Owners:
    """This tells whose work a path in a results folder is, if not that of the plans' studies."""

    def __init__(self, results: Results, plans: list[Plan]) -> None:
        self._root, self._studies = results.root, studies_in(results.root)
        self._named = {plan.study_name for plan in plans}
        # What a file needs now replaces what its last run needed. Of two dicts, we cannot tell
        # that one replaces the other.
        self._replaced = {plan.study_name for plan in plans if plan.config.is_a_file}
        needs = (counts for plan in plans for counts in plan.study().needed.values())
        self._folders = {folder for counts in needs for folder in counts}
        self._physics = set(map(_without_edition, self._folders))

    def of_block(self, path: Path) -> str | None:
        block = path.relative_to(self._root).as_posix()
        folder = block.rpartition("/")[0]
        # Until the next run, a data file that seems to have changed may only be out of reach.
        is_in_doubt = folder not in self._folders and _without_edition(folder) in self._physics
        for study in self._studies.values():
            if holds(study.needed, block) and (study.name not in self._replaced or is_in_doubt):
                return f"the last run of {study.title} used them"
        makers = [study for study in self._studies.values() if holds(study.made, block)]
        if any(study.name in self._named for study in makers):
            return None
        return f"{makers[0].title} made them" if makers else "nothing tells who made them"

    def of_output(self, path: Path) -> str | None:
        output = path.relative_to(self._root).as_posix().removeprefix(f"{OUTDATED}/")
        for study in self._studies.values():
            if output in study.outputs and study.name not in self._named:
                return f"they may be from the last run of {study.title}"
        return None


def _unneeded(results: Results, plans: list[Plan]) -> Iterator[tuple[Path, bool, str | None]]:
    """Yield each unused block and old output, whether it is as we wrote it, and any other owner."""
    owners = _Owners(results, plans)
    for block in unused_blocks(results, plans):
        yield block, seal.is_untouched(block), owners.of_block(block)
    for output, is_untouched in leftovers(results):
        yield output, is_untouched, owners.of_output(output)


def clean(plans: list[Plan], for_real: bool, others: bool = False) -> Iterator[str]:
    """List what the plans' studies have made and no longer need, and perhaps delete it.

    With `others`, that includes the work of all other studies in their results folders.
    """
    folders: dict[Path, Results] = {}
    for plan in plans:
        folders.setdefault(plan.results.root.resolve(), plan.results)
    for results in folders.values():
        if for_real and results.root.exists():
            take_folder(results)
    for plan in plans:
        plan.survey()  # again: a run may have ended since

    total = 0
    edited: list[Path] = []
    of_others: dict[str, list[Path]] = defaultdict(list)
    for results in folders.values():
        ours = []
        for path, is_untouched, owner in _unneeded(results, plans):
            if not is_untouched:
                edited.append(path)
            elif owner and not others:
                of_others[owner].append(path)
            else:
                ours.append(path)
        for line, paths in _listing(ours).items():
            size = sum(map(disk_used, paths))
            total += size
            if for_real:
                for path in paths:
                    _delete(path, results)
            yield f"{size_text(size):>8}  {line}"
    if not total:
        yield "There is nothing to clean."
    elif for_real:
        yield f"Deleted these, {size_text(total)} in all."
    else:
        yield f"Nothing was deleted. Add --yes (in Python, yes=True) to free {size_text(total)}."
    for owner, paths in of_others.items():
        yield f"These stay, since {owner}:"
        for line, group in _listing(paths).items():
            size = sum(map(disk_used, group))
            yield f"{size_text(size):>8}  {line}"
    if of_others:
        yield "To clean those too, add --others (in Python, others=True)."
    if edited:
        yield "These stay, since cdwsim cannot prove that it wrote them as they are:"
        yield from (f"{'':>8}  {path}" for path in edited)
