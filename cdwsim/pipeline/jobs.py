"""What each rule asks of the workers."""

import threading
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from cdwsim.pipeline import later_steps
from cdwsim.pipeline.order import Arrivals, ranks
from cdwsim.pipeline.resources import core_seconds
from cdwsim.pipeline.runner import Runner
from cdwsim.store.files import appears


class Jobs:
    def __init__(self, runner: Runner) -> None:
        self._runner, self._plan = runner, runner.plan
        self._lock = threading.Lock()
        self._arrivals: Arrivals | None = None

    @cached_property
    def _ranks(self) -> dict[str, int]:
        return ranks(self._plan.missing.values(), self._plan.config.cluster.most_workers)

    def priority(self, name: str) -> int:
        """Return a block's priority. Each is below that of the later steps, which is 0."""
        return -1 - self._ranks.get(f"blocks/{name}", 0)

    def block(self, name: str) -> None:
        """Simulate a block, and sum the segments that it completes."""
        path = f"blocks/{name}"
        block = self._plan.missing.get(path) or self._plan.stored[path]
        with self._lock:
            if self._arrivals is None:
                self._arrivals = Arrivals(self._plan, self._runner.will_make)
            arrivals = self._arrivals
        with self._runner.job(path, core_seconds([block])) as workers:
            wanted = replace(block, to_sum=arrivals.within(path))
            workers.run("block", wanted, priority=self.priority(name))
            appears(self._plan.results.root / path)  # or Snakemake would wait, and hold up all jobs
            self._plan.results.vouch_for(path)
            for summation in arrivals.completed_by(path):
                with suppress(ValueError):  # the reduction meets the same fault, and reports it
                    later_steps.tallies_of(workers, "tally", [summation])

    def make(self, *parts: str) -> None:
        """Make the later step whose name has these parts, such as "datasets" and a sweep."""
        step = self._plan.steps["/".join(parts)]
        with self._runner.job(step.name, step.seconds) as workers:
            later_steps.make(step, self._plan, workers, self._plan.results.root)
