"""Making the steps after the blocks, from the datasets to the report, for a run or a preview."""

import itertools
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cdwsim.cluster.workers import URGENT
from cdwsim.console import say
from cdwsim.pipeline.plan import FORMATS, Plan, summation_of
from cdwsim.protocols.protocol import Protocol
from cdwsim.store.blocks import Block, Segment, Summation
from cdwsim.store.editions import require_unchanged
from cdwsim.store.files import appears
from cdwsim.store.steps import Step
from cdwsim.sweeps.segments import segment_length


class Executor(typing.Protocol):
    """This runs the functions of `pipeline.tasks`: on a cluster's workers, or in this process."""

    def run_all(self, task: str, calls: list[Any], priority: int = URGENT) -> list[Any]: ...

    def threads(self) -> int: ...


def tallies_of(workers: Executor, task: str, calls: list[Summation]) -> list[list[Any]]:
    """Return what the task gives for each summation, and tell of any damage that it has mended."""
    answers = workers.run_all(task, [(summation,) for summation in calls])
    for _, faults in answers:
        for fault in faults:
            say(fault)
    return [tallies for tallies, _ in answers]


def _by_block(summation: Summation, done: list[Any]) -> Iterator[Summation]:
    """Group the segments still to do by their first block, which one task then reads once."""

    def first_block(segment: Segment) -> str:
        _, block = segment[0]
        return block.path

    n_summed = done[-1][0] if done else 0
    for _, group in itertools.groupby(summation.after(n_summed), key=first_block):
        yield summation._replace(segments=list(group))


def _next_batch(groups: Iterator[Summation], workers: Executor) -> list[Summation]:
    """Take enough tasks to keep the workers busy, but so few that their sums fit in memory."""
    count = min(8 * max(workers.threads(), 1), 128)
    return list(itertools.islice(groups, count))


def _of_whole_segments(tallies: list[Any], summation: Summation) -> list[Any]:
    length = segment_length(summation.sweep, summation.L)
    return [(stop, sums) for stop, sums in tallies if stop % length == 0]


def _summary(plan: Plan, workers: Executor, sweep: Protocol, blocks: dict[int, list[Block]]) -> Any:
    """Return the dataset of one point of a sweep, pickled."""
    seed, root = plan.config.seed, plan.results.root
    read_only = bool(plan.shares)  # as a preview is
    require_unchanged([block for L in sweep.realizations for block in blocks[L]], root)
    summations = {
        L: summation_of(sweep, seed, blocks[L], root)._replace(read_only=read_only)
        for L in sweep.realizations
    }
    files = {L: None if read_only else root / summations[L].file_of_total for L in summations}
    kept = tallies_of(workers, "kept_total", list(summations.values()))
    found = dict(zip(summations, kept, strict=True))
    groups = (group for L in summations for group in _by_block(summations[L], found[L]))
    while batch := _next_batch(groups, workers):
        for group, tallies in zip(batch, tallies_of(workers, "tally", batch), strict=True):
            found[group.L] += tallies
        # A last, short segment stays apart, so the total still serves if the count is raised.
        whole = {L: _of_whole_segments(found[L], summations[L]) for L in found}
        to_add_up = [L for L, tallies in whole.items() if len(tallies) > 1]
        totals = workers.run_all("add_up", [(whole[L], files[L]) for L in to_add_up])
        for L, total in zip(to_add_up, totals, strict=True):
            found[L][: len(whole[L])] = [total]
    return workers.run_all("summary", [(sweep, seed, found)])[0]


def _task_of(step: Step, plan: Plan, workers: Executor) -> tuple[Any, ...]:
    """Return the name of the task that drafts a step's outputs, followed by its arguments."""
    config = plan.config
    stage, _, name = step.name.partition("/")
    if stage == "datasets":
        points = zip(plan.sweeps[name].points, plan.blocks[name], strict=True)
        summaries = [_summary(plan, workers, sweep, blocks) for sweep, blocks in points]
        return "dataset", plan.sweeps[name], summaries, plan.shares.get(name)
    if step.name in plan.copies:
        return "copies", list(step.inputs)
    if step.name in plan.pictures:
        return "figure", *plan.pictures[step.name], config.seed, config.figures.dpi, FORMATS
    if stage == "checks":
        return "checks", list(plan.sweeps)
    return "report", list(plan.sweeps), config.settings(), plan.pictures, plan.caveats()


def make(step: Step, plan: Plan, workers: Executor, root: Path) -> None:
    """Make a step's outputs below `root`.

    A worker only drafts them, since it may outlive the run that asked for them.
    """
    task, *arguments = _task_of(step, plan, workers)
    # A figure that needs no sweep comes last, and so fills a gap while the last sweep is reduced.
    (drafts,) = workers.run_all(task, [arguments], URGENT if step.inputs else -URGENT)
    for draft in drafts:
        appears(draft)
    step.put_in_place(root, drafts)
