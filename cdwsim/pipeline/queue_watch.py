"""What Dask's adaptive scaling does not notice: jobs that have ended, or never began."""

import asyncio
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

_LISTINGS = {"slurm": ["squeue", "--all", "--me", "--noheader", "--format=%i"]}
_MOST_FAILURES = 3  # in a row, of jobs that end with no worker


def _queued(kind: str) -> set[str] | None:
    """The user's jobs that wait or run; None if the queue cannot say."""
    try:
        listing = subprocess.run(_LISTINGS[kind], capture_output=True, text=True, check=True)
    except (KeyError, OSError, subprocess.CalledProcessError):
        return None
    return set(listing.stdout.split())


async def watch(cluster: Any, kind: str, logs: Path, fail: Callable[[str], None]) -> None:
    """Strike ended jobs off the cluster's books, so that it submits others in their place."""
    joined, failures = set[str](), 0
    start = next_listing = time.monotonic()
    while failures < _MOST_FAILURES or cluster.scheduler.workers:
        await asyncio.sleep(0.5)
        jobs = {job.job_id: name for name, job in cluster.workers.items() if job.job_id}
        workers = {worker.name for worker in cluster.scheduler.workers.values()}
        names = workers | {name.rpartition("-")[0] for name in workers}  # a job's are <job>-<k>
        working = {job for job, name in jobs.items() if name in names}
        if working - joined:
            failures = 0
        joined |= working

        ended, waiting = jobs.keys() & (joined - working), jobs.keys() - joined
        if waiting and (now := time.monotonic()) >= next_listing:
            next_listing = now + min(2 + (now - start) / 20, 60)  # ever more gently
            if (queued := await asyncio.to_thread(_queued, kind)) is not None:
                ended |= waiting - queued
                failures += len(waiting - queued)
        if ended:
            await cluster.scale_down([jobs[job] for job in ended])
    fail(
        f"job after job ended before its workers joined; see {logs}. "
        "The nodes must see this Python and the results folder at the same paths"
    )
