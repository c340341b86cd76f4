"""A run's jobs in a batch queue: how many to ask for, and when to let one go.

Everything is decided for whole jobs. One that waits keeps its place until the run ends, and one
that runs is cancelled only after all of its workers have been idle for a while.
"""

import itertools
import math
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cdwsim.cluster.commands import JobId, Listed, Refusal
from cdwsim.cluster.queues import Queue
from cdwsim.console import say
from cdwsim.errors import RunError

IDLE_SECONDS = 20
_ROUND_SECONDS = 5  # for which one call of `tend` goes on submitting
ABSENT_SECONDS = 60  # for a worker that crashed to be started again within its job
MOST_FAILED_STARTS = 3  # jobs in a row that end before any of their workers has joined
# A run with no job gives up after so many seconds of refusals: the first figure until the queue has
# accepted a job, and the second from then on.
FIRST_PATIENCE, PATIENCE = 12, 900
STARTED, NO_REASON = "started, but no worker has joined yet", "no reason given"
HOPELESS_SECONDS = 10  # for which all jobs must wait for a hopeless reason before the run gives up


@dataclass
class Job:
    job_id: JobId
    last_present: float | None = None  # when it last had a worker; None until one joins
    last_busy: float = 0
    listed: Listed = Listed()  # noqa: RUF009 (it is a tuple)


def occupancy(dask_scheduler: Any) -> dict[str, bool]:
    """Tell, on Dask's scheduler, for each job that has workers, whether any of them has a task."""
    busy: dict[str, bool] = {}
    for worker in dask_scheduler.workers.values():
        job = str(worker.name).partition("-")[0]  # a job's workers are <job> or <job>-<k>
        busy[job] = busy.get(job, False) or bool(worker.processing)
    return busy


