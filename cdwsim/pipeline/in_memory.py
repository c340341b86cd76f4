"""Holding a function that `cdwsim.run` is handed against the one that its file makes.

Workers import the file afresh, and so would miss whatever was done to the function in memory.
"""

import os
from collections.abc import Callable
from typing import Any

from cdwsim.config.file import Config
from cdwsim.console import PARENT_VARIABLE
from cdwsim.errors import FunctionError
from cdwsim.inputs.functions.function import Function
from cdwsim.inputs.functions.host import Host
from cdwsim.inputs.functions.state import EMPTY, state_in_its_file, state_of
from cdwsim.protocols.protocol import Protocol


def _caches(function: Function, sweep: Protocol, seed: int) -> set[str]:
    """Return the values that are empty after the import, and that a call then fills."""
    from cdwsim.sweeps.simulation import block_of

    owner = sweep if function is sweep.functions().get("function") else sweep.disorder
    version = getattr(owner, "version", None)
    before = state_in_its_file(function, version)
    block_of(sweep, min(sweep.realizations), seed, range(1))
    after = state_in_its_file(function, version)
    return {name for name in before if before[name] == EMPTY and after.get(name) != EMPTY}


def _first_use(named: Function, config: Config) -> tuple[Function, Protocol] | None:
    """Return the function as a sweep has it, with that sweep. It may be only a parameter."""
    for scan in config.sweeps.values():
        for sweep in scan.points:
            for function in sweep.functions().values():
                if (function.home, function.name) == (named.home, named.name):
                    return function, sweep
    return None


def require_as_in_its_file(given: Callable[..., Any], named: Function, config: Config) -> None:
    """Refuse the function if it uses a value that a fresh import would not give it."""
    ours = state_of(given)
    host = Host({PARENT_VARIABLE: str(os.getpid())})
    try:
        fresh = host.run([named], "as it was imported", state_in_its_file, named)
        differing = {name for name in ours.keys() & fresh if ours[name] != fresh[name]}
        use = _first_use(named, config)
        if use and any(fresh[name] == EMPTY for name in differing):
            differing -= host.run([named], "in its trial", _caches, *use, config.seed)
        elif not differing:
            differing = ours.keys() - fresh
    except (FunctionError, AttributeError):
        return  # the run meets the same fault, and puts it into words
    finally:
        host.close()
    if differing:
        names = ", ".join(sorted(name or str(named) for name in differing))
        raise FunctionError(
            f"{named} is not here as its file has it. The workers import the file afresh, which "
            f"gives another {names} than this session has. Pass values under `parameters`, or "
            "reload the module if you have edited a file"
        )
