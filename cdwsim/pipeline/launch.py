"""The workflow that ships inside the package, run in any folder."""

import gc
import os
import re
import tempfile
from pathlib import Path
from typing import Any

from cdwsim.cluster import fork_server, machine
from cdwsim.config.bundle import BUNDLE, CONFIG_VARIABLE, FOLDER_VARIABLE
from cdwsim.console import outlive_readers
from cdwsim.errors import InputError
from cdwsim.store.files import can_write

_PROFILE_CORES = 256


def _overrides(flags: list[str]) -> tuple[list[Path], dict[str, Any]]:
    """The values of `--configfile` and `--config`, as Snakemake will read them."""
    if not any(flag.startswith(("--config", "-C")) for flag in flags):
        return [], {}
    from snakemake.cli import get_argument_parser, parse_config

    options = get_argument_parser().parse_args(flags)
    for word in options.config or []:
        if not re.match(r"[a-zA-Z_][\w-]*\w=", word):  # Snakemake would answer with a traceback
            cure = "Write seed=7 or 'figures={dpi: 60}', and put targets before --config"
            raise InputError(f"--config: {word!r} is not key=value. {cure}")
    return options.configfile or [], parse_config(options.config)


def prepare_for(config: Path, flags: list[str]) -> list[str]:
    """Drop the fork server if it has no work, and return the flags that the plan needs."""
    from cdwsim.config.file import read_config
    from cdwsim.pipeline.plan import Plan

    files, values = _overrides(flags)
    plan = Plan(read_config(files[0] if files else config, values, peek=True))
    cluster = plan.config.cluster
    if cluster.kind != "local" or not (plan.missing or plan.steps_to_do()):
        fork_server.stop()
    # `cores` caps the jobs in flight. The profile's would starve a larger cluster.
    wanted = max(cluster.workers * 5 // 4, _PROFILE_CORES)
    cores = min(wanted, machine.most_jobs_in_flight(cluster.workers))
    return [] if cores == _PROFILE_CORES else ["--cores", str(cores)]


def run(config: Path, flags: list[str]) -> None:
    """Run Snakemake in this process. It ends the process with its own exit status."""
    gc.disable()  # until the jobs begin: imports make millions of objects and no garbage
    outlive_readers()
    os.environ[CONFIG_VARIABLE] = str(config)
    arguments = ["--snakefile", str(BUNDLE / "Snakefile")]
    arguments += ["--workflow-profile", str(BUNDLE / "profiles/default")]
    with tempfile.TemporaryDirectory(prefix="cdwsim-run-", ignore_cleanup_errors=True) as spare:
        machine.set_environment(Path(spare))
        if not can_write(Path(".snakemake/log")):  # Snakemake keeps notes where it is started
            os.environ[FOLDER_VARIABLE] = str(Path.cwd())
            arguments += ["--directory", spare]
        fork_server.start()  # even before the config is read: its imports are what a run waits for
        try:
            arguments += prepare_for(config, flags)
            from snakemake.cli import main

            main([*arguments, *flags])
        finally:
            fork_server.stop()
            gc.freeze()  # or the exit spends half a second on a last collection
            gc.enable()