class Fleet:
    """Call `tend` now and then, and `close` at the end."""

    def __init__(
        self, queue: Queue, connection: list[str], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._queue, self._connection, self._clock = queue, connection, clock
        self._jobs: dict[str, Job] = {}
        self._names = (f"cdwsim{number}" for number in itertools.count())
        self._closed = False
        self._start = self._next_listing = self._next_try = clock()
        self._failed_starts = 0
        self._refused_since: float | None = None
        self._patience = FIRST_PATIENCE
        self._refusal, self._refusal_told = "", False
        self._hopeless_since: float | None = None

    def tend(self, n_tasks: int, joined: dict[str, bool]) -> None:
        """Fit the jobs to so many unfinished tasks, given the `occupancy` of those that joined."""
        config, now = self._queue.config, self._clock()
        wanted = math.ceil(min(n_tasks, config.workers) / config.cores)
        for name in joined.keys() & self._jobs.keys():
            job = self._jobs[name]
            if job.last_present is None:
                self._failed_starts, job.last_busy, job.listed = 0, now, Listed()
            job.last_present = now
            if joined[name]:
                job.last_busy = now

        self._drop_ended({name: job for name, job in self._jobs.items() if name not in joined})
        if self._failed_starts >= MOST_FAILED_STARTS and not joined:
            raise RunError(
                f"job after job ended before its workers joined; see {self._queue.logs}. "
                "The nodes must see this Python and the results folder at the same paths"
            )
        self._stop_if_no_job_can_start()
        running = [name for name in self._jobs if name in joined]
        idle = [name for name in running if now - self._jobs[name].last_busy > IDLE_SECONDS]
        surplus = len(running) - max(wanted, 1)  # one job always stays
        self._cancel(idle[: max(surplus, 0)])
        # A large fleet is submitted in several rounds, so that the jobs' state stays fresh.
        while len(self._jobs) < wanted and self._next_try <= self._clock() < now + _ROUND_SECONDS:
            self._submit()

    def waiting(self) -> dict[str, str]:
        """Return the ids of the jobs that have had no worker yet, each with the queue's reason."""
        jobs = [job for job in list(self._jobs.values()) if job.last_present is None]
        return {job.job_id.name: self._reason(job.listed) for job in jobs}

    def _reason(self, listed: Listed) -> str:
        if listed.state in self._queue.kind.started:
            return STARTED
        return listed.reason if listed.reason not in ("", "None") else NO_REASON

    def news(self) -> dict[str, Any]:
        """Return what `cdwsim status` shows of the jobs."""
        waiting = self.waiting()
        return {
            "running": len(self._jobs) - len(waiting),
            "waiting": waiting,
            "refusal": self._refusal,
        }

    def _stop_if_no_job_can_start(self) -> None:
        reasons = [job.listed.reason for job in list(self._jobs.values())]
        are_hopeless = all(re.match(self._queue.kind.hopeless, reason) for reason in reasons)
        if not (reasons and are_hopeless and self._queue.trusts_reasons):
            self._hopeless_since = None
        elif self._hopeless_since is None:
            self._hopeless_since = self._clock()
        elif self._clock() - self._hopeless_since > HOPELESS_SECONDS:
            raise RunError(
                f"the queue can never start our jobs, and gives the reason {reasons[0]}. "
                "Fit the walltime, cores, memory, queue and account under `cluster` to its limits"
            )

    def _pause(self) -> float:
        """Return the seconds between two questions to the queue.

        The longer the run, the less it hurries.
        """
        return min(2 + (self._clock() - self._start) / 20, 60)

    def _cancel(self, names: list[str]) -> None:
        self._queue.cancel([job.job_id for name in names if (job := self._jobs.pop(name, None))])

    def _drop_ended(self, absent: dict[str, Job]) -> None:
        """Strike off those of the jobs with no worker that will not get one."""
        if not absent:
            return
        now, ended = self._clock(), self._queue.ended_scripts() & absent.keys()
        if now >= self._next_listing:
            self._next_listing = now + self._pause()
            listing = self._queue.listing([job.job_id for job in absent.values()])
            for name, job in absent.items():
                listed = listing.get(job.job_id, job.listed)  # as before, if there was no answer
                if listed is None:
                    ended.add(name)
                elif re.match(self._queue.kind.held, listed.reason):
                    say(f"Job {job.job_id.name} is held for good, and is replaced: {listed.reason}")
                    ended.add(name)
                else:
                    job.listed = listed
        # Each is cancelled all the same: a queue may put a job that it has stopped back in line.
        self._cancel(sorted(ended))
        for name, job in absent.items():
            if name in ended:
                if job.last_present is None:
                    self._failed_starts += 1
                    self._next_try = now + min(2**self._failed_starts - 2, 300)  # 0, 2, 6, … s
            elif job.last_present is not None and now - job.last_present > ABSENT_SECONDS:
                self._cancel([name])

    def _submit(self) -> None:
        if self._closed:
            self._next_try = math.inf
            return
        try:
            name = next(self._names)
            self._jobs[name] = Job(self._queue.submit(name, self._connection))
            self._refused_since, self._refusal, self._patience = None, "", PATIENCE
        except Refusal as refusal:
            self._wait_out(str(refusal))

    def _wait_out(self, refusal: str) -> None:
        """Try again later, unless the run has no job and little hope of one."""
        now, self._refusal = self._clock(), refusal
        hopeful = bool(self._jobs or self._queue.kind.is_temporary(refusal))
        if hopeful or self._refused_since is None:
            self._refused_since = now
        if now - self._refused_since > self._patience:
            raise RunError(f"the queue refused a job: {refusal}")
        self._next_try = now + self._pause()
        if hopeful and not self._refusal_told:
            self._refusal_told = True
            say(f"The queue takes no further job for now, so the run will keep asking: {refusal}")

    def close(self) -> None:
        """Cancel all jobs. Call it from any thread, even while `tend` waits for a submission."""
        jobs, self._jobs, self._closed = self._jobs, {}, True
        self._queue.close([job.job_id for job in list(jobs.values())])
