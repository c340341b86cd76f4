"""`cdwsim.run`: the workflow from Python, in a process of its own so that ours always survives."""

import copy
import inspect
import json
import math
import os
import signal
import subprocess
import sys
import warnings
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
import xarray as xr
from tqdm import tqdm

from cdwsim.config.bundle import DEFAULT_CONFIG
from cdwsim.config.file import Config, read_config
from cdwsim.console import BAR, NEWS, PARENT_VARIABLE
from cdwsim.errors import FunctionError, InputError, RunError
from cdwsim.inputs.functions.function import Function
from cdwsim.inputs.functions.source import PATH_VARIABLE, own_search_path
from cdwsim.inputs.validation import checked
from cdwsim.pipeline import clean as cleaning
from cdwsim.pipeline.in_memory import require_as_in_its_file
from cdwsim.pipeline.plan import Plan
from cdwsim.store import stores
from cdwsim.store.folder import NOTEBOOK_CONFIG, dataset_path

ConfigOrPath = str | os.PathLike[str] | Mapping[str, Any]
_STOP_SECONDS = 25  # for a run to cancel its batch jobs
_LINES_KEPT = 20  # of its output, to show if it fails and names no cause
_SNAKEMAKES_GREETINGS = ("Using ", "Assuming ", "Building DAG")


def _name_of(function: Any) -> str:
    """Name the function as a config does. Workers get its file, so it must have one."""
    name = getattr(function, "__name__", "")
    module = inspect.getmodule(function)
    file = getattr(module, "__file__", None)
    if not file or getattr(module, name, None) is not function:
        raise InputError(
            f"function: {function!r} is not at the top of a file, so the workers cannot have it. "
            "Put it in one (in a notebook, with %%writefile mine.py), and write mine.py:NAME"
        )
    home = module.__name__ if module and module.__package__ else file
    return f"{home}:{name}"


def _as_data(value: Any, functions: list[Any]) -> Any:
    """Return the value as plain data.

    The callables in it are replaced by their names, and noted.
    """
    if isinstance(value, Mapping):
        data = {}
        for given, item in value.items():
            key = _as_data(given, functions)
            data[str(key) if isinstance(key, list) else key] = _as_data(item, functions)
        return data
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        return [_as_data(item, functions) for item in value]
    if callable(value):
        functions.append(value)
        return _name_of(value)
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise InputError(f"a config holds numbers, texts, lists and dicts, not {value!r}")


def _as_yaml(data: Any) -> str:
    """Return JSON, but for infinity and for keys that are numbers, which JSON does not have."""
    if isinstance(data, dict):
        return "{" + ", ".join(f"{_as_yaml(k)}: {_as_yaml(v)}" for k, v in data.items()) + "}"
    if isinstance(data, list):
        return f"[{', '.join(map(_as_yaml, data))}]"
    if data in (math.inf, -math.inf):
        return ".inf" if data > 0 else "-.inf"
    return json.dumps(data)


def _read(config: ConfigOrPath, functions: list[Any]) -> tuple[Config, Any]:
    """Return the config, and its keys if it was given as a dict."""
    if isinstance(config, Mapping):
        data = _as_data(config, functions)
        return checked(Config, **{str(key): value for key, value in data.items()}), data
    if isinstance(config, str | os.PathLike):
        return read_config(Path(config).expanduser()), None
    raise InputError(f"config: must be a path or a dict, not {config!r}")


def _keep(data: Any, config: Config) -> None:
    """Save a dict as a config that `cdwsim clean` can be given, from any folder."""
    data = copy.deepcopy(data) | {"results": str(config.results.absolute())}
    for keys in data["sweeps"].values():
        for owner in (keys, keys.get("disorder")):
            if isinstance(owner, dict) and "function" in owner:
                function = Function(owner["function"])
                if not function.source.module:
                    owner["function"] = f"{function.source.file}:{function.name}"
    with suppress(OSError):  # the folder may be another user's
        (config.results / NOTEBOOK_CONFIG).write_text(_as_yaml(data) + "\n")


