"""What `cdwsim plan --error` and `cdwsim clean` have to say, and do."""

import math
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
from cdwsim.store.ownership import leftovers


def _share(text: str) -> float:
    try:
        share = real(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        share = 0
    if not 0 < share < 1:
        raise InputError(f"--error: must be a relative error such as 1% or 0.01, not {text!r}")
    return share


def realizations_for(plan: Plan, error: str) -> str:
    """A table of the realizations that bring each main mean to this relative standard error."""
    from cdwsim.store.precision import relative_scatter

    share, rows = _share(error), [["sweep", "L", "quantity", "stored", "needed", "more core time"]]
    for name, scan in plan.sweeps.items():
        for at, sweep, by_size in zip(
            scan.coordinates(), scan.points, plan.blocks[name], strict=True
        ):
            for L, blocks in by_size.items():
                stored = [block for block in blocks if block.path in plan.stored]
                count = sum(len(block.span) for block in stored)
                found = relative_scatter(
                    sweep, [plan.results.root / block.path for block in stored]
                )
                cells = ["", str(count), "run a few first", ""]
                if found and 0 < found[1] < math.inf:
                    needed = max(math.ceil((found[1] / share) ** 2), 2)
                    seconds = max(needed - count, 0) * sweep.seconds(L) * current_D() / NOMINAL_D
                    cells = [found[0], str(count), str(needed), time_text(seconds)]
                elif found:
                    cells = [
                        found[0],
                        str(count),
                        "its mean is 0" if found[1] else "no scatter",
                        "",
                    ]
                rows.append([point_name(name, at), str(L), *cells])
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
        sizes, counts = Counter[Path](), Counter(path.parent for path in blocks)
        for path, entry in listed.items():
            sizes[entry] += disk_used(path)
            if for_real:
                delete(path, results)
        for entry, size in sizes.items():
            yield f"{size_text(size):>8}  {entry}" + f": {counts[entry]} blocks" * (entry in counts)
        total += sizes.total()
        spared += [path for path, is_ours in found.items() if not is_ours]
    if not total:
        yield "There is nothing to clean."
    elif for_real:
        yield f"Deleted these, {size_text(total)} in all."
    else:
        yield f"Nothing was deleted. Add --yes to free these {size_text(total)}."
    if spared:
        yield "These stay, since cdwsim cannot prove that it wrote them as they are:"
        yield from (f"{'':>8}  {path}" for path in spared)
