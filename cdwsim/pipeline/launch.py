"""The workflow that ships inside the package, run in any folder."""

import os
import tempfile
from contextlib import chdir
from pathlib import Path

from cdwsim.cluster import fork_server, machine
from cdwsim.config.bundle import BUNDLE, CONFIG_VARIABLE, DEFAULT_CONFIG, FOLDER_VARIABLE, SNAKEFILE
from cdwsim.config.file import read_config
from cdwsim.console import outlive_readers
from cdwsim.pipeline import snakemake_internals
from cdwsim.pipeline.invocation import PLAIN_COMMAND, Command, command_of
from cdwsim.pipeline.plan import Plan
from cdwsim.store.files import can_write

_PROFILE_CORES = 256


def prepare_for(config: Path, command: Command) -> list[str]:
    """Start the workers' imports if there is work, and return the flags that the plan needs."""
    plan = Plan(read_config(config, command.overrides, peek=True))
    plan.trials.hand_on()
    cluster = plan.config.cluster
    if cluster.kind == "local" and not command.looks and plan.steps_to_do():
        fork_server.start()
    # `cores` caps the jobs in flight. The profile's would starve a larger cluster.
    wanted = max(cluster.most_workers * 5 // 4, _PROFILE_CORES)
    cores = min(wanted, machine.most_jobs_in_flight(cluster.most_workers))
    return [] if cores == _PROFILE_CORES else ["--cores", str(cores)]


def _config_from(directory: Path, named: Path | None) -> Path:
    """Return the config's path for a run that --directory sends to another folder.

    With none named, a config.yaml in that folder comes before the one here.
    """
    if not named and (directory / DEFAULT_CONFIG).exists():
        return DEFAULT_CONFIG
    return (named or DEFAULT_CONFIG).absolute()


def run(named: Path | None, flags: list[str]) -> None:
    """Run Snakemake in this process. It ends the process with its own exit status."""
    outlive_readers()
    with tempfile.TemporaryDirectory(prefix="cdwsim-run-", ignore_cleanup_errors=True) as spare:
        machine.set_environment(Path(spare))
        directory, command = None, PLAIN_COMMAND
        # To read a flag takes Snakemake's import, which can otherwise run beside the workers'.
        if any(flag.startswith("-") for flag in flags):
            options = snakemake_internals.options_from(flags)
            directory, command = options.directory and Path(options.directory), command_of(options)
        named = command.config_file or named
        config = named or DEFAULT_CONFIG
        arguments = ["--snakefile", SNAKEFILE, "--workflow-profile", f"{BUNDLE}/profiles/default"]
        if directory:
            config = _config_from(directory, named)
            directory.mkdir(parents=True, exist_ok=True)  # as Snakemake would
        elif not can_write(Path(".snakemake/log")):  # Snakemake keeps notes where it is started
            os.environ[FOLDER_VARIABLE] = str(Path.cwd())
            arguments += ["--directory", spare]
        os.environ[CONFIG_VARIABLE] = str(config)
        with chdir(directory or "."):
            arguments += prepare_for(config, command)
        snakemake_internals.run([*arguments, *flags])
