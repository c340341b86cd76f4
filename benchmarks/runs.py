"""`cdwsim run`, timed from outside."""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import psutil
import yaml

from cdwsim.config.bundle import BUNDLE, DEFAULT_CONFIG
from cdwsim.config.file import read_config

REPEATS = 3


class Run(NamedTuple):
    seconds: float
    largest_mb: float  # the peak memory of the largest process; Linux only
    total_mb: float  # the sum of every process's peak


def default_config(scale: int = 1) -> dict[str, Any]:
    """The shipped config on two workers, with so many times its realizations."""
    sweeps = {
        name: sweep.settings()
        | {"realizations": {L: scale * n for L, n in sweep.realizations.items()}}
        for name, sweep in read_config(BUNDLE / DEFAULT_CONFIG).sweeps.items()
    }
    return {"sweeps": sweeps, "cluster": {"workers": 2}}


@contextlib.contextmanager
def folder_with(config: dict[str, Any]) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / DEFAULT_CONFIG).write_text(yaml.safe_dump(config))
        yield Path(name)


def run(folder: Path, *flags: str, cold: bool = False, with_memory: bool = False) -> Run:
    """A cold run also has to compile its kernels. Watching the memory takes some of a core."""
    env = os.environ | ({"NUMBA_CACHE_DIR": str(folder / "kernels")} if cold else {})
    command, began, peaks = [Path(sys.executable).with_name("cdwsim"), "run"], time.time(), {}
    pipes: Any = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    process = psutil.Popen([*command, *flags], cwd=folder, env=env, **pipes)
    while process.returncode is None:
        try:
            output = process.communicate(timeout=0.5 if with_memory else None)[0]
        except subprocess.TimeoutExpired:
            with contextlib.suppress(psutil.Error, OSError):
                for member in (process, *process.children(recursive=True)):
                    status = Path(f"/proc/{member.pid}/status").read_text()
                    for kb in re.findall(r"VmHWM:\s*(\d+)", status):
                        peaks[member.pid] = int(kb) * 1024 / 1e6
    if process.returncode:
        sys.exit(output)
    return Run(time.time() - began, max(peaks.values(), default=0), sum(peaks.values()))
