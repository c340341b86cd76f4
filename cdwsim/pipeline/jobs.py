"""What each rule asks of the workers."""

import threading
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from cdwsim.pipeline import chain
from cdwsim.pipeline.estimate.resources import core_seconds
from cdwsim.pipeline.order import Arrivals, ranks
from cdwsim.pipeline.runner import Runner
from cdwsim.store.files import appears
from cdwsim.store.folder import PAPER


class Jobs:
    def __init__(self, runner: Runner) -> None:
        self._runner, self._plan = runner, runner.plan
        self._lock = threading.Lock()
        self._arrivals: Arrivals | None = None

    @cached_property
    def _ranks(self) -> dict[str, int]:
        return ranks(self._plan.missing.values(), self._plan.config.cluster.workers)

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
                    chain.tallies_of(workers, "tally", [series])

    def _make(self, name: str) -> None:
        step = self._plan.steps[name]
        with self._runner.job(name, step.seconds) as workers:
            chain.make(step, self._plan, workers, self._plan.results.root)

    def reduce(self, name: str) -> None:
        self._make(f"datasets/{name}")

    def figure(self, path: str) -> None:
        self._make(f"figures/{path}")

    def paper_figure(self, name: str) -> None:
        self._make(f"{PAPER}/{name}")

    def checks(self) -> None:
        self._make("checks")

    def report(self) -> None:
        # The page shows the paper's figures, which a copy of older rules has no job for.
        for step in self._plan.steps_to_do():
            if step.name.startswith(f"{PAPER}/") and not self._runner.will_make(step.outputs[0]):
                self._make(step.name)
        self._make("report")
