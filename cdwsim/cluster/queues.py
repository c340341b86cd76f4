"""Talking to a batch queue: dask-jobqueue writes a job's script, and we submit, list and cancel it.

dask-jobqueue's own clusters are not used, since they count workers where a queue counts jobs.
"""

import shlex
import shutil
import subprocess
import sys
import threading
import uuid
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from cdwsim.cluster import commands
from cdwsim.cluster.canceller import Canceller
from cdwsim.cluster.commands import JobId, Listed, Refusal
from cdwsim.cluster.jobqueue_internals import commands_of, job_class
from cdwsim.cluster.site_settings import SiteSettings
from cdwsim.config.cluster import Cluster
from cdwsim.config.queue_kinds import QUEUE_KINDS, JobRequest
from cdwsim.errors import RunError

LOOPBACK = "127.0.0.1"
NO_DASHBOARD: dict[str, Any] = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}

_COMMAND_SECONDS = commands.SECONDS
# A worker opens an HTTP port that asks for no key. With no routes it does nothing.
_NO_PAGES = "export DASK_DISTRIBUTED__WORKER__HTTP__ROUTES='[]'"


def _request_of(config: Cluster) -> JobRequest:
    from dask.utils import parse_bytes

    sizes = config.cores, parse_bytes(config.job_memory), config.walltime
    comment = f"cdwsim-{uuid.uuid4().hex[:12]}"
    return JobRequest(*sizes, config.queue, config.account, config.job_extra_directives, comment)


