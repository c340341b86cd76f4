"""Talking to a batch queue: dask-jobqueue writes a job's script, and we submit, list and cancel it.

dask-jobqueue's own clusters are not used, since they count workers where a queue counts jobs.
"""

import math
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from cdwsim.cluster.jobqueue_internals import commands_of, job_class
from cdwsim.config.cluster import Cluster
from cdwsim.errors import RunError

LOOPBACK = "127.0.0.1"
NO_DASHBOARD: dict[str, Any] = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}

_COMMAND_SECONDS = 120  # a busy queue can take long to answer
# For each kind: dask-jobqueue's name for it, and where its answer to a submission has the job's id.
_KINDS = {
    "slurm": (
        "SLURM",
        r"(?:^Submitted batch job |^)(?P<id>\d+)(?:(?: on cluster |;)(?P<at>\S+))?$",
    ),
    "pbs": ("PBS", r"^(?P<id>\d+(?:\.\S+)?)$"),
    "sge": ("SGE", r"(?:^Your job |^)(?P<id>\d+)(?: |$)"),
    "lsf": ("LSF", r"^Job <(?P<id>\d+)>"),
    "htcondor": ("HTCondor", r"submitted to cluster (?P<id>\d+)"),
}


class Refusal(Exception):
    """A command of the queue failed. The message is the queue's own."""


class Ticket(NamedTuple):
    """How the queue knows a job."""

    id: str
    cluster: str | None  # if SLURM's --clusters sent it to another


def _sge_resources(config: Cluster) -> list[str]:
    """SGE gives a job one slot unless told otherwise, and counts memory by the slot."""
    from dask.utils import parse_bytes

    given, lines = " ".join(config.job_extra_directives), []
    if config.cores > 1 and not re.search(r"(^|\s)-pe\s", given):
        lines.append(f"-pe smp {config.cores}")
    if not re.search(r"\w*mem\w*=|\w_(data|rss)=", given):
        lines.append(
            f"-l mem_free={math.ceil(parse_bytes(config.job_memory) / config.cores / 2**20)}M"
        )
    return lines


def _header_options(config: Cluster) -> dict[str, Any]:
    """The arguments of dask-jobqueue's job that differ from queue to queue."""
    directives = list(config.job_extra_directives)
    if config.kind == "htcondor":  # it has no queues or walltime of its own
        pairs = (directive.partition("=") for directive in directives)
        return {"disk": "1GB", "job_extra_directives": {k.strip(): v.strip() for k, _, v in pairs}}
    minutes, seconds = divmod(config.walltime, 60)
    walltime = "{:02d}:{:02d}:{:02d}".format(*divmod(minutes, 60), seconds)
    if config.kind == "lsf":  # it counts whole minutes
        walltime = "{:02d}:{:02d}".format(*divmod(math.ceil(config.walltime / 60), 60))
    if config.kind == "sge":
        directives += _sge_resources(config)
    return {
        "queue": config.queue,
        "project" if config.kind in ("sge", "lsf") else "account": config.account,
        "walltime": walltime,
        "job_extra_directives": directives,
    }


