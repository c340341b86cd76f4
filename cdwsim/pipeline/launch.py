"""The workflow that ships inside the package, run in any folder."""

import gc
import itertools
import os
import re
from pathlib import Path

from cdwsim.errors import InputError
from cdwsim.pipeline.bundle import BUNDLE
from cdwsim.pipeline.cluster import warm_up
from cdwsim.pipeline.config import read_config
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.workflow import CONFIG_VARIABLE


def _prepare_for(plan: Plan) -> list[str]:
    """Do what need not wait for Snakemake's imports, and return the flags that the plan needs."""
    cluster = plan.config.cluster
    if cluster.kind == "local" and (plan.missing or plan.steps_to_do()):
        warm_up()
    # `cores` caps the jobs in flight, and the profile's would starve a larger cluster.
    return ["--cores", str(cluster.workers * 5 // 4)] if cluster.workers > 200 else []


def _check_overrides(flags: list[str]) -> None:
    """Snakemake answers these mistakes with a traceback."""
    after = itertools.dropwhile(lambda flag: flag not in ("--config", "-C"), flags)
    for word in itertools.takewhile(lambda flag: flag[:1] != "-", list(after)[1:]):
        if not re.match(r"[a-zA-Z_]\w*=", word):
            cure = "Write seed=7 or 'figures={dpi: 60}', and put targets before --config"
            raise InputError(f"--config: {word!r} is not key=value. {cure}")


def run(config: Path, flags: list[str]) -> None:
    """Run Snakemake in this process. It ends the process with its own exit status."""
    _check_overrides(flags)
    gc.disable()  # until the jobs begin: imports make millions of objects and no garbage
    if not os.access(Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("HOME", "")), os.W_OK):
        os.environ["XDG_CACHE_HOME"] = str(Path(".snakemake/cache").absolute())
    os.environ[CONFIG_VARIABLE] = str(config)
    arguments = ["--snakefile", str(BUNDLE / "Snakefile")]
    arguments += ["--workflow-profile", str(BUNDLE / "profiles/default")]
    if not any(flag.startswith(("--config", "-C")) for flag in flags):
        arguments += _prepare_for(Plan(read_config(config)))

    from snakemake.cli import main

    try:
        main([*arguments, *flags])
    finally:
        gc.freeze()  # or the exit spends half a second on a last collection
