"""What `cdwsim plan --error` and `cdwsim clean` have to say, and do."""

import itertools
import math
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from cdwsim.errors import InputError
from cdwsim.inputs.values import real
from cdwsim.pipeline.estimate import aligned, point_name, size_text, time_text
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.trials import current_D
from cdwsim.protocols.declarations import NOMINAL_D
from cdwsim.store.clean import delete, disk_used, unused_blocks
from cdwsim.store.folder import NOTEBOOK_CONFIG
from cdwsim.store.ownership import leftovers


def _share(text: str) -> float:
    try:
        share = real(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        share = 0
    if not 0 < share < 1:
        raise InputError(f"--error: must be a relative error such as 1% or 0.01, not {text!r}")
    return share


def _answer(ratio: float, count: int, seconds_each: float) -> list[str]:
    """The realizations needed and their cost, if one has an error so many times too large."""
    if math.isnan(ratio):
        return ["run a few first", ""]
    if not 0 < ratio < math.inf:
        return ["its mean may be 0" if ratio else "no scatter", ""]
    needed = max(math.ceil(ratio**2), 2)
    return [str(needed), time_text(max(needed - count, 0) * seconds_each * current_D() / NOMINAL_D)]


def _when(blocks: list[Path]) -> str:
    """By the dates of their files, which a plain copy sets anew."""
    stamps = (
        max((file.stat().st_mtime for file in b.glob("zarr.json")), default=b.stat().st_mtime)
        for b in blocks
    )
    days = sorted({time.strftime("%Y-%m-%d %H:%M", time.localtime(stamp)) for stamp in stamps})
    return days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}"


def realizations_for(plan: Plan, error: str) -> str:
    """A table of the realizations that bring each main mean to this relative standard error."""
    from cdwsim.store.precision import relative_scatters

    share, rows = _share(error), [["sweep", "L", "quantity", "stored", "needed", "more core time"]]
    for name, scan in plan.sweeps.items():
        for at, sweep, by_size in zip(
            scan.coordinates(), scan.points, plan.blocks[name], strict=True
        ):
            for L, blocks in by_size.items():
                stored = [block for block in blocks if block.path in plan.stored]
                count = sum(len(block.span) for block in stored)
                paths = [plan.results.root / block.path for block in stored]
                for quantity, scatter in (
                    relative_scatters(sweep, paths) or {"": math.nan}
                ).items():
                    answer = _answer(scatter / share, count, sweep.seconds(L))
                    rows.append([point_name(name, at), str(L), quantity, str(count), *answer])
    title = f"For a standard error of {100 * share:g}% of the mean (Sigma is taken at threshold):"
    return "\n".join([title, *aligned(rows)])


def clean(plans: list[Plan], for_real: bool) -> Iterator[str]:
    """Lines about all that none of the plans needs in their results folders."""
    folders: dict[Path, list[Plan]] = {}
    for plan in plans:
        folders.setdefault(plan.results.root.resolve(), []).append(plan)
    needed = set()
    for sharing in folders.values():
        if for_real and sharing[0].results.root.exists():
            sharing[0].results.lock()
    for plan in plans:
        plan.survey()  # again: a run may have ended since
        needed |= {
            (plan.results.root / path).resolve() for path in plan.stored
        }  # blocks/ may be a link

    total, spared = 0, list[Path]()
    for results in (sharing[0].results for sharing in folders.values()):
        blocks = [path for path in unused_blocks(results, ()) if path.resolve() not in needed]
        found = dict(leftovers(results))
        # Blocks are listed by their folders, and all else by its own name.
        listed = {path: path.parent for path in blocks} | {p: p for p in found if found[p]}
        sizes, notes = Counter[Path](), {}
        for entry, group in itertools.groupby(blocks, key=lambda path: path.parent):
            made = list(group)
            notes[entry] = f": {len(made)} blocks, made {_when(made)}"
        for path, entry in listed.items():
            sizes[entry] += disk_used(path)
            if for_real:
                delete(path, results)
        for entry, size in sizes.items():
            yield f"{size_text(size):>8}  {entry}{notes.get(entry, '')}"
        total += sizes.total()
        if blocks and not for_real and (file := results.root / NOTEBOOK_CONFIG).exists():
            yield f"To keep the blocks of the last dict given to `cdwsim.run`, name {file}"
        spared += [path for path, is_ours in found.items() if not is_ours]
    if not total:
        yield "There is nothing to clean."
    elif for_real:
        yield f"Deleted these, {size_text(total)} in all."
    else:
        yield f"Nothing was deleted. Add --yes (in Python, yes=True) to free {size_text(total)}."
    if spared:
        yield "These stay, since cdwsim cannot prove that it wrote them as they are:"
        yield from (f"{'':>8}  {path}" for path in spared)
