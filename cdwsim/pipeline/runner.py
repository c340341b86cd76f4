"""The life of a run: what Snakemake's hooks and rules call."""

import errno
import itertools
import multiprocessing
import os
import resource
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from cdwsim.errors import RunError
from cdwsim.pipeline import estimate
from cdwsim.pipeline.blocks import Block, pieces
from cdwsim.pipeline.cluster import Workers, warm_up
from cdwsim.pipeline.cluster_config import Cluster
from cdwsim.pipeline.folder import CHECKS, LOGS, REPORT, remove
from cdwsim.pipeline.plan import FORMATS, Plan
from cdwsim.pipeline.progress import Progress, say
from cdwsim.pipeline.report_checks import failures, read_checks, score

_SEGMENTS_AT_ONCE = 128  # bounds the memory of a reduction, however long the sweep
_BEFORE_BLOCKS = 1e12  # a priority: later steps run as soon as they can
_PATIENCE_SECONDS = 20


class Runner:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.root = plan, plan.results.root
        self.started = False
        self.failed: list[str] = []
        self._stopping = threading.Lock()
        self._workers: Workers | None = None

    def claim(self) -> None:
        """Lock the results folder, and set aside what is damaged in it."""
        self.plan.results.lock()
        self.plan.results.clear_scratch()
        self.plan.survey()  # again: another run may have ended since
        for fault in self.plan.audit():
            say(f"{fault}. It is set aside in damaged/, and will be recomputed.")

    def _cluster(self) -> Cluster:
        """Figures alone are not worth a wait in a batch queue."""
        cluster, steps = self.plan.config.cluster, self.plan.steps_to_do()
        heavy = self.plan.missing or any(step.name.startswith("datasets/") for step in steps)
        return Cluster(workers=1) if cluster.is_queue and not heavy else cluster

    def start(self) -> None:
        """Snakemake calls this only if there is work."""
        plan, cluster = self.plan, self._cluster()
        self.started = True
        plan.results.lock()
        estimate.require_disk(plan)
        if cluster.kind == "local":
            kinds = {sweep.kind.module for sweep in plan.config.sweeps.values()}
            warm_up([f"cdwsim.protocols.{module}" for module in sorted(kinds)])
        most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]  # each job's thread opens a few
        resource.setrlimit(
            resource.RLIMIT_NOFILE,
            (min(most_files, 2**20) if most_files > 0 else 10240, most_files),
        )

        self._scratch = plan.results.new_scratch()
        self._workers = Workers(cluster, self._scratch, self.root / LOGS / "cluster")
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if (
                signal.getsignal(number) != signal.SIG_IGN or number != signal.SIGHUP
            ):  # as under nohup
                signal.signal(number, self._interrupted)
        plan.retire_outdated()
        plan.results.write_manifest(plan.manifest())

        steps = plan.steps_to_do()
        say(
            f"{len(plan.missing)} blocks to compute ({len(plan.stored)} stored), then {len(steps)} later steps."
        )
        seconds = estimate.core_seconds(plan.missing.values()) + sum(step.seconds for step in steps)
        self._progress = Progress(seconds)
        self._reminder = threading.Timer(_PATIENCE_SECONDS, self._mention_an_empty_cluster)
        self._reminder.daemon = True
        self._reminder.start()

    def _mention_an_empty_cluster(self) -> None:
        if self._workers and not self._workers.any_joined():
            say(
                f"No worker has joined yet; still waiting. Queued jobs log to {self.root / LOGS / 'cluster'}."
            )

    def _interrupted(self, number: int, frame: Any) -> None:
        if not self._stopping.locked():
            self.stop("interrupted. Finished blocks are kept: run again to go on.", 128 + number)

    def stop(self, message: str, status: int = 1) -> NoReturn:
        """End the process now, from any thread. Nothing is half-written, so nothing has to finish."""
        self._stopping.acquire()  # a second thread waits here for the end
        try:
            say(f"cdwsim: {message}")
            if children := multiprocessing.active_children():
                for child in children:
                    child.kill()
            elif self._workers:
                self._workers.close()
            self.plan.results.clear_scratch()
        finally:
            sys.stderr.flush()
            os._exit(status)

    def close(self) -> None:
        self._reminder.cancel()
        self._progress.close()
        if self._workers:
            self._workers.close()
        self.plan.results.clear_scratch()

    @contextmanager
    def _job(self, name: str, seconds: float) -> Iterator[Workers]:
        """A fault of the cluster or the disk ends the run. Any other fails this job alone."""
        log = self.root / LOGS / f"{name}.log"
        assert self._workers
        try:
            log.unlink(missing_ok=True)
            yield self._workers
        except Exception as error:
            if isinstance(error, RunError) or self._stopping.locked():
                self.stop(str(error))
            if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                self.stop(
                    f"the disk of {self.root} is full. Finished blocks are kept: free some space and run again."
                )
            self.failed.append(name)
            say(f"{name} failed: {type(error).__name__}: {error} (details in {log})")
            log.parent.mkdir(parents=True, exist_ok=True)
            log.write_text(traceback.format_exc(), encoding="utf-8")
            raise
        self._progress.advance(seconds)

    def block(self, path: str) -> None:
        block = self.plan.missing.get(path) or self.plan.stored[path]
        with self._job(path, estimate.core_seconds([block])) as workers:
            workers.run("block", self.root, self._scratch, block, priority=block.seconds)
            self.plan.results.vouch_for(path)

    @contextmanager
    def _step(self, name: str) -> Iterator[Workers]:
        with self._job(name, self.plan.steps[name].seconds) as workers:
            yield workers

    def _make(self, workers: Workers, name: str, task: str, *arguments: Any) -> None:
        """Have a worker draft a step's outputs. Only the run that holds the lock puts them in place."""
        drafts: list[Path] = workers.run(task, *arguments, priority=_BEFORE_BLOCKS)
        for draft, output in zip(drafts, self.plan.steps[name].outputs, strict=True):
            (self.root / output).parent.mkdir(parents=True, exist_ok=True)
            remove(self.root / output)
            draft.rename(self.root / output)

    def _segments(self, name: str) -> Iterator[tuple[int, list[tuple[range, Block]]]]:
        for L, blocks in self.plan.blocks[name].items():
            by_span = {block.span: block for block in blocks}
            for segment in self.plan.config.sweeps[name].segments(L):
                yield L, [(part, by_span[span]) for part, span in pieces(by_span, segment) if span]

    def reduce(self, name: str) -> None:
        sweep, step, segments = (
            self.plan.config.sweeps[name],
            f"datasets/{name}",
            self._segments(name),
        )
        tallies: list[tuple[int, bytes]] = []
        with self._step(step) as workers:
            while batch := list(itertools.islice(segments, _SEGMENTS_AT_ONCE)):
                if tallies:
                    tallies = workers.run("add_up", tallies, priority=_BEFORE_BLOCKS)
                calls = [(self.root, self._scratch, sweep, parts) for _, parts in batch]
                answers = workers.run_all("tally", calls, _BEFORE_BLOCKS)
                for (L, _), (sums, faults) in zip(batch, answers, strict=True):
                    tallies.append((L, sums))
                    for fault in faults:
                        say(f"{fault}. It was set aside in damaged/, and recomputed.")
            self._make(
                workers, step, "dataset", self._scratch, sweep, self.plan.config.seed, tallies
            )

    def figure(self, path: str) -> None:
        (figure, sweeps), config = self.plan.figures[path], self.plan.config
        arguments = (figure.drawer, sweeps, config.seed, config.figures.dpi, FORMATS)
        with self._step(f"figures/{path}") as workers:
            self._make(workers, f"figures/{path}", "figure", self.root, self._scratch, *arguments)

    def checks(self) -> None:
        with self._step("checks") as workers:
            self._make(
                workers, "checks", "checks", self.root, self._scratch, list(self.plan.config.sweeps)
            )

    def report(self) -> None:
        config = self.plan.config
        sweeps = {name: sweep.settings() for name, sweep in config.sweeps.items()}
        settings = {"seed": config.seed, "sweeps": sweeps, "figures": config.figures.model_dump()}
        figures = {path: figure for path, (figure, _) in self.plan.figures.items()}
        with self._step("report") as workers:
            self._make(workers, "report", "report", self.root, self._scratch, settings, figures)

    def summary(self) -> str:
        """The last words of a run: the verdicts, and where the results are."""
        folder = self.plan.config.results
        if self.plan.steps_to_do():
            return f"Results are in {folder}."
        rows = read_checks(self.root / CHECKS)
        where = f"Results are in {folder}: open {folder / REPORT}, or see figures/ and datasets/."
        return "\n".join([f"Checks: {score(rows)} ({folder / CHECKS}).", *failures(rows), where])
