"""All that we use of Snakemake beyond its documented interface. Its tests watch each part."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from cdwsim.errors import InputError


class Invocation(NamedTuple):
    config_files: list[Path]  # from --configfile
    overrides: dict[str, Any]  # from --config
    is_dry: bool


def invocation_of(workflow: Any) -> Invocation:
    """`workflow` is the object of that name in a Snakefile."""
    settings = workflow.config_settings
    return Invocation(list(map(Path, settings.configfiles)), settings.config, workflow.dryrun)


def outputs_to_make(workflow: Any) -> Iterator[Path]:
    return (Path(path) for job in workflow.dag.needrun_jobs() for path in job.output)


def invocation_from(flags: list[str]) -> Invocation:
    """Read the invocation from the flags, before Snakemake runs."""
    from snakemake.cli import get_argument_parser, parse_config

    options = get_argument_parser().parse_args(flags)
    for word in options.config or []:
        if not re.match(r"[a-zA-Z_][\w-]*\w=", word):  # Snakemake would answer with a traceback
            cure = "Write seed=7 or 'figures={dpi: 60}', and put targets before --config"
            raise InputError(f"--config: {word!r} is not key=value. {cure}")
    overrides = parse_config(options.config)
    return Invocation(list(map(Path, options.configfile or [])), overrides, options.dryrun)


def run(arguments: list[str]) -> None:
    """Run the `snakemake` command. It ends with SystemExit."""
    from snakemake.cli import main

    main(arguments)


def dated_file(output: Path) -> Path:
    """Return the file whose date Snakemake takes for that of this output."""
    stamp = output / ".snakemake_timestamp"
    return stamp if stamp.exists() else output
