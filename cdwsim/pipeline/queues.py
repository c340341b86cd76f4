"""Workers from a batch queue, through dask-jobqueue."""

import asyncio
import math
import shlex
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cdwsim.errors import RunError
from cdwsim.pipeline.cluster_config import Cluster
from cdwsim.pipeline.queue_watch import watch

LOOPBACK = "127.0.0.1"
NO_DASHBOARD: dict[str, Any] = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}

_CLASSES = {"slurm": "SLURM", "pbs": "PBS", "sge": "SGE", "lsf": "LSF", "htcondor": "HTCondor"}


def queue_options(config: Cluster, scratch: Path, logs: Path) -> dict[str, Any]:
    """The arguments of dask-jobqueue's cluster for this kind of queue."""
    margin = min(max(config.walltime // 5, 20), 600)  # time to start, and to retire in good order
    worker_flags = [
        f"--lifetime {config.walltime - margin}s --lifetime-stagger {margin // 4}s",
        "--memory-limit 0",  # the queue's own limit is enough; Dask's would only pause a worker
        f"--no-dashboard --dashboard-address {LOOPBACK}:0",
    ]
    hours, seconds = divmod(config.walltime, 3600)
    clock = f"{hours:02d}:{seconds // 60:02d}:{seconds % 60:02d}"
    directives = list(config.job_extra_directives)
    options: dict[str, Any] = {
        "job_name": "cdwsim",
        "cores": config.cores,
        "processes": config.cores,
        "memory": config.memory or f"{2 * config.cores}GB",
        "interface": config.interface,
        "job_extra_directives": directives,
        "job_script_prologue": list(config.job_script_prologue),
        "worker_extra_args": worker_flags,
        "death_timeout": 30,
        "log_directory": str(logs),
        "security": True,  # TLS, with keys made for this run
        "shared_temp_directory": str(scratch),
        "scheduler_options": dict(NO_DASHBOARD),
    }
    if config.kind == "htcondor":  # it has no queues or walltime of its own
        pairs = (directive.partition("=") for directive in directives)
        return options | {
            "disk": "1GB",
            "job_extra_directives": {k.strip(): v.strip() for k, _, v in pairs},
        }
    return options | {
        "queue": config.queue,
        "project" if config.kind in ("sge", "lsf") else "account": config.account,
        "walltime": clock[:-3] if config.kind == "lsf" else clock,
    }


def cluster_class(kind: str) -> Any:
    try:
        import cryptography  # noqa: F401 (for TLS)
        import dask_jobqueue
    except ModuleNotFoundError as error:
        cure = "Install cdwsim with its `cluster` extra"
        raise RunError(f"kind: {kind} needs the package {error.name}. {cure}") from None
    return getattr(dask_jobqueue, f"{_CLASSES[kind]}Cluster")


def _job_class(base: Any, paths: list[str], fail: Callable[[str], None]) -> Any:
    """dask-jobqueue's job, which neither quotes paths nor passes on a refusal, made to do both."""

    class Job(base):
        def job_script(self) -> str:
            script: str = super().job_script()
            if self.config_name != "htcondor":  # whose scripts are not for a shell
                for path in paths:
                    script = script.replace(path, shlex.quote(path))
            return script

        async def start(self) -> None:
            try:
                await super().start()
            except RuntimeError as error:
                fail(
                    f"the queue refused a job: {' '.join(str(error).split('stderr:')[-1].split())}"
                )

    return Job


def queue_cluster(config: Cluster, scratch: Path, logs: Path, fail: Callable[[str], None]) -> Any:
    """A cluster that submits jobs as the work needs them, up to `workers` workers in all."""
    make = cluster_class(config.kind)
    if not shutil.which(submit := shlex.split(make.job_cls.submit_command)[0]):
        raise RunError(f"kind: {config.kind} needs the command {submit}, which is not on the PATH")
    job = _job_class(make.job_cls, [sys.executable, str(scratch), str(logs)], fail)
    try:
        cluster = make(job_cls=job, **queue_options(config, scratch, logs))
    except ValueError as error:
        raise RunError(f"cluster: {' '.join(str(error).split())}") from None
    most_jobs = math.ceil(config.workers / config.cores)
    cluster.adapt(maximum_jobs=most_jobs, target_duration="1s", wait_count=20)
    watcher = watch(cluster, config.kind, logs, fail)
    asyncio.run_coroutine_threadsafe(watcher, cluster.loop.asyncio_loop)
    return cluster
