"""Workers from a batch queue, through dask-jobqueue."""

import math
import shlex
import shutil
from pathlib import Path
from typing import Any

from cdwsim.errors import RunError
from cdwsim.pipeline.cluster_config import Cluster

LOOPBACK = "127.0.0.1"
NO_DASHBOARD = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}

_CLASSES = {"slurm": "SLURM", "pbs": "PBS", "sge": "SGE", "lsf": "LSF", "htcondor": "HTCondor"}


def queue_options(config: Cluster, scratch: Path, logs: Path) -> dict[str, Any]:
    """The arguments of dask-jobqueue's cluster for this kind of queue."""
    margin = min(max(config.walltime // 5, 20), 600)  # time to start, and to retire in good order
    lifetime = [
        "--lifetime",
        f"{config.walltime - margin}s",
        "--lifetime-stagger",
        f"{margin // 4}s",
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
        "worker_extra_args": [*lifetime, "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"],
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


def queue_cluster(config: Cluster, scratch: Path, logs: Path) -> Any:
    """A cluster that submits jobs as the work needs them, up to `workers` workers in all."""
    make = cluster_class(config.kind)
    if not shutil.which(submit := shlex.split(make.job_cls.submit_command)[0]):
        raise RunError(f"kind: {config.kind} needs the command {submit}, which is not on the PATH")
    try:
        cluster = make(**queue_options(config, scratch, logs))
    except ValueError as error:
        raise RunError(f"cluster: {' '.join(str(error).split())}") from None
    cluster.adapt(maximum_jobs=math.ceil(config.workers / config.cores), wait_count=20)
    return cluster
