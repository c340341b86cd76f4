"""`cdwsim preview`: the datasets, figures and report of the blocks so far.

It only reads what a run has stored, takes none of its locks, and runs none of the user's code.
Its own folder is a small results folder, with a lock and stamps of its own.
"""

import json
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from cdwsim.cluster.remote import Site
from cdwsim.errors import RunError, StoreError
from cdwsim.pipeline import later_steps, tasks
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.upkeep import unwanted_outputs
from cdwsim.protocols.declarations import Trial
from cdwsim.protocols.registry import release
from cdwsim.store import ownership, seal, stores
from cdwsim.store.blocks import Block, unbroken_count
from cdwsim.store.files import remove
from cdwsim.store.folder import REPORT, Results
from cdwsim.sweeps.outputs import outputs_in
from cdwsim.sweeps.scan import Scan

FOLDER = "preview"
_EDITED = "the config, a function or a file that it reads has been edited since the last run began"


class _Part(NamedTuple):
    """This is as much of a sweep as can be shown."""

    scan: Scan  # with only the points and the counts that are shown
    blocks: list[dict[int, list[Block]]]  # of each of those points


def _usable(plan: Plan, blocks: dict[int, list[Block]], wanted: dict[int, int]) -> dict[int, int]:
    """Count a point's realizations at each L, up to the first gap.

    Those beyond it may be done only because they were quick, and would bias the means.
    """
    stored = {L: [b.span for b in blocks[L] if b.path in plan.stored] for L in wanted}
    return {L: unbroken_count(stored[L], n) for L, n in wanted.items()}


def _part_of(plan: Plan, name: str) -> _Part | None:
    """Return the sizes that all of a scan's points have begun, with the least count of each.

    If there is no such size, the scanned value that lacks the most is left out, and so on.
    """
    scan, blocks = plan.sweeps[name], plan.blocks[name]
    usable = [_usable(plan, by_size, scan.realizations) for by_size in blocks]
    axes, places = dict(scan.axes), scan.coordinates()
    shown = list(range(len(scan.points)))  # the numbers of the points that are not left out

    def share_lacking(choice: tuple[str, Any]) -> float:
        dim, value = choice
        at_value = [usable[k] for k in shown if places[k][dim] == value]
        return fmean(n == 0 for by_size in at_value for n in by_size.values())

    while True:
        least = {L: min(usable[k][L] for k in shown) for L in scan.realizations}
        counts = {L: n for L, n in least.items() if n > 0}
        if counts:
            points = [scan.points[k].model_copy(update={"realizations": counts}) for k in shown]
            return _Part(replace(scan, axes=axes, points=points), [blocks[k] for k in shown])
        choices = [(dim, value) for dim in axes if len(axes[dim]) > 1 for value in axes[dim]]
        if not choices:
            return None
        dim, value = max(choices, key=share_lacking)
        axes[dim] = [other for other in axes[dim] if other != value]
        shown = [k for k in shown if places[k][dim] != value]


def _was_edited(plan: Plan, name: str) -> bool:
    """Tell whether the last run meant other blocks by this sweep than the config does now."""
    with suppress(StoreError):
        then = plan.results.read_manifest().get(name)
        now = json.loads(json.dumps(plan.manifest()[name]))  # as it would come back from the file
        return then is not None and then != now
    return False


def _trial_from(block: Block, root: Path) -> Trial:
    """Return what a trial of a user's function would show, read off a block."""
    is_needed = block.physics.has_users_variables
    return Trial({}, {}, outputs_in(stores.read(root / block.path)) if is_needed else {})


def _share(part: Scan, whole: Scan) -> str:
    share = f"{sum(part.realizations.values()):,} of {sum(whole.realizations.values()):,}"
    share += " realizations"
    if len(part.points) < len(whole.points):
        share += f", at {len(part.points)} of {len(whole.points)} points of the scan"
    return share


class _PartialPlan(Plan):
    """This is the plan of a config that asks for no more than is stored."""

    def __init__(self, whole: Plan, parts: dict[str, _Part]) -> None:
        self._whole, self.config, self.results = whole, whole.config, whole.results
        self.sweeps = {}
        for name, (scan, blocks) in parts.items():
            firsts = (by_size[min(scan.realizations)][0] for by_size in blocks)
            trials = [_trial_from(block, self.results.root) for block in firsts]
            self.sweeps[name] = scan.with_trials(trials)
        self.blocks = {name: part.blocks for name, part in parts.items()}
        self.shares = {name: _share(part.scan, whole.sweeps[name]) for name, part in parts.items()}
        self._choose_figures(illustrations=False)

    def caveats(self) -> dict[str, str]:
        caveats = {}
        for name in self._whole.sweeps:
            share = self.shares.get(name, "no realization yet")
            if name not in self.shares and _was_edited(self._whole, name):
                share += f". Note that {_EDITED}"
            caveats[name] = f"this is a partial result, with {share}"
        return caveats


class ThisProcess(NamedTuple):
    """This stands in for the workers of a run."""

    site: Site

    def run_all(self, task: str, calls: list[Any], priority: int = 0) -> list[Any]:
        return [getattr(tasks, task)(self.site, *arguments) for arguments in calls]

    def threads(self) -> int:
        return 1


def _write(plan: _PartialPlan, folder: Results) -> None:
    """Put the plan's outputs in the place of the last preview's, and of nothing else."""
    steps = plan.steps.values()
    outputs = [output for step in steps for output in step.outputs]
    for output in outputs:
        if os.path.lexists(folder.root / output) and not ownership.is_ours(folder, output):
            cause = "is in the way, and is not as a preview wrote it"
            raise RunError(f"{folder.root / output} {cause}. Move it away, or delete it")
    here = ThisProcess(Site(folder.root, folder.new_scratch(), tasks.__name__, release))
    for step in steps:
        later_steps.make(step, plan, here, folder.root)
    for output in unwanted_outputs(folder, steps):
        if ownership.is_ours(folder, output):
            remove(folder.root / output)


def preview(plan: Plan) -> str:
    """Write it, and return what to tell the user."""
    found = {name: _part_of(plan, name) for name in plan.sweeps}
    parts = {name: part for name, part in found.items() if part}
    if not parts:
        cause = "no size has its first block"
        if any(_was_edited(plan, name) for name in plan.sweeps):
            cause = f"{_EDITED}. Undo the edit to see that run's blocks"
        raise RunError(f"there is nothing to preview yet: {cause}")
    folder = Results(plan.results.root / FOLDER)
    folder.lock(wait=True)  # for another preview
    try:
        _write(_PartialPlan(plan, parts), folder)
    except seal.DamagedStore as error:
        raise StoreError(f"{error}. The next run sets it aside and recomputes it") from None
    finally:
        folder.clear_scratch()
        folder.unlock()
    return f"A partial report is in {plan.config.results / FOLDER / REPORT}."
