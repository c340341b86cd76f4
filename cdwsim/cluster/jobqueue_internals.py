"""All that we use of dask-jobqueue beyond its documented interface. Its tests watch each part."""

import shlex
import signal
from typing import Any, NamedTuple

from cdwsim.interrupts import holding_ctrl_c


class Commands(NamedTuple):
    submit: list[str]
    cancel: list[str]
    reads_stdin: bool  # LSF looks for a script's header only there


def job_class(queue: str) -> Any:
    """Return the class that writes job scripts for a queue. Call this in the main thread."""
    ours = signal.getsignal(signal.SIGINT)
    with holding_ctrl_c():
        try:
            import dask_jobqueue
        finally:
            signal.signal(signal.SIGINT, ours)  # importing it takes over Ctrl-C
    return getattr(dask_jobqueue, f"{queue}Cluster").job_cls


def default_settings(kind: str) -> dict[str, Any]:
    """Return the section of jobqueue.yaml that holds for a queue if no site has set anything."""
    import dask

    return dict(dask.config.merge(*dask.config.defaults)["jobqueue"][kind])


def commands_of(job: Any) -> Commands:
    submit, cancel = shlex.split(job.submit_command), shlex.split(job.cancel_command)
    return Commands(submit, cancel, bool(getattr(job, "use_stdin", False)))
