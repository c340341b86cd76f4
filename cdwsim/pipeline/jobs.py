"""What each rule asks of the workers."""

import itertools
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

from cdwsim.cluster.workers import URGENT, Workers
from cdwsim.console import say
from cdwsim.pipeline.estimate import core_seconds
from cdwsim.pipeline.plan import FORMATS
from cdwsim.pipeline.runner import Runner
from cdwsim.protocols.protocol import Protocol
from cdwsim.store import seal
from cdwsim.store.blocks import Block, Segment, pieces
from cdwsim.store.files import appears, move, remove


def _tasks_at_once(workers: Workers) -> int:
    """Enough to keep them busy. This bounds the memory of a reduction, however long the sweep."""
    return min(8 * max(workers.threads(), 1), 128)


def _segments(sweep: Protocol, blocks: dict[int, list[Block]]) -> Iterator[Segment]:
    for L, series in blocks.items():
        by_span = {block.span: block for block in series}
        for segment in sweep.segments(L):
            yield [(part, by_span[span]) for part, span in pieces(by_span, segment) if span]


class Jobs:
    def __init__(self, runner: Runner) -> None:
        self._runner, self._plan, self._config = runner, runner.plan, runner.plan.config

    def block(self, name: str) -> None:
        path = f"blocks/{name}"
        block = self._plan.missing.get(path) or self._plan.stored[path]
        with self._runner.job(path, core_seconds([block])) as workers:
            workers.run("block", block, priority=round(1000 * block.seconds))  # long ones first
            appears(self._plan.results.root / path)  # or Snakemake would wait, and hold up all jobs
            self._plan.results.vouch_for(path)

    def _step(self, step: str) -> AbstractContextManager[Workers]:
        return self._runner.job(step, self._plan.steps[step].seconds)

    def _put_in_place(self, step: str, drafts: list[Path]) -> None:
        """A worker only drafts a step's outputs, since it may outlive the run that asked."""
        root = self._plan.results.root
        for draft, output in zip(drafts, self._plan.steps[step].outputs, strict=True):
            appears(draft)
            remove(root / output)
            move(draft, root / output)
        self._plan.steps[step].certify(root)

    def _make(self, step: str, task: str, *arguments: Any, priority: int = URGENT) -> None:
        with self._step(step) as workers:
            self._put_in_place(step, workers.run(task, *arguments, priority=priority))

    def _values_in(self, series: list[Block]) -> float:
        """How many numbers a realization has, by the first of these blocks that is not damaged."""
        for block in series:
            with suppress(seal.DamagedStore):
                return seal.values_per_realization(self._plan.results.root / block.path)
        return 1

    def _summary(self, workers: Workers, sweep: Protocol, blocks: dict[int, list[Block]]) -> bytes:
        """The dataset of one point of a sweep, pickled."""
        if sweep.functions():  # a trial only estimates what decides the segments, and so the bits
            sweep = sweep.storing({L: self._values_in(series) for L, series in blocks.items()})
        # Segments that start in the same block share a task, which reads that block once.
        groups = itertools.groupby(_segments(sweep, blocks), key=lambda segment: segment[0][1].path)
        calls = ((sweep, list(segments)) for _, segments in groups)
        tallies: list[Any] = []
        while batch := list(itertools.islice(calls, _tasks_at_once(workers))):
            if tallies:
                tallies = workers.run("add_up", tallies)
            for sums, faults in workers.run_all("tally", batch):
                tallies += sums
                for fault in faults:
                    say(f"{fault}. It was set aside in damaged/, and recomputed.")
        return bytes(workers.run("summary", sweep, self._config.seed, tallies))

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
        self._make(f"figures/{path}", "figure", *arguments, priority=URGENT if sweeps else -1)

    def checks(self) -> None:
        self._make("checks", "checks", list(self._config.sweeps))

    def report(self) -> None:
        config = self._config
        sweeps = {name: sweep.settings() for name, sweep in config.sweeps.items()}
        settings = {"seed": config.seed, "sweeps": sweeps, "figures": config.figures.model_dump()}
        figures = {path: figure for path, (figure, _) in self._plan.figures.items()}
        self._make("report", "report", settings, figures, self._plan.stale_code())