def _call(words: list[str], script: str = "") -> str:
    try:
        done = subprocess.run(
            words,
            input=script,
            capture_output=True,
            errors="replace",
            timeout=_COMMAND_SECONDS,
            start_new_session=True,  # Ctrl-C must not cut a submission or a cancellation short
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise Refusal(str(error)) from None
    if done.returncode:
        said = " ".join(f"{done.stderr} {done.stdout}".split())
        raise Refusal(said or f"{words[0]} exited with status {done.returncode}")
    return done.stdout


def _by_cluster(tickets: Collection[Ticket]) -> dict[tuple[str, ...], list[Ticket]]:
    """The tickets, under the flags that a command needs to reach them."""
    groups: dict[tuple[str, ...], list[Ticket]] = {}
    for ticket in tickets:
        flags = (f"--clusters={ticket.cluster}",) if ticket.cluster else ()
        groups.setdefault(flags, []).append(ticket)
    return groups


class Queue:
    """Make this in the main thread: dask-jobqueue can be imported nowhere else.

    `folder` is this run's own, on the shared file system, and `logs` takes the jobs' output.
    """

    def __init__(self, config: Cluster, folder: Path, logs: Path) -> None:
        self.config, self.folder, self.logs = config, folder, logs
        try:
            import cryptography  # noqa: F401 (for TLS)

            self._job_class = job_class(_KINDS[config.kind][0])
        except ModuleNotFoundError as error:
            cure = "Install cdwsim with its `cluster` extra"
            raise RunError(f"kind: {config.kind} needs the package {error.name}. {cure}") from None
        self._commands = commands_of(self._job("sample", []))

    def require_commands(self) -> None:
        if not shutil.which(submit := self._commands.submit[0]):
            kind = self.config.kind
            raise RunError(f"kind: {kind} needs the command {submit}, which is not on the PATH")

    def _job(self, name: str, connection: list[str]) -> Any:
        config = self.config
        flags = [
            *connection,
            *("--lifetime", f"{config.lifetime}s", "--lifetime-stagger", f"{config.stagger}s"),
            *("--memory-limit", "0"),  # the queue's limit is enough; Dask's would pause a worker
            *("--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"),
        ]
        farewell = shlex.join(["touch", str(self.folder / f"{name}.ended")])
        return self._job_class(
            scheduler="",
            name=name,
            job_name="cdwsim",
            cores=config.cores,
            processes=config.cores,
            memory=config.job_memory,
            interface=config.interface,
            # -P, or a user's own random.py in the working directory would stand in for Python's.
            python=shlex.join([sys.executable, "-P"]),
            worker_extra_args=[shlex.quote(flag) for flag in flags],
            job_script_prologue=[f"trap {shlex.quote(farewell)} EXIT", *config.job_script_prologue],
            death_timeout=60,
            log_directory=str(self.logs),
            **_header_options(config),
        )

    def script(self, name: str, connection: list[str]) -> str:
        """Of a job whose workers reach the scheduler by these arguments of `dask worker`."""
        script: str = self._job(name, connection).job_script()
        return script.replace(f" {self.logs}/", f" {shlex.quote(str(self.logs))}/")

    def submit(self, name: str, connection: list[str]) -> Ticket:
        script, command = self.script(name, connection), self._commands.submit
        if self._commands.reads_stdin:
            answer = _call(command, script)
        else:
            file = self.folder / f"{name}.sh"
            file.write_text(script, encoding="utf-8", errors="surrogateescape")
            answer = _call([*command, str(file)])
        if not (found := re.search(_KINDS[self.config.kind][1], answer, re.MULTILINE)):
            raise Refusal(f"its answer names no job: {' '.join(answer.split())!r}")
        return Ticket(found["id"], found.groupdict().get("at"))

    def cancel(self, tickets: Collection[Ticket]) -> None:
        for flags, group in _by_cluster(tickets).items():
            try:
                _call([*self._commands.cancel, *flags, *(t.id for t in group)])
            except Refusal:
                continue  # some have ended already; any other ends when it finds no scheduler

    def signed_off(self) -> set[str]:
        """The names of the jobs whose scripts have ended."""
        return {file.stem for file in self.folder.iterdir() if file.suffix == ".ended"}

    def unlisted(self, tickets: Collection[Ticket]) -> set[Ticket]:
        """Those that surely neither wait nor run. Only SLURM is asked."""
        if self.config.kind != "slurm":
            return set()
        gone = set()
        for flags, group in _by_cluster(tickets).items():
            try:
                listed = _call(["squeue", *flags, "--all", "--me", "--noheader", "--format=%i"])
            except Refusal:
                continue
            gone |= {ticket for ticket in group if ticket.id not in listed.split()}
        return gone