def _follow(output: IO[str], progress: bool) -> tuple[list[dict[str, str]], list[str]]:
    """Show what the run says. Return the faults that it reported, and its last other lines."""
    faults, cautions = [], []
    last_lines: deque[str] = deque(maxlen=_LINES_KEPT)
    with tqdm(total=1.0, bar_format=BAR, smoothing=0, disable=not progress) as bar:
        for line in map(str.rstrip, output):
            line, _, encoded = line.partition(NEWS)
            with suppress(ValueError, TypeError):  # the line has no news
                news = dict(json.loads(encoded))
                bar.update(news.get("progress", bar.n) - bar.n)
                if "fault" in news:
                    faults.append(news)
            if line.startswith("Warning: "):
                cautions.append(line.removeprefix("Warning: "))
            elif line and not line.startswith(_SNAKEMAKES_GREETINGS):
                last_lines.append(line)
                if progress:
                    bar.write(line, file=sys.stderr)
        if not faults:
            bar.update(1 - bar.n)
    for caution in dict.fromkeys(cautions):
        warnings.warn(caution, stacklevel=3)
    return faults, list(last_lines)


def _error_of(status: int, faults: list[dict[str, str]], last_lines: list[str]) -> Exception:
    if not faults:  # it was killed, or failed within Snakemake
        return RunError("\n".join([f"the run ended with status {status}", *last_lines]))
    is_the_users = any(fault.get("kind") in ("FunctionError", "Killed") for fault in faults)
    message = "\n".join(fault["fault"] for fault in faults)
    return FunctionError(message) if is_the_users else RunError(message)


def run(config: ConfigOrPath = DEFAULT_CONFIG, *, progress: bool = True) -> dict[str, xr.Dataset]:
    """Do what `cdwsim run` does, and return the datasets.

    An interrupt stops the workers and raises KeyboardInterrupt. Finished blocks are kept.

    Parameters
    ----------
    config : path or dict
        A config's file, or its keys. In a dict, `function` may be the function itself.
    progress : bool
        Whether to show a progress bar, and what the run says.

    Returns
    -------
    dict of xarray.Dataset
        Each sweep's dataset under its name, along `L` and any keys that were scanned.

    Examples
    --------
    >>> import cdwsim
    >>> sweep = {"protocol": "flat", "realizations": {16: 100}}
    >>> config = {"sweeps": {"mine": sweep}, "figures": {"illustrations": False}}
    >>> datasets = cdwsim.run(config, progress=False)
    >>> datasets["mine"].n_realizations.values
    array([100])
    """
    if os.environ.get(PARENT_VARIABLE):
        cure = 'Put that call under `if __name__ == "__main__":`, or the function in another file'
        raise RunError(f"the file of a sweep's function calls cdwsim.run as it is loaded. {cure}")
    functions: list[Any] = []
    wanted, data = _read(config, functions)
    distinct = {id(function): function for function in functions}
    for function in distinct.values():
        require_as_in_its_file(function, Function(_name_of(function)), wanted)
    path, text = "/dev/stdin", _as_yaml(data)
    if isinstance(config, str | os.PathLike):
        path, text = str(Path(config).expanduser().absolute()), ""

    variables = {
        PARENT_VARIABLE: str(os.getpid()),
        "PYTHONIOENCODING": "utf-8",
        PATH_VARIABLE: os.pathsep.join(own_search_path()),
    }
    with subprocess.Popen(
        [sys.executable, "-m", "cdwsim", "run", path],
        env=os.environ | variables,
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
            faults, last_lines = _follow(process.stdout, progress)
        except BaseException:
            process.send_signal(signal.SIGINT)
            process.wait(_STOP_SECONDS)
            raise
        finally:
            if data:
                _keep(data, wanted)
    if process.returncode:
        raise _error_of(process.returncode, faults, last_lines)
    return {name: stores.read(wanted.results / dataset_path(name)) for name in wanted.by_name()}


def clean(*configs: ConfigOrPath, yes: bool = False, others: bool = False) -> None:
    """List the blocks and old outputs that these configs have made, and no longer need.

    Parameters
    ----------
    *configs : path or dict
        As for `run`. The default is config.yaml.
    yes : bool
        Whether to delete them too.
    others : bool
        Whether to include all that other configs have made in the same results folder.

    Returns
    -------
    None
        The list is printed.

    Examples
    --------
    >>> clean({"sweeps": {"mine": {"protocol": "flat", "realizations": {16: 100}}}})
    There is nothing to clean.
    """
    read = (_read(config, []) for config in configs or [DEFAULT_CONFIG])
    plans = [Plan(config, run_trials=False) for config, _ in read]
    try:
        print(*cleaning.clean(plans, yes, others), sep="\n")
    finally:
        for plan in plans:
            plan.results.unlock()
