"""`cdwsim.run`: the workflow from Python, in a process of its own so that ours always survives."""

import inspect
import json
import os
import signal
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
import xarray as xr
from tqdm import tqdm

from cdwsim.config.bundle import DEFAULT_CONFIG
from cdwsim.config.file import Config, read_config
from cdwsim.console import BAR, NEWS, PARENT_VARIABLE
from cdwsim.errors import FunctionError, InputError, RunError
from cdwsim.inputs.validation import checked
from cdwsim.store import stores
from cdwsim.store.folder import dataset_path

_STOP_SECONDS = 25  # for a run to cancel its batch jobs


def _name_of(function: Any) -> str:
    """Workers get a function's file, so it must have one."""
    name, module = getattr(function, "__name__", ""), inspect.getmodule(function)
    file = getattr(module, "__file__", None)
    if not file or getattr(module, name, None) is not function:
        raise InputError(
            f"function: {function!r} is not at the top of a file, so the workers cannot have it. "
            "Put it in one (in a notebook, with %%writefile mine.py), and write mine.py:NAME"
        )
    return f"{module.__name__ if module and module.__package__ else file}:{name}"


def _as_data(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(_as_data(key)): _as_data(item) for key, item in value.items()}
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        return [_as_data(item) for item in value]
    if callable(value):
        return _name_of(value)
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise InputError(f"a config holds numbers, texts, lists and dicts, not {value!r}")


def _follow(output: IO[str], progress: bool) -> tuple[list[str], set[str]]:
    """Show what the run says. Return its complaints, and the news that it had for us."""
    complaints, news = [], set()
    with tqdm(total=1.0, bar_format=BAR, smoothing=0, disable=not progress) as bar:
        for line in map(str.rstrip, output):
            line, _, item = line.partition(NEWS)
            if item[:1].isdigit():
                bar.update(float(item) - bar.n)
            news.add(item)
            if line.startswith("cdwsim: ") or " failed: " in line or "Error" in line:
                complaints.append(line.removeprefix("cdwsim: "))
            elif line and progress and not line.startswith(("Using ", "Assuming ", "Building DAG")):
                bar.write(line, file=sys.stderr)
        if not complaints:
            bar.update(1 - bar.n)
    return complaints, news


def run(
    config: str | os.PathLike[str] | Mapping[str, Any] = DEFAULT_CONFIG, *, progress: bool = True
) -> dict[str, xr.Dataset]:
    """Do what `cdwsim run` does with a config's file, or its keys as a dict. Return each dataset.

    An interrupt stops the workers and raises KeyboardInterrupt; finished blocks are kept.
    """
    if os.environ.get(PARENT_VARIABLE):
        cure = 'Put that call under `if __name__ == "__main__":`, or the function in another file'
        raise RunError(f"the file of a sweep's function calls cdwsim.run as it is loaded. {cure}")
    if isinstance(config, Mapping):
        data = _as_data(config)
        wanted, path, text = checked(Config, **data), "/dev/stdin", json.dumps(data)
    elif isinstance(config, str | os.PathLike):
        file = Path(config).expanduser()
        wanted, path, text = read_config(file), str(file.absolute()), ""
    else:
        raise InputError(f"config: must be a path or a dict, not {config!r}")

    with subprocess.Popen(
        [sys.executable, "-m", "cdwsim", "run", path],
        env=os.environ | {PARENT_VARIABLE: str(os.getpid()), "PYTHONIOENCODING": "utf-8"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        start_new_session=True,  # Jupyter interrupts its whole group; we pass the signal on once
    ) as process:
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            with process.stdin:
                process.stdin.write(text)
            complaints, news = _follow(process.stdout, progress)
        except BaseException:
            process.send_signal(signal.SIGINT)
            process.wait(_STOP_SECONDS)
            raise
    if process.returncode:
        kind = FunctionError if FunctionError.__name__ in news else RunError
        raise kind("\n".join(complaints) or f"the run ended with status {process.returncode}")
    return {name: stores.read(wanted.results / dataset_path(name)) for name in wanted.sweeps}
