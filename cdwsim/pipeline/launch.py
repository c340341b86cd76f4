"""The workflow that ships inside the package, run in any folder."""

import os
import tempfile
from pathlib import Path

from cdwsim.cluster import fork_server, machine
from cdwsim.config.bundle import BUNDLE, CONFIG_VARIABLE, FOLDER_VARIABLE
from cdwsim.config.file import read_config
from cdwsim.console import outlive_readers
from cdwsim.pipeline import snakemake_internals as snakemake
from cdwsim.pipeline.plan import Plan
from cdwsim.store.files import can_write

_PROFILE_CORES = 256


def prepare_for(config: Path, flags: list[str]) -> list[str]:
    """Start the workers' imports if there is work, and return the flags that the plan needs."""
    files, overrides, is_dry = snakemake.invocation_from(flags) if flags else ([], {}, False)
    plan = Plan(read_config(files[0] if files else config, overrides, peek=True))
    cluster = plan.config.cluster
    if cluster.kind == "local" and not is_dry and (plan.missing or plan.steps_to_do()):
        fork_server.start()
    # `cores` caps the jobs in flight. The profile's would starve a larger cluster.
    wanted = max(cluster.workers * 5 // 4, _PROFILE_CORES)
    cores = min(wanted, machine.most_jobs_in_flight(cluster.workers))
    return [] if cores == _PROFILE_CORES else ["--cores", str(cores)]


def run(config: Path, flags: list[str]) -> None:
    """Run Snakemake in this process. It ends the process with its own exit status."""
    outlive_readers()
    os.environ[CONFIG_VARIABLE] = str(config)
    arguments = ["--snakefile", str(BUNDLE / "Snakefile")]
    arguments += ["--workflow-profile", str(BUNDLE / "profiles/default")]
    with tempfile.TemporaryDirectory(prefix="cdwsim-run-", ignore_cleanup_errors=True) as spare:
        machine.set_environment(Path(spare))
        if not can_write(Path(".snakemake/log")):  # Snakemake keeps notes where it is started
            os.environ[FOLDER_VARIABLE] = str(Path.cwd())
            arguments += ["--directory", spare]
        snakemake.run([*arguments, *prepare_for(config, flags), *flags])
