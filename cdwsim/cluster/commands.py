"""The commands of a batch queue, and what their answers mean. It needs no other library."""

import os
import re
import subprocess
from collections.abc import Collection
from typing import NamedTuple

from cdwsim.config.queue_kinds import QueueKind

SECONDS = 120  # a busy queue can take long to answer


class Refusal(Exception):
    """A command of the queue failed. The message is the queue's own."""


class JobId(NamedTuple):
    """This is how the queue knows a job."""

    name: str  # most often a number
    cluster: str | None  # if SLURM's --clusters sent it to another


class Listed(NamedTuple):
    """This is a job as the queue lists it."""

    state: str = ""
    reason: str = ""
    comment: str = ""


def job_named_in(answer: str, kind: QueueKind) -> tuple[JobId, bool] | None:
    """Return the job that the answer to a submission names, and whether it is an array."""
    if not (found := re.search(kind.job_id, answer, re.MULTILINE)):
        return None
    parts = found.groupdict()
    return JobId(parts["id"], parts.get("at")), bool(parts.get("array"))


def environment(kind: QueueKind) -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if not name.startswith(kind.filters)}


def _call(kind: QueueKind, words: list[str]) -> str:
    try:
        done = subprocess.run(
            words,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            env=environment(kind),
            timeout=SECONDS,
            start_new_session=True,  # Ctrl-C must not cut a cancellation short
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise Refusal(str(error)) from None
    if done.returncode:
        said = " ".join(f"{done.stderr} {done.stdout}".split())
        raise Refusal(said or f"{words[0]} exited with status {done.returncode}")
    return done.stdout


def _flags(cluster: str | None) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def cancel(kind: QueueKind, command: list[str], job_ids: Collection[JobId]) -> set[JobId]:
    """Cancel the jobs. Return those for which the command failed, perhaps since they had ended."""
    failed = set()
    for cluster in {job_id.cluster for job_id in job_ids}:
        group = [job_id for job_id in job_ids if job_id.cluster == cluster]
        try:
            _call(kind, [*command, *_flags(cluster), *(job_id.name for job_id in group)])
        except Refusal:
            failed.update(group)
    return failed


def listed_jobs(kind: QueueKind, cluster: str | None) -> dict[JobId, Listed]:
    """List all the jobs of the user's that wait or run. Raise `Refusal` if the queue won't say."""
    if not kind.list_command:
        raise Refusal("this kind of queue is not asked for its jobs")
    answer = _call(kind, [*kind.list_command, *_flags(cluster)])
    rows = (line.strip().split("|", 3) for line in answer.splitlines())
    return {JobId(job.partition("_")[0], cluster): Listed(*rest) for job, *rest in rows}
