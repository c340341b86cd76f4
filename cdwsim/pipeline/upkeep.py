"""Putting the results folder in order before a run, under its lock."""

import os
import time
from collections import defaultdict
from collections.abc import Container, Iterable
from contextlib import suppress
from pathlib import Path

from cdwsim.errors import RunError
from cdwsim.pipeline.plan import FORMATS, Plan, sums_folder
from cdwsim.pipeline.snakemake_internals import dated_file
from cdwsim.store import ownership
from cdwsim.store.files import IN_TRANSIT, can_write, nearest_existing, remove
from cdwsim.store.folder import (
    LOGS,
    PAPER,
    STAMPS,
    SUMS,
    Results,
    cannot_write,
    dataset_path,
    require_links,
)
from cdwsim.store.steps import Step

NEWEST = "out-of-date"  # names the file that is newer than every output


def _dates(root: Path, paths: tuple[str, ...]) -> dict[Path, float]:
    files = (dated_file(root / path) for path in paths if not path.startswith("blocks/"))
    return {file: file.stat().st_mtime for file in files if file.exists()}


def set_dates_right(plan: Plan) -> None:
    """Touch the current outputs whose dates, as after a copy, would mislead Snakemake.

    It would rerun a step whose output is older than an input, and it refuses to make anything from
    a file that is dated in the future.
    """
    root, to_do = plan.results.root, plan.steps_to_do()
    current = [step for step in plan.steps.values() if step not in to_do]
    for step in current:
        earliest = max(_dates(root, step.inputs).values(), default=0)
        for file, date in _dates(root, step.outputs).items():
            if not earliest <= date <= time.time():
                with suppress(PermissionError):
                    file.touch()


def newest_file(plan: Plan, scratch: Path) -> Path:
    """Make a file that is newer than every output to be made again, by the disk's own clock."""
    outputs = tuple(output for step in plan.steps_to_do() for output in step.outputs)
    file = scratch / NEWEST
    file.touch()
    now = file.stat().st_mtime
    for output, date in _dates(plan.results.root, outputs).items():
        if date >= now:  # as on a disk that counts whole seconds, or has a clock of its own
            os.utime(output, (now - 2, now - 2))
    return file


def _folders_to_fill(plan: Plan) -> set[Path]:
    paths = [*plan.missing, *(f"{LOGS}/{path}" for path in plan.missing)]
    for step in plan.steps_to_do():
        paths += [step.stamp, *step.outputs, f"{LOGS}/{step.name}"]
    return {(plan.results.root / path).parent for path in paths}


def require_writable(plan: Plan) -> None:
    for folder in sorted(_folders_to_fill(plan)):
        require_links(folder)
        if not can_write(folder):
            raise RunError(cannot_write(nearest_existing(folder)))


def require_free_paths(plan: Plan) -> None:
    """Refuse to write where there is a file that no run of cdwsim has put there."""
    results = plan.results
    is_new = not (plan.stored or results.blocks())
    if not (results.root / STAMPS).exists() and not is_new:
        return  # state/ was deleted, and with it all proof. Whatever is in the way is kept.
    for step in plan.steps_to_do():
        if ownership.stamps_of(results, step.outputs[0]).is_dir():
            continue
        logs = [f"{LOGS}/{step.name}.log"] if is_new else []
        for output in (*step.outputs, *logs):
            path = results.root / output
            if os.path.lexists(path) and not ownership.is_ours(results, output):
                cure = "Move it away, or point `results` at another folder"
                raise RunError(f"{path} is in the way, and no run in this folder wrote it. {cure}")


def clear_leftovers(plan: Plan) -> None:
    """Remove the unfinished files of a run that was killed."""
    plan.results.clear_scratch()
    for folder in _folders_to_fill(plan):
        for copy in folder.glob(f"{IN_TRANSIT}*"):
            remove(copy)


def stores_of(plan: Plan) -> list[str]:
    """List the datasets and blocks of this config that are stored."""
    wanted = {dataset_path(name) for name in plan.sweeps}
    datasets = wanted.intersection(plan.results.datasets())
    return [*sorted(datasets), *plan.stored]


def audit(plan: Plan) -> list[str]:
    """Set damaged stores aside, plan for their loss, and return what was wrong with them."""
    faults: list[str] = []
    while found := plan.results.audit(stores_of(plan)):
        faults += found
        plan.survey()
    return faults


