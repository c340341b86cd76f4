"""The life of a run: its start, its faults and its end."""

import atexit
import errno
import logging
import multiprocessing
import os
import threading
import traceback
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from cdwsim.cluster.fleet import NO_REASON, STARTED
from cdwsim.cluster.machine import allow_open_files
from cdwsim.cluster.remote import CutOff, Site
from cdwsim.cluster.workers import Workers
from cdwsim.config.cluster import Cluster
from cdwsim.console import complain, last_words, say
from cdwsim.errors import FunctionError, RunError
from cdwsim.interrupts import INTERRUPTED, on_interrupt
from cdwsim.pipeline import resources, upkeep
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.watching.heartbeat import Heartbeat, take_folder
from cdwsim.pipeline.watching.progress import Progress
from cdwsim.protocols.registry import release
from cdwsim.report.checks import breakdown, read_checks, score
from cdwsim.store import studies
from cdwsim.store.folder import CHECKS, LOGS, PAPER, REPORT, cannot_write

_PATIENCE_SECONDS = 20
_NO_HOOK = (
    "cdwsim's rules cannot run without its `onstart` hook, which Snakemake skips in a `module` and "
    "replaces by any later one. Use `include:`, and call `cdw.start(logger)` in a hook of your own"
)


class Runner:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.root = plan, plan.results.root
        self.started = False
        self.failed: list[str] = []
        self._reminder = threading.Timer(_PATIENCE_SECONDS, self._mention_an_empty_cluster)
        self._stopping = threading.Lock()
        self._workers: Workers | None = None
        self._progress: Progress | None = None
        self._heartbeat: Heartbeat | None = None
        self._outputs: Container[str] = ()

    @cached_property
    def scratch(self) -> Path:
        return self.plan.results.new_scratch()

    def _news(self) -> dict[str, Any]:
        if not (self._workers and self._progress):
            return {}
        return self._workers.news() | {"seconds_left": self._progress.seconds_left()}

    def _end(self, how: str) -> None:
        """Note how the run ended. One that never started leaves the last run's note as it was."""
        if self._heartbeat and self.started:
            self._heartbeat.end(how)
        elif self._heartbeat:
            self._heartbeat.withdraw()

    def _leave(self, how: str) -> None:
        self._end(how)
        if "scratch" in vars(self):  # it is made on first use
            self.plan.results.clear_scratch(self.scratch)

    def will_make(self, output: str) -> bool:
        return output in self._outputs

    def claim(self, to_delete: bool = False) -> None:
        """Take the results folder, and set aside whatever in it is damaged or was edited.

        Snakemake deletes an output before it makes it again. `to_delete` puts all of them at risk.
        """
        if self._heartbeat:
            return
        plan = self.plan
        take_folder(plan.results)
        self._heartbeat = Heartbeat(self.root, self._news, self.stop)
        atexit.register(self._leave, "it stopped before its work was done")
        on_interrupt(self._interrupted)
        plan.survey()  # again: another run may have ended since
        upkeep.require_free_paths(plan)
        for fault in upkeep.audit(plan):
            say(f"{fault}. It is set aside in damaged/, and will be recomputed.")
        upkeep.require_writable(plan)
        upkeep.clear_leftovers(plan)
        at_risk = plan.steps.values() if to_delete else plan.steps_to_do()
        for line in upkeep.rescue_edited(plan, at_risk):
            say(line)
        upkeep.set_dates_right(plan)

    def _cluster(self) -> Cluster:
        """Return the config's cluster, or one local worker if the work is not worth a queue."""
        cluster = self.plan.config.cluster
        if cluster.is_queue and not self.plan.has_heavy_work():
            return Cluster(workers=1)
        return cluster

    def _announce(self, outputs: Container[str]) -> float:
        """Say what lies ahead, and return its seconds of work."""
        plan = self.plan
        blocks = [block for path, block in (plan.missing | plan.stored).items() if path in outputs]
        steps = [step for step in plan.steps.values() if step.outputs[0] in outputs]
        say(f"To do: {len(blocks)} blocks ({len(plan.stored)} stored), {len(steps)} later steps.")
        say(resources.forecast(plan, blocks, steps))
        return resources.work_seconds(blocks, steps)

    def start(self, outputs: Container[str]) -> None:
        """Start the workers for these outputs, and clear their places."""
        plan, cluster = self.plan, self._cluster()
        self.claim()
        self.started, self._outputs = True, outputs
        seconds = self._announce(outputs)
        resources.require_resources(plan)
        allow_open_files()
        on_interrupt(self._interrupted)  # again, since Snakemake has set a handler of its own
        site = Site(self.root, self.scratch, "cdwsim.pipeline.tasks", release)
        self._workers = Workers(cluster, site, self.stop)
        try:
            for line in upkeep.retire_outdated(plan, outputs):
                say(line)
            upkeep.drop_stale_sums(plan)
            self._note_the_plan()
        except OSError as error:
            self.stop(self._why_fatal("the start", error) or str(error))

        self._progress = Progress(seconds)
        self._reminder.start()

    def _note_the_plan(self) -> None:
        self.plan.trials.keep()
        studies.keep(self.plan.study(), self.root)
        self.plan.results.write_manifest(self.plan.manifest())

    def _mention_an_empty_cluster(self) -> None:
        if not self._workers:
            return
        news = self._workers.news()
        if news["workers"]:
            return
        waiting = news.get("jobs", {}).get("waiting", {})
        reasons = set(waiting.values()) - {STARTED, NO_REASON}
        if reasons:
            say(f"Our jobs wait in the queue: {', '.join(sorted(reasons))}. See `cdwsim status`.")
        else:
            say(
                f"No worker has joined yet; still waiting. Each needs cdwsim, and must see "
                f"{self.root} at that path. Jobs of a batch queue log to {LOGS}/cluster there."
            )

    def _interrupted(self, status: int) -> None:
        if not self._stopping.locked():
            self.stop(INTERRUPTED, status)

    def stop(self, message: str, status: int = 1, kind: str = "") -> NoReturn:
        """End the process now, from any thread. No output is ever half-written."""
        self._stopping.acquire()  # a second thread waits here for the end
        try:
            logging.disable()  # Dask's complaints from here on would only bury the cause
            last_words(message, kind)
            # In a thread, since a signal may have caught this one holding a lock that it needs.
            tidying = threading.Thread(target=self._tidy_up, args=[message], daemon=True)
            tidying.start()
            tidying.join(_PATIENCE_SECONDS)
        finally:
            os._exit(status)

    def _tidy_up(self, message: str) -> None:
        self._end(message)
        for local_worker in multiprocessing.active_children():
            local_worker.kill()
        if self._workers:
            self._workers.cancel_jobs()
        self._leave(message)

    def close(self, succeeded: bool = True) -> None:
        self._reminder.cancel()
        if self._progress:
            self._progress.close()
        self._end("it finished" if succeeded else f"{len(self.failed) or 1} of its jobs failed")
        if self._workers:
            self._workers.close()

    def _why_fatal(self, job: str, error: Exception) -> str | None:
        """Return the cause and the cure, for a fault that every other job would meet as well."""
        if isinstance(error, RunError | FunctionError):
            return str(error)
        if isinstance(error, CutOff):
            return f"{job} again {error}. Raise the walltime or lifetime, or lower block_size."
        match getattr(error, "errno", None):
            case errno.ENOSPC | errno.EDQUOT if isinstance(error, OSError):
                return cannot_write(self.root, error)
            case errno.EMFILE:
                return "too many files are open. Raise `ulimit -n`, or pass `-- --cores 16`."
            case errno.EACCES | errno.EPERM | errno.EROFS if isinstance(error, OSError):
                return cannot_write(error.filename2 or error.filename, error)
        return None

    @contextmanager
    def job(self, name: str, seconds: float) -> Iterator[Workers]:
        """Lend the workers to one job, and count its seconds as progress if it succeeds.

        A fault of the cluster or the disk ends the run. Any other fails this job alone.
        """
        log = self.root / LOGS / f"{name}.log"
        if not (self._workers and self._progress):
            self.stop(_NO_HOOK)
        try:
            log.unlink(missing_ok=True)
            yield self._workers
        except Exception as error:
            cause = self._why_fatal(name, error)
            if cause or self._stopping.locked():
                self.stop(str(cause), kind=type(error).__name__)
            self.failed.append(name)
            complain(f"{name} failed: {type(error).__name__}: {error} (details in {log})")
            log.parent.mkdir(parents=True, exist_ok=True)
            log.write_text(traceback.format_exc(), encoding="utf-8")
            raise
        self._reminder.cancel()
        self._progress.advance(seconds)

    def conclude(self) -> str:
        """Return the last words of a success: the verdicts, and where to look."""
        if self.started:
            self.plan.survey()
        elif self._heartbeat:  # nothing was to be made, but `load` must follow the config too
            with suppress(OSError):  # a full disk leaves the old one
                self._note_the_plan()
        return self._outcome()

    def _outcome(self) -> str:
        folder = self.plan.config.results
        if self.plan.steps_to_do():
            return f"Results are in {folder}."
        rows = read_checks(self.root / CHECKS)
        parts = "paper/, figures/" if (self.root / PAPER).is_dir() else "figures/"
        where = f"Results are in {folder}: open {folder / REPORT}, or see {parts} and datasets/."
        if not rows:
            return f"No checks apply to these sweeps.\n{where}"
        return "\n".join([f"Checks: {score(rows)} ({folder / CHECKS}).", *breakdown(rows), where])