class Queue:
    """Make this in the main thread: dask-jobqueue can be imported nowhere else.

    `folder` is this run's own, on the shared file system, and `logs` takes the jobs' output.
    """

    def __init__(self, config: Cluster, folder: Path, logs: Path) -> None:
        self.config, self.folder, self.logs = config, folder, logs
        self.kind, self._request = QUEUE_KINDS[config.kind], _request_of(config)
        self._answers: dict[JobId, Path] = {}  # of the jobs that are not known to be cancelled
        self._canceller: Canceller | None = None
        self._lock, self._closed = threading.Lock(), False
        try:
            self._job_class = job_class(self.kind.jobqueue_name)
        except ModuleNotFoundError as error:
            cure = "Install cdwsim with its `cluster` extra"
            raise RunError(f"kind: {config.kind} needs the package {error.name}. {cure}") from None
        self.site = SiteSettings(config)
        self._add_the_sites_directives()
        self._commands = commands_of(self._job("sample", []))
        # The reason for which a job waits in several queues is that of only one of them.
        self.trusts_reasons = not self.kind.has_several_queues(self._header(), self._environment())

    def _add_the_sites_directives(self) -> None:
        """They go before the user's, unless the header already asks for the same thing."""
        header = self._header()
        added = self.site.directives(
            lambda theirs: any(self.kind.is_replaced(ours, [theirs]) for ours in header)
        )
        self._request = self._request._replace(directives=(*added, *self._request.directives))

    def _header(self) -> list[str]:
        lines, mark = self.script("sample", []).splitlines(), self.kind.mark
        return [line.removeprefix(mark) for line in lines if line.startswith(mark)]

    def _environment(self) -> dict[str, str]:
        """A user's variables yield to the config, but not to the site's directives."""
        request = self._request._replace(directives=self.config.job_extra_directives)
        return self.kind.for_submission(commands.environment(self.kind), request)

    def unused_settings(self, connection: list[str]) -> list[str]:
        """List what the site has set that jobs with this connection do not get."""
        self._job("sample", connection)
        return sorted(self.site.unused)

    def require_commands(self) -> None:
        if not shutil.which(submit := self._commands.submit[0]):
            kind = self.config.kind
            raise RunError(f"kind: {kind} needs the command {submit}, which is not on the PATH")

    def _job(self, name: str, connection: list[str]) -> Any:
        import dask

        config, site = self.config, self.site
        flags = [
            *connection,
            *("--lifetime", f"{config.lifetime}s", "--lifetime-stagger", f"{config.stagger}s"),
            *("--memory-limit", "0"),  # the queue's limit is enough; Dask's would pause a worker
            *("--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"),
        ]
        mark_the_end = shlex.join(["touch", str(self.folder / f"{name}.ended")])
        with dask.config.set(site.for_jobqueue()):
            return self._job_class(
                scheduler="",
                name=name,
                job_name="cdwsim",
                cores=config.cores,
                processes=config.cores,
                memory=config.job_memory,
                interface=config.interface,
                # -P, or a random.py in the working directory would stand in for Python's.
                python=shlex.join([sys.executable, "-P"]),
                worker_extra_args=[*site.worker_arguments(flags), *map(shlex.quote, flags)],
                job_script_prologue=[
                    f"trap {shlex.quote(mark_the_end)} EXIT",
                    *site.list_of("job-script-prologue"),
                    *config.job_script_prologue,
                    _NO_PAGES,
                ],
                death_timeout=site.get("death-timeout") or 60,
                log_directory=str(self.logs),
                **self.kind.header_options(self._request),
            )

    def script(self, name: str, connection: list[str]) -> str:
        """Write a job's script. `connection` has the arguments by which its workers reach us."""
        lines = self._job(name, connection).job_script().splitlines(keepends=True)
        theirs = self._request.directives
        if mark := self.kind.mark:
            header = [k for k, line in enumerate(lines) if line.startswith(mark)]
            for k in header[: len(header) - len(theirs)]:  # the site's and the user's come last
                if self.kind.is_replaced(lines[k].removeprefix(mark), theirs):
                    lines[k] = ""
        script = "".join(lines)
        return script.replace(f" {self.logs}/", f" {shlex.quote(str(self.logs))}/")

    def _begin_submission(self, name: str, script: Path) -> tuple[subprocess.Popen[bytes], Path]:
        """Start the command. Return it, and the file where we and the canceller find its answer."""
        with self._lock:
            if self._closed:
                raise Refusal("the run has ended")
            if not self._canceller:
                comment = self._request.comment
                self._canceller = Canceller(self.config.kind, self._commands.cancel, comment)
            answer = self._canceller.folder / f"{name}-{uuid.uuid4().hex}.out"
            words = self._commands.submit + ([] if self._commands.reads_stdin else [str(script)])
            with (
                script.open() as text,
                answer.open("w") as out,
                answer.with_suffix(".err").open("w") as err,
            ):
                return subprocess.Popen(
                    words,
                    stdin=text,
                    stdout=out,
                    stderr=err,
                    env=self._environment(),
                    pass_fds=[self._canceller.submissions],
                    start_new_session=True,  # Ctrl-C must not cut it short before it names its job
                ), answer

    def submit(self, name: str, connection: list[str]) -> JobId:
        script = self.folder / f"{name}.sh"
        script.write_text(self.script(name, connection), encoding="utf-8", errors="surrogateescape")
        try:
            process, file = self._begin_submission(name, script)
            with suppress(subprocess.TimeoutExpired):
                process.wait(_COMMAND_SECONDS)
            answer, complaint = (
                f.read_text(errors="replace") for f in (file, file.with_suffix(".err"))
            )
        except OSError as error:
            raise Refusal(str(error)) from None
        said, command = " ".join(f"{complaint} {answer}".split()), self._commands.submit[0]
        if process.returncode is None:
            process.terminate()
        if not (found := commands.job_named_in(answer, self.kind)):
            if process.returncode is None:
                raise Refusal(f"{command} gave no answer in time, so we try again. {said}".strip())
            if process.returncode:
                raise Refusal(said or f"{command} exited with status {process.returncode}")
            raise Refusal(f"its answer names no job: {said!r}")
        job_id, is_array = found
        self._answers[job_id] = file
        if is_array:
            self.cancel([job_id])
            raise RunError(
                f"the queue made a job array of our job ({said}). Remove what asks for one"
            )
        return job_id

    def cancel(self, job_ids: Collection[JobId]) -> None:
        """Any for which this fails is left to the canceller."""
        for job_id in set(job_ids) - commands.cancel(self.kind, self._commands.cancel, job_ids):
            if file := self._answers.pop(job_id, None):
                file.unlink(missing_ok=True)

    def close(self, job_ids: Collection[JobId]) -> None:
        """Cancel these jobs, and leave all others to the canceller. Wait for no submission."""
        with self._lock:
            was_open, self._closed = not self._closed, True
        self.cancel(job_ids)
        if self._canceller and was_open:
            self._canceller.release()

    def ended_scripts(self) -> set[str]:
        """Return the names of the jobs whose scripts have ended."""
        return {file.stem for file in self.folder.iterdir() if file.suffix == ".ended"}

    def listing(self, job_ids: Collection[JobId]) -> dict[JobId, Listed | None]:
        """Return how the queue lists each, or None if it surely does not. It may give no answer."""
        found: dict[JobId, Listed | None] = {}
        for cluster in {job_id.cluster for job_id in job_ids}:
            with suppress(Refusal):
                jobs = commands.listed_jobs(self.kind, cluster)
                found |= {t: jobs.get(t) for t in job_ids if t.cluster == cluster}
        return found
