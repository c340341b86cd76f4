"""Making the steps after the blocks, from the datasets to the report, for a run or a preview."""

import itertools
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cdwsim.cluster.workers import URGENT
from cdwsim.console import say
from cdwsim.pipeline.plan import FORMATS, Plan, series_of
from cdwsim.protocols.protocol import Protocol
from cdwsim.store.blocks import Block, Series
from cdwsim.store.files import appears
from cdwsim.store.steps import Step
from cdwsim.sweeps.segments import segment_length


class Executor(typing.Protocol):
    """This runs the functions of `pipeline.tasks`: on a cluster's workers, or in this process."""

    def run_all(self, task: str, calls: list[Any], priority: int = URGENT) -> list[Any]: ...

    def threads(self) -> int: ...


def tallies_of(workers: Executor, task: str, calls: list[Series]) -> list[list[Any]]:
    """Return what the task gives for each series, and tell of any damage that it has mended."""
    answers = workers.run_all(task, [(series,) for series in calls])
    for _, faults in answers:
        for fault in faults:
            say(fault)
    return [tallies for tallies, _ in answers]


def _by_block(series: Series, done: list[Any]) -> Iterator[Series]:
    """Group the segments still to do by their first block, which one task then reads once."""
    segments = series.after(done[-1][0] if done else 0)
    for _, group in itertools.groupby(segments, key=lambda segment: segment[0][1].path):
        yield series._replace(segments=list(group))


def _of_whole_segments(tallies: list[Any], series: Series) -> list[Any]:
    length = segment_length(series.sweep, series.L)
    return [(stop, sums) for stop, sums in tallies if stop % length == 0]


def _summary(plan: Plan, workers: Executor, sweep: Protocol, blocks: dict[int, list[Block]]) -> Any:
    """Return the dataset of one point of a sweep, pickled."""
    seed, root, read_only = plan.config.seed, plan.results.root, bool(plan.shares)
    sizes = {
        L: series_of(sweep, seed, blocks[L], root)._replace(read_only=read_only)
        for L in sweep.realizations
    }
    files = {L: None if read_only else root / series.file_of_total for L, series in sizes.items()}
    found = dict(zip(sizes, tallies_of(workers, "kept_total", [*sizes.values()]), strict=True))
    groups = (group for L, series in sizes.items() for group in _by_block(series, found[L]))
    # So many tasks at a time keep the workers busy, and bound the memory however long the sweep.
    while batch := list(itertools.islice(groups, min(8 * max(workers.threads(), 1), 128))):
        for group, tallies in zip(batch, tallies_of(workers, "tally", batch), strict=True):
            found[group.L] += tallies
        # A last, short segment stays apart, so the total still serves if the count is raised.
        whole = {L: _of_whole_segments(found[L], sizes[L]) for L in found}
        long = [L for L, tallies in whole.items() if len(tallies) > 1]
        totals = workers.run_all("add_up", [(whole[L], files[L]) for L in long])
        for L, total in zip(long, totals, strict=True):
            found[L][: len(whole[L])] = [total]
    return workers.run_all("summary", [(sweep, seed, found)])[0]


def _task_of(step: Step, plan: Plan, workers: Executor) -> tuple[Any, ...]:
    """Return the name of the task that drafts a step's outputs, followed by its arguments."""
    config, (stage, _, name) = plan.config, step.name.partition("/")
    if stage == "datasets":
        points = zip(plan.sweeps[name].points, plan.blocks[name], strict=True)
        summaries = [_summary(plan, workers, sweep, blocks) for sweep, blocks in points]
        return "dataset", plan.sweeps[name], summaries, plan.shares.get(name)
    if step.name in plan.pictures:
        return "figure", *plan.pictures[step.name], config.seed, config.figures.dpi, FORMATS
    if stage == "checks":
        return "checks", list(plan.sweeps)
    return "report", list(plan.sweeps), config.settings(), plan.pictures, plan.warnings()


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