def unwanted_outputs(results: Results, steps: Iterable[Step]) -> set[str]:
    """Return the datasets and figures that the stamps remember, and none of these steps makes."""
    stamps = results.root / STAMPS
    outputs = {dataset_path(folder.name) for folder in stamps.glob("datasets/*/")}
    for folder in (*stamps.glob("figures/*/*/"), *stamps.glob(f"{PAPER}/*/")):
        outputs |= {f"{folder.relative_to(stamps).as_posix()}.{suffix}" for suffix in FORMATS}
    return outputs - {output for step in steps for output in step.outputs}


def _listed(outputs: list[str]) -> str:
    """Name these files in a line, and only count those of a crowded folder.

    >>> _listed(["checks.csv", "figures/a/b.png", *(f"figures/c/{k}.pdf" for k in range(9))])
    'checks.csv, figures/a/b.png, 9 files of figures/c/'
    """
    by_folder = defaultdict(list)
    for output in outputs:
        by_folder[output.rpartition("/")[0]].append(output)
    named = []
    for folder, files in by_folder.items():
        is_crowded = len(files) > 3 and folder not in ("", "datasets")
        named += [f"{len(files)} files of {folder}/"] if is_crowded else files
    return ", ".join(named)


def _ownership(plan: Plan, outputs: Iterable[str]) -> dict[str, bool]:
    """Tell, of each of these outputs that is there, whether it is as we wrote it."""
    present = (output for output in outputs if os.path.lexists(plan.results.root / output))
    return {output: ownership.is_ours(plan.results, output) for output in present}


def _retire(plan: Plan, is_ours: dict[str, bool]) -> list[str]:
    """Move these outputs to outdated/, and return the lines that say so."""
    ownership.retire(plan.results, is_ours)
    ours = [output for output in is_ours if is_ours[output]]
    edited = [output for output in is_ours if not is_ours[output]]
    lines = []
    if ours:
        lines.append(f"Moved to outdated/: {_listed(ours)}.")
    if edited:
        cause = "as they may have been changed by hand"
        lines.append(f"Moved to outdated/, and kept there, {cause}: {_listed(edited)}.")
    return lines


def rescue_edited(plan: Plan, steps: Iterable[Step]) -> list[str]:
    """Move those of these steps' outputs that were edited to where Snakemake cannot delete them."""
    is_ours = _ownership(plan, (output for step in steps for output in step.outputs))
    return _retire(plan, {output: False for output in is_ours if not is_ours[output]})


def retire_outdated(plan: Plan, to_make: Container[str]) -> list[str]:
    """Clear away our outputs that are out of date or no longer wanted, and any in `to_make`.

    An unwanted one that has been edited is in nobody's way, and stays. The lines that are returned
    tell the user what was moved.
    """
    root, steps, to_do = plan.results.root, plan.steps.values(), plan.steps_to_do()
    leaving = (step for step in steps if step in to_do or step.outputs[0] in to_make)
    in_the_way = [output for step in leaving for output in step.outputs]
    unwanted = sorted(unwanted_outputs(plan.results, steps))
    forced_blocks = [path for path in plan.stored if path in to_make]
    moved = {output: True for output, is_ours in _ownership(plan, unwanted).items() if is_ours}
    moved |= _ownership(plan, in_the_way + forced_blocks)
    lines = _retire(plan, moved)
    for output in unwanted + in_the_way:
        remove(ownership.stamps_of(plan.results, output))
    for step in steps:
        if step.outputs[0] in to_make:
            (root / STAMPS / step.name).mkdir(parents=True)  # so its log is ours, should it fail
    figures = (output for output in moved if output.startswith(("figures/", f"{PAPER}/")))
    for folder in {(root / output).parent for output in figures}:
        with suppress(OSError):  # it is not empty, or is a link
            folder.rmdir()
    return lines


def drop_stale_sums(plan: Plan) -> None:
    """Remove the sums of other settings, or of other code.

    They can be made again from the blocks.
    """
    points = (sweep for scan in plan.sweeps.values() for sweep in scan.points)
    current = {plan.results.root / sums_folder(sweep, plan.config.seed) for sweep in points}
    any_digest = "[0-9a-f]" * 16
    for folder in set(plan.results.root.glob(f"{SUMS}/{any_digest}")) - current:
        remove(folder)
