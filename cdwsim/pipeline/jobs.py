"""What each rule asks of the workers."""

import itertools
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from cdwsim.cluster.workers import URGENT, Workers
from cdwsim.console import say
from cdwsim.pipeline.estimate.resources import core_seconds
from cdwsim.pipeline.order import Arrivals, ranks
from cdwsim.pipeline.plan import FORMATS, series_of
from cdwsim.pipeline.runner import Runner
from cdwsim.protocols.protocol import Protocol
from cdwsim.store.blocks import Block, Series
from cdwsim.store.files import appears, move, remove
from cdwsim.sweeps.segments import segment_length


def _tasks_at_once(workers: Workers) -> int:
    """Return enough tasks to keep them busy.

    This bounds the memory of a reduction, however long the sweep.
    """
    return min(8 * max(workers.threads(), 1), 128)


def _by_block(series: Series, done: list[Any]) -> Iterator[Series]:
    """Yield the segments still to do.

    Those that start in one block share a task, which reads it once.
    """
    segments = series.after(done[-1][0] if done else 0)
    for _, group in itertools.groupby(segments, key=lambda segment: segment[0][1].path):
        yield series._replace(segments=list(group))


def _of_whole_segments(tallies: list[Any], series: Series) -> list[Any]:
    length = segment_length(series.sweep, series.L)
    return [(stop, sums) for stop, sums in tallies if stop % length == 0]


def _tallies(workers: Workers, task: str, calls: list[Series]) -> list[list[Any]]:
    """Return what the task gives for each series. Any damage that it has mended is told."""
    answers = workers.run_all(task, [(series,) for series in calls])
    for _, faults in answers:
        for fault in faults:
            say(fault)
    return [tallies for tallies, _ in answers]


class Jobs:
    def __init__(self, runner: Runner) -> None:
        self._runner, self._plan, self._config = runner, runner.plan, runner.plan.config
        self._lock = threading.Lock()
        self._arrivals: Arrivals | None = None

    @cached_property
    def _ranks(self) -> dict[str, int]:
        return ranks(self._plan.missing.values(), self._config.cluster.workers)

    def priority(self, name: str) -> int:
        """Return a block's priority. Each is below that of the later steps, which is 0."""
        return -1 - self._ranks.get(f"blocks/{name}", 0)

    def block(self, name: str) -> None:
        path = f"blocks/{name}"
        block = self._plan.missing.get(path) or self._plan.stored[path]
        with self._lock:
            arrivals = self._arrivals or Arrivals(self._plan, self._runner.will_make)
            self._arrivals = arrivals
        with self._runner.job(path, core_seconds([block])) as workers:
            wanted = replace(block, to_sum=arrivals.within(path))
            workers.run("block", wanted, priority=self.priority(name))
            appears(self._plan.results.root / path)  # or Snakemake would wait, and hold up all jobs
            self._plan.results.vouch_for(path)
            for series in arrivals.completed_by(path):
                with suppress(ValueError):  # the reduction meets the same fault, and reports it
                    _tallies(workers, "tally", [series])

    def _step(self, step: str) -> AbstractContextManager[Workers]:
        return self._runner.job(step, self._plan.steps[step].seconds)

    def _put_in_place(self, step: str, drafts: list[Path]) -> None:
        """A worker only drafts a step's outputs, since it may outlive the run that asked."""
        root = self._plan.results.root
        for draft in drafts:
            appears(draft)
        self._plan.steps[step].certify(root, drafts)  # first, so that no output is without proof
        for draft, output in zip(drafts, self._plan.steps[step].outputs, strict=True):
            remove(root / output)
            move(draft, root / output)

    def _make(self, step: str, task: str, *arguments: Any, priority: int = URGENT) -> None:
        with self._step(step) as workers:
            self._put_in_place(step, workers.run(task, *arguments, priority=priority))

    def _summary(self, workers: Workers, sweep: Protocol, blocks: dict[int, list[Block]]) -> bytes:
        """Return the dataset of one point of a sweep, pickled."""
        seed, root = self._config.seed, self._plan.results.root
        sizes = {L: series_of(sweep, seed, own, root) for L, own in blocks.items()}
        found = dict(zip(sizes, _tallies(workers, "kept_total", [*sizes.values()]), strict=True))
        groups = (group for L, series in sizes.items() for group in _by_block(series, found[L]))
        while batch := list(itertools.islice(groups, _tasks_at_once(workers))):
            for group, tallies in zip(batch, _tallies(workers, "tally", batch), strict=True):
                found[group.L] += tallies
            # A last, short segment stays apart, so the total still serves if the count is raised.
            whole = {L: _of_whole_segments(found[L], sizes[L]) for L in found}
            long = [L for L, tallies in whole.items() if len(tallies) > 1]
            totals = workers.run_all("add_up", [(whole[L], sizes[L].file_of_total) for L in long])
            for L, total in zip(long, totals, strict=True):
                found[L][: len(whole[L])] = [total]
        return bytes(workers.run("summary", sweep, seed, found))

    def reduce(self, name: str) -> None:
        scan, step = self._plan.sweeps[name], f"datasets/{name}"
        with self._step(step) as workers:
            points = zip(scan.points, self._plan.blocks[name], strict=True)
            summaries = [self._summary(workers, sweep, blocks) for sweep, blocks in points]
            self._put_in_place(step, workers.run("dataset", scan, summaries))

    def figure(self, path: str) -> None:
        (figure, sweeps), config = self._plan.figures[path], self._config
        arguments = (figure, sweeps, config.seed, config.figures.dpi, FORMATS)
        # One that needs no sweep comes last, and so fills a gap while the last sweep is reduced.
        self._make(f"figures/{path}", "figure", *arguments, priority=URGENT if sweeps else -URGENT)

    def checks(self) -> None:
        self._make("checks", "checks", list(self._config.sweeps))

    def report(self) -> None:
        figures = {path: figure for path, (figure, _) in self._plan.figures.items()}
        self._make("report", "report", self._config.settings(), figures, self._plan.stale_code())
