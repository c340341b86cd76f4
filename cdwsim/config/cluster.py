"""The config's `cluster` section. It decides where work runs, and never what comes out."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from cdwsim.config.queue_kinds import QUEUE_KINDS
from cdwsim.inputs.validation import Strict, fault
from cdwsim.inputs.values import AnyCase, Whole

MAX_WORKERS = 20_000


def _seconds(value: Any) -> int:
    text = str(value).strip().lower()
    if clock := re.fullmatch(r"(?:(\d{1,3})-)?(\d{1,4}):([0-5]\d):([0-5]\d)", text):
        days, hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if amount := re.fullmatch(r"(\d{1,5}(?:\.\d+)?) ?(s|m|min|h|d)", text):
        return round(float(amount[1]) * {"s": 1, "m": 60, "h": 3600, "d": 86400}[amount[2][0]])
    raise ValueError(f"must be a time such as 12:00:00, 2-00:00:00, 90m or 12h, not {value!r}")


def _memory(value: Any) -> str:
    if not re.fullmatch(r"\d+(\.\d+)? ?[kmgt](i?b)?", str(value).strip().lower()):
        raise ValueError(f"must be a size with a unit, such as 2GB, not {value!r}")
    return str(value).strip()


def _cpu_quotas() -> Iterator[float]:
    """Yield the cores that Linux's control groups grant this process, as in a container."""
    try:
        lines = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in lines):
        own = Path(group.lstrip("/"))
        for level in (own, *own.parents):  # a limit on any group above ours binds us too
            folder = Path("/sys/fs/cgroup", controllers, level)
            for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
                with suppress(OSError, ValueError):  # no such limit, or it reads "max"
                    quota, period = " ".join((folder / n).read_text() for n in names).split()
                    if int(quota) > 0:
                        yield int(quota) / int(period)


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min([cores or 1, *_cpu_quotas()]))


class Cluster(Strict):
    kind: Annotated[
        Literal["local", "address", "slurm", "pbs", "sge", "lsf", "htcondor"], AnyCase
    ] = "local"
    workers: Annotated[Whole, Field(ge=1, le=MAX_WORKERS)] = Field(default_factory=usable_cores)
    address: str | None = None
    # The rest describe one job of a batch queue, under dask-jobqueue's names.
    cores: Annotated[Whole, Field(ge=1, le=1024)] = 1
    memory: Annotated[str, BeforeValidator(_memory)] | None = None
    walltime: Annotated[int, BeforeValidator(_seconds), Field(ge=60)] = 3600
    queue: str | None = None
    account: str | None = None
    interface: str | None = None
    head_interface: str | None = None  # if the head reaches that network by another than the nodes
    job_extra_directives: tuple[str, ...] = ()
    job_script_prologue: tuple[str, ...] = ()

    @property
    def is_queue(self) -> bool:
        return self.kind in QUEUE_KINDS

    @property
    def job_memory(self) -> str:
        return self.memory or f"{2 * self.cores}GB"

    @property
    def most_workers(self) -> int:
        """A queue's workers come in whole jobs."""
        return math.ceil(self.workers / self.cores) * self.cores

    @property
    def lifetime(self) -> int:
        """Return the seconds after which a worker retires, in good time before its job ends."""
        return self.walltime - min(max(self.walltime // 5, 20), 600)

    @property
    def stagger(self) -> int:
        """Lifetimes differ by up to so many seconds, so that not all workers leave at once."""
        return (self.walltime - self.lifetime) // 4

    @property
    def longest_task(self) -> float:
        """Return the most seconds that a task may take.

        A worker that retires drops the task that it is running.
        """
        return self.lifetime - self.stagger if self.is_queue else math.inf

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        for key in sorted(self.model_fields_set - {"kind", "workers"}):
            if key == "address" and self.kind != "address":
                raise fault(key, "needs kind: address")
            if key != "address" and not self.is_queue:
                raise fault(key, "needs a batch queue, such as kind: slurm")
            if self.is_queue and key in QUEUE_KINDS[self.kind].lacks:
                cure = "Remove it, and put what your site needs under job_extra_directives"
                raise fault(key, f"has no effect with kind: {self.kind}. {cure}")
        for directive in self.job_extra_directives:
            if directive.lstrip().startswith("#"):
                cause = f"{directive!r} would be a comment. Leave out its first word"
                raise fault("job_extra_directives", cause)
            if self.kind == "htcondor" and not re.search(r"=|(?i:^queue)", directive):
                raise fault("job_extra_directives", f"{directive!r} must read `key = value`")
            if QUEUE_KINDS[self.kind].asks_for_an_array(directive):
                cure = "Remove it, and set `workers`: cdwsim submits as many jobs as those need"
                raise fault("job_extra_directives", f"{directive!r} asks for a job array. {cure}")
        if self.kind == "address" and not self.address:
            raise fault("address", "is missing; give the scheduler's, such as tls://host:8786")
        return self
