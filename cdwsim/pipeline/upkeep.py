"""Putting the results folder in order before a run, under its lock."""

import time
from pathlib import Path

from cdwsim.errors import RunError
from cdwsim.figures.catalog import figure_names
from cdwsim.pipeline.plan import FORMATS, Plan
from cdwsim.pipeline.snakemake_internals import dated_file
from cdwsim.store.files import IN_TRANSIT, can_write, nearest_existing, remove
from cdwsim.store.folder import CHECKS, LOGS, REPORT, STAMPS, cannot_write, dataset_path


def set_stamps_right(plan: Plan) -> None:
    """Make the stamps and dates, which are all that Snakemake looks at, tell the truth."""
    root = plan.results.root
    for step in plan.steps_to_do():
        remove(root / step.stamp)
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


def retire_outdated(plan: Plan) -> None:
    """Clear away every output that this config would not make as it stands."""
    root, current = plan.results.root, set[str]()
    # A user's observables and the points of a scan name figures too. The stamps remember those.
    stamped = (stamp.relative_to(root / STAMPS) for stamp in root.glob(f"{STAMPS}/figures/*/*/"))
    made = {f"{name.as_posix()}.{suffix}" for name in stamped for suffix in FORMATS}
    for step in plan.steps.values():
        if step.is_current(root):
            current.update(step.outputs)
        else:
            remove((root / step.stamp).parent)
    patterns = {f"figures/*/{name}.{suffix}" for name in figure_names() for suffix in FORMATS}
    pictures = (file.relative_to(root).as_posix() for p in patterns for file in root.glob(p))
    for path in {CHECKS, REPORT, *plan.results.datasets(), *pictures, *made} - current:
        plan.results.retire(path)
    for folder in root.glob("figures/*/"):
        if not folder.is_symlink() and not any(folder.iterdir()):
            folder.rmdir()
