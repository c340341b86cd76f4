"""What a Snakemake command may touch. This is decided here alone, however Snakemake was started.

A command *looks*, and then changes nothing in the results folder and takes no lock. Or it *makes*,
and if it succeeds, what it was asked for equals what a run from nothing would give. Or it is
refused, before anything moves. Flags go by their names in Snakemake's parser, and any that is not
listed here leaves the kind of the command as it is.
"""

from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from cdwsim.config.file import read_overrides
from cdwsim.errors import InputError

# With any of these Snakemake runs no job.
LOOKS = (
    *("dryrun", "summary", "detailed_summary", "dag", "rulegraph", "filegraph", "d3dag"),
    *("list_rules", "list_target_rules", "list_untracked", "lint", "print_compilation"),
    *("list_changes", "list_input_changes", "list_params_changes"),
    *("archive", "containerize", "generate_unit_tests"),
    *("unlock", "cleanup_metadata", "cleanup_shadow", "container_cleanup_images"),
    *("list_conda_envs", "conda_cleanup_envs", "conda_create_envs_only"),
)
# These take the outputs as they stand, so they are refused while any is out of date. The first kind
# packs them into a file, and the second keeps a run from making them again.
PACKS = ("report", "reporter", "archive")
SPARES = ("allowed_rules", "consider_ancient")

_USE_CLUSTER = "The jobs here only wait for Dask's workers. Set `cluster` in the config instead"
REFUSED = {
    "touch": "cdwsim goes by checksums, not dates, so it cannot call an output current. "
    "Run without it: only what has changed is computed",
    "all_temp": "it would delete the finished blocks. To free space, use `cdwsim clean`",
    "no_hooks": "the hooks start the workers. Run without it",
    "trust_io_cache": "it would go by files that may have changed since. Run without it",
    "default_storage_provider": "the results must be in a folder. Set `results` in the config",
    "immediate_submit": f"Snakemake submits nothing. {_USE_CLUSTER}",
}


class Command(NamedTuple):
    looks: bool
    deletes: bool  # whether Snakemake is to delete outputs, even current ones
    trusting_flag: str | None  # one that takes the outputs as they stand
    config_file: Path | None  # from --configfile
    overrides: dict[str, Any]  # from --config


PLAIN_COMMAND = Command(False, False, None, None, {})  # that of no flag at all


def _given(options: Namespace, names: Iterable[str]) -> list[str]:
    return [name for name in names if getattr(options, name, None)]


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _require_a_meaning(options: Namespace) -> None:
    """Refuse the flags that cannot mean here what they mean in other workflows."""
    for name in _given(options, REFUSED):
        raise InputError(f"{_flag(name)} cannot be used: {REFUSED[name]}")
    if options.executor not in (None, "local"):
        cause = REFUSED["touch"] if options.executor == "touch" else REFUSED["immediate_submit"]
        raise InputError(f"--executor {options.executor} cannot be used: {cause}")
    for rule in {"block", "blocks"} & set(options.forcerun):
        raise InputError(
            f"--forcerun {rule} cannot be used: a run never computes a finished block again. "
            "`cdwsim verify` replays some, and any that you delete is simulated again"
        )


def command_of(options: Namespace) -> Command:
    """Tell what Snakemake's options ask for, or raise `InputError` if they are refused."""
    packs = [] if options.report_after_run else _given(options, PACKS)
    # For a `run:` rule of the user's, Snakemake may start itself again. Its parent has the lock.
    is_a_job = options.mode.name != "DEFAULT"
    looks = bool(packs or _given(options, LOOKS) or options.executor == "dryrun" or is_a_job)
    if not looks:
        _require_a_meaning(options)
    trusting = packs if looks else _given(options, SPARES)
    files = list(map(Path, options.configfile or []))
    if len(files) > 1:
        raise InputError("give one config file: each is a whole config")
    return Command(
        looks=looks,
        deletes=options.delete_all_output,
        trusting_flag=_flag(trusting[0]) if trusting else None,
        config_file=files[0] if files else None,
        overrides=read_overrides(options.config or []),
    )
