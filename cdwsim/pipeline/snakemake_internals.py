"""All that we use of Snakemake beyond its documented interface. Its tests watch each part."""

import inspect
import json
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from cdwsim.errors import InputError

_ONLY_DRY = (
    "through snakemake.api cdwsim cannot see what is asked of it, and so allows only a dry run, "
    "with OutputSettings(dryrun=True) and the executor dryrun. Call cdwsim.run, or the command"
)


def options_from(flags: list[str]) -> Namespace:
    """Parse these flags as Snakemake will, but without any profile."""
    from snakemake.cli import get_argument_parser

    return Namespace(**vars(get_argument_parser().parse_args(flags)))


def options_of(workflow: Any) -> Namespace:
    """Return the flags that Snakemake was given, with those from its profiles.

    `workflow` is the object of that name in a Snakefile. While that file is read, it does not yet
    know what it will be asked to do, so the flags come from the function that is reading it. A
    program that calls Snakemake's API has no flags. We can then see only that it wants a dry run.
    """
    from snakemake.cli import args_to_api

    settings = workflow.config_settings
    frame = inspect.currentframe()
    while frame and frame.f_code is not args_to_api.__code__:
        frame = frame.f_back
    if frame:
        options = Namespace(**vars(frame.f_locals["args"]))
    elif not workflow.output_settings.dryrun:
        raise InputError(_ONLY_DRY)
    else:
        options = options_from(["--dry-run"])
        options.config = [f"{k}={json.dumps(v, default=str)}" for k, v in settings.config.items()]
    options.configfile = list(settings.configfiles)  # which --directory has not misplaced
    return options


def require_no_dry_run(options: Namespace) -> None:
    """Refuse, as jobs begin, a program that has announced a dry run and now makes a real one."""
    if options.dryrun:
        raise InputError(_ONLY_DRY)


def respell_targets(options: Namespace, spellings: Callable[[str], Iterable[str]]) -> None:
    """Replace each file or rule that the command line asks for. Snakemake shares these lists."""
    for targets in (options.targets, options.forcerun, options.until):
        respelled = {new for target in targets for new in spellings(target)}
        targets.clear()
        if isinstance(targets, list):
            targets.extend(respelled)
        else:
            targets.update(respelled)


def count_producers(workflow: Any, path: Path) -> int:
    """Count the rules that have an output whose pattern fits this path."""
    return sum(rule.is_producer(str(path)) for rule in workflow.rules)


def outputs_to_make(workflow: Any) -> Iterator[Path]:
    return (Path(path) for job in workflow.dag.needrun_jobs() for path in job.output)


def had_nothing_to_do(workflow: Any) -> bool:
    """Tell whether Snakemake understood the targets, and found no job to run for them."""
    return workflow.scheduler is not None and not len(workflow.dag)


def run(arguments: list[str]) -> None:
    """Run the `snakemake` command. It ends with SystemExit."""
    from snakemake.cli import main

    main(arguments)


def dated_file(output: Path) -> Path:
    """Return the file whose date Snakemake takes for that of this output."""
    marker = output / ".snakemake_timestamp"
    return marker if marker.exists() else output
