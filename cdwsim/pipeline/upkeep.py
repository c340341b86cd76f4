"""Putting the results folder in order before a run, under its lock."""

import os
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from cdwsim.errors import RunError
from cdwsim.pipeline.plan import FORMATS, Plan, sums_folder
from cdwsim.pipeline.snakemake_internals import dated_file
from cdwsim.store import ownership
from cdwsim.store.files import IN_TRANSIT, can_write, nearest_existing, remove
from cdwsim.store.folder import LOGS, STAMPS, SUMS, cannot_write, dataset_path


def set_stamps_right(plan: Plan) -> None:
    """Make the stamps and dates, which are all that Snakemake looks at, tell the truth."""
    root = plan.results.root
    for step in plan.steps_to_do():
        if (stamp := root / step.stamp).exists():  # its checksums still prove which files are ours
            stamp.replace(stamp.with_suffix(f".{time.time_ns()}"))
    steps = plan.steps.values()
    in_order = [*(step.stamp for step in steps), *(path for s in steps for path in s.outputs)]
    dated = [file for path in in_order if (file := dated_file(root / path)).exists()]
    # Snakemake refuses to make anything from a file that is dated in the future.
    if any(file.stat().st_mtime > time.time() for file in dated):
        for file in dated:
            file.touch()


def _folders_to_fill(plan: Plan) -> set[Path]:
    paths = [*plan.missing, *(f"{LOGS}/{path}" for path in plan.missing)]
    for step in plan.steps_to_do():
        paths += [step.stamp, *step.outputs, f"{LOGS}/{step.name}"]
    return {(plan.results.root / path).parent for path in paths}


def require_writable(plan: Plan) -> None:
    for folder in sorted(_folders_to_fill(plan)):
        if not can_write(folder):
            raise RunError(cannot_write(nearest_existing(folder)))


def require_free_paths(plan: Plan) -> None:
    """Refuse to write where there is a file that no run of cdwsim has put there."""
    results = plan.results
    if plan.stored and not (results.root / STAMPS).exists():
        return  # state/ was deleted, and with it all proof. Whatever is in the way is kept.
    for step in plan.steps_to_do():
        if ownership.was_stamped(results, step.name):
            continue
        logs = [] if plan.stored else [f"{LOGS}/{step.name}.log"]  # only in a folder that is new
        for output in (*step.outputs, *logs):
            path = results.root / output
            if os.path.lexists(path) and not ownership.is_our_output(results, step.name, output):
                cure = "Move it away, or point `results` at another folder"
                raise RunError(f"{path} is in the way, and no run in this folder wrote it. {cure}")


def clear_leftovers(plan: Plan) -> None:
    """Remove the unfinished files of a run that was killed."""
    plan.results.clear_scratch()
    for folder in _folders_to_fill(plan):
        for copy in folder.glob(f"{IN_TRANSIT}*"):
            remove(copy)


def audit(plan: Plan) -> list[str]:
    """Set damaged stores aside and plan for their loss. Returns what was wrong."""
    faults = plan.results.audit(
        {*map(dataset_path, plan.config.sweeps)} & {*plan.results.datasets()}
    )
    while found := plan.results.audit(plan.stored):
        faults += found
        plan.survey()
    return faults


def _outputs_of_earlier_runs(root: Path) -> dict[str, str]:
    """Return the datasets and figures that the stamps remember, each with its step."""
    outputs = {
        dataset_path(folder.name): f"datasets/{folder.name}"
        for folder in root.glob(f"{STAMPS}/datasets/*/")
    }
    for folder in root.glob(f"{STAMPS}/figures/*/*/"):
        step = folder.relative_to(root / STAMPS).as_posix()
        outputs |= {f"{step}.{suffix}": step for suffix in FORMATS}
    return outputs


def _listed(outputs: list[str]) -> str:
    """Name these files in a line, and only count those of a crowded folder.

    >>> _listed(["checks.csv", "figures/a/b.png", *(f"figures/c/{k}.pdf" for k in range(9))])
    'checks.csv, figures/a/b.png, 9 files of figures/c/'
    """
    by_folder = defaultdict(list)
    for output in outputs:
        by_folder[output.rpartition("/")[0]].append(output)
    return ", ".join(
        f"{len(files)} files of {folder}/" if "/" in folder and len(files) > 3 else ", ".join(files)
        for folder, files in by_folder.items()
    )


def retire_outdated(plan: Plan) -> list[str]:
    """Clear away our outputs that this config would not make as they stand. Say what was moved.

    One that has been changed since we wrote it is moved only if it is in the way, and is then kept.
    """
    results, to_do = plan.results, plan.steps_to_do()
    wanted = {output for step in plan.steps.values() for output in step.outputs}
    in_the_way = {output: step.name for step in to_do for output in step.outputs}
    unwanted = {o: s for o, s in _outputs_of_earlier_runs(results.root).items() if o not in wanted}
    is_ours = {
        output: ownership.is_our_output(results, step, output)
        for output, step in (unwanted | in_the_way).items()
        if os.path.lexists(results.root / output)
    }
    moved = {output: ours for output, ours in is_ours.items() if ours or output in in_the_way}
    ownership.retire(results, moved)
    for step in {*unwanted.values(), *in_the_way.values()}:
        remove(results.root / STAMPS / step)
    for folder in {(results.root / output).parent for output in moved if output.count("/") == 2}:
        with suppress(OSError):  # it is not empty, or is a link
            folder.rmdir()

    reasons = {True: "", False: ", and kept there, as they may have been changed by hand"}
    groups = {words: [o for o in moved if moved[o] == ours] for ours, words in reasons.items()}
    return [
        f"Moved to outdated/{words}: {_listed(group)}." for words, group in groups.items() if group
    ]


def drop_stale_sums(plan: Plan) -> None:
    """Remove the sums of other settings, or of other code.

    They can be made again from the blocks.
    """
    points = (sweep for scan in plan.sweeps.values() for sweep in scan.points)
    current = {plan.results.root / sums_folder(sweep, plan.config.seed) for sweep in points}
    for folder in set(plan.results.root.glob(f"{SUMS}/{'[0-9a-f]' * 16}")) - current:
        remove(folder)
