"""A small process that outlives a run, and cancels whichever of its jobs the run could not.

The queue's answer to each submission goes straight into a file of the canceller's folder, and the
run deletes that file once the job is cancelled. When the run ends, however it ends, the canceller
cancels the jobs in the files that are left, and those of submissions that answer only then.
"""

import json
import os
import select
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from cdwsim.cluster import commands
from cdwsim.cluster.commands import JobId, Refusal
from cdwsim.config.queue_kinds import QUEUE_KINDS, QueueKind

_PATIENCE = 900  # seconds for which it waits for a submission after the run's end
_TRIES = 4  # to cancel a job. Some queues fail the command for a job that has ended.


class Canceller:
    """`comment` marks the run's jobs, since a queue may accept a job and report a failure."""

    def __init__(self, kind: str, cancel: list[str], comment: str) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="cdwsim-jobs-"))
        # It sees the one pipe close with the run, and the other with the last of its submissions.
        (run_ends, self._run), (all_end, self.submissions) = os.pipe(), os.pipe()
        settings = json.dumps([str(self.folder), kind, cancel, comment, run_ends, all_end])
        nowhere = subprocess.DEVNULL
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, settings],
            stdin=nowhere,
            stdout=nowhere,
            stderr=nowhere,
            pass_fds=(run_ends, all_end),
            start_new_session=True,
        )
        os.close(run_ends)
        os.close(all_end)

    def release(self) -> None:
        """Let it do its work, and give it a moment to."""
        os.close(self._run)
        os.close(self.submissions)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(2)


def _marked(kind: QueueKind, comment: str, clusters: set[str | None]) -> set[JobId]:
    found = set()
    for cluster in clusters:
        with suppress(Refusal):
            jobs = commands.listed_jobs(kind, cluster)
            found |= {job_id for job_id, job in jobs.items() if job.comment == comment}
    return found


def _cancel_what_is_left(
    folder: Path, kind: QueueKind, cancel: list[str], comment: str, all_end: int
) -> None:
    tries: dict[JobId, int] = {}
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        is_last = bool(select.select([all_end], [], [], 0.2)[0])
        answers = [file.read_text(errors="replace") for file in folder.glob("*.out")]
        named = [commands.job_named_in(answer, kind) for answer in answers]
        job_ids = {found[0] for found in named if found}
        if is_last and None in named:
            job_ids |= _marked(kind, comment, {None, *(job_id.cluster for job_id in job_ids)})
        due = [job_id for job_id in job_ids if tries.get(job_id, 0) < _TRIES]
        failed = commands.cancel(kind, cancel, due)
        tries |= {t: tries.get(t, 0) + 1 if t in failed else _TRIES for t in due}
        if again := [tries[job_id] for job_id in failed if tries[job_id] < _TRIES]:
            time.sleep(3 ** min(again))
        elif is_last:
            return


def main() -> None:
    folder, kind, cancel, comment, run_ends, all_end = json.loads(sys.argv[1])
    os.read(run_ends, 1)
    try:
        _cancel_what_is_left(Path(folder), QUEUE_KINDS[kind], cancel, comment, all_end)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main()
