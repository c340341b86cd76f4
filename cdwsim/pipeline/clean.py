"""`cdwsim clean`: the one way in which a finished block is ever deleted."""

import os
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from cdwsim.console import size_text
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.watching.heartbeat import take_folder
from cdwsim.store import seal
from cdwsim.store.files import IN_TRANSIT, remove
from cdwsim.store.folder import NOTEBOOK_CONFIG, Results
from cdwsim.store.ownership import leftovers


def unused_blocks(results: Results, plans: list[Plan]) -> list[Path]:
    """Return the blocks in this folder that none of the plans needs, even through a link."""
    needed = {plan.results.root / path for plan in plans for path in plan.stored}
    others = [path for name in results.blocks() if (path := results.root / name) not in needed]
    behind_links = {path.resolve() for path in needed} if others else set()
    return [path for path in others if path.resolve() not in behind_links]


def disk_used(path: Path) -> int:
    below = (
        Path(folder, name) for folder, *kinds in os.walk(path) for names in kinds for name in names
    )
    return sum(entry.lstat().st_blocks * 512 for entry in (path, *below))


def _delete(path: Path, results: Results) -> None:
    """It first loses its name, so that no half-deleted block is ever seen."""
    remove(path.rename(path.with_name(f"{IN_TRANSIT}{path.name}")))
    with suppress(OSError):  # at the first folder that is not empty
        for folder in path.relative_to(results.root).parents[:-2]:
            (results.root / folder).rmdir()


def _when(blocks: list[Path]) -> str:
    """Say when they were made, by the dates of their files. A plain copy sets those anew."""
    stamps = (
        max((file.stat().st_mtime for file in b.glob("zarr.json")), default=b.stat().st_mtime)
        for b in blocks
    )
    days = sorted({time.strftime("%Y-%m-%d %H:%M", time.localtime(stamp)) for stamp in stamps})
    return days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}"


def _listing(blocks: list[Path], outputs: list[Path]) -> dict[str, list[Path]]:
    """Give the blocks of each folder one line, and each old output a line of its own."""
    by_folder = defaultdict(list)
    for block in blocks:
        by_folder[block.parent].append(block)
    lines = {f"{at}: {len(own)} blocks, made {_when(own)}": own for at, own in by_folder.items()}
    return lines | {str(path): [path] for path in outputs}


def clean(plans: list[Plan], for_real: bool) -> Iterator[str]:
    """List all that none of the plans needs in their results folders, and perhaps delete it."""
    folders: dict[Path, Results] = {}
    for plan in plans:
        folders.setdefault(plan.results.root.resolve(), plan.results)
    for results in folders.values():
        if for_real and results.root.exists():
            take_folder(results)
    for plan in plans:
        plan.survey()  # again: a run may have ended since

    total, spared = 0, list[Path]()
    for results in folders.values():
        unused = {path: seal.is_untouched(path) for path in unused_blocks(results, plans)}
        old = dict(leftovers(results))
        spared += [path for path, is_ours in (unused | old).items() if not is_ours]
        blocks, outputs = ([path for path in found if found[path]] for found in (unused, old))
        for line, paths in _listing(blocks, outputs).items():
            size = sum(map(disk_used, paths))
            total += size
            if for_real:
                for path in paths:
                    _delete(path, results)
            yield f"{size_text(size):>8}  {line}"
        if blocks and not for_real and (file := results.root / NOTEBOOK_CONFIG).exists():
            yield f"To keep the blocks of the last dict given to `cdwsim.run`, name {file}"
    if not total:
        yield "There is nothing to clean."
    elif for_real:
        yield f"Deleted these, {size_text(total)} in all."
    else:
        yield f"Nothing was deleted. Add --yes (in Python, yes=True) to free {size_text(total)}."
    if spared:
        yield "These stay, since cdwsim cannot prove that it wrote them as they are:"
        yield from (f"{'':>8}  {path}" for path in spared)
