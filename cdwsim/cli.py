"""The `cdwsim` command. Each subcommand imports only what it needs."""

import argparse
import atexit
import gc
import re
import shlex
import sys
from pathlib import Path

import cdwsim
from cdwsim.config.bundle import DEFAULT_CONFIG, write_default_config
from cdwsim.console import open_streams, outlive_readers, silence
from cdwsim.errors import InputError, errors_as_one_line
from cdwsim.garbage import seldom_collecting
from cdwsim.interrupts import end_with_parent, on_interrupt


def _init(options: argparse.Namespace) -> None:
    """write the commented config.yaml here; never overwrites"""
    print(f"Wrote {write_default_config()}. Edit it if you like, then: cdwsim run")


def _run(options: argparse.Namespace) -> None:
    """run the workflow; flags after -- go to Snakemake"""
    on_interrupt()
    end_with_parent()
    with seldom_collecting():
        from cdwsim.pipeline import launch

        launch.run(options.config, options.flags)


def _plan(options: argparse.Namespace) -> None:
    """show the blocks done and to do, with estimated time, memory and disk"""
    from cdwsim.config.file import read_config
    from cdwsim.pipeline import resources
    from cdwsim.pipeline.plan import Plan

    plan = Plan(read_config(options.config))
    if options.error is not None:
        from cdwsim.pipeline.precision import realizations_for

        print(realizations_for(plan, options.error))
        return
    print(resources.describe(plan))
    resources.require_resources(plan)


def _status(options: argparse.Namespace) -> None:
    """say whether a run is alive, how far each sweep is, and what its jobs wait for"""
    from cdwsim.pipeline.watching.status import status

    print(status(options.config))


def _preview(options: argparse.Namespace) -> None:
    """make the datasets, figures and report of the blocks so far, in preview/"""
    from cdwsim.config.file import read_config
    from cdwsim.pipeline.plan import Plan
    from cdwsim.pipeline.watching.preview import preview

    print(preview(Plan(read_config(options.config), run_trials=False)))


def _export(options: argparse.Namespace) -> None:
    """write each dataset, and each size's realizations, as a netCDF file to hand on"""
    from cdwsim.config.file import read_config
    from cdwsim.pipeline.export.command import abandon, export
    from cdwsim.pipeline.plan import Plan

    folder = options.to.expanduser()
    on_interrupt(lambda status: abandon(folder, status))
    named = [] if options.config == DEFAULT_CONFIG else [str(options.config)]
    plan = Plan(read_config(options.config), run_trials=False)
    print(export(plan, folder, shlex.join(["cdwsim", "run", *named])))


def _clean(options: argparse.Namespace) -> None:
    """list the blocks and outputs that these configs made and no longer need; --yes deletes them"""
    from cdwsim.config.file import read_config
    from cdwsim.pipeline.clean import clean
    from cdwsim.pipeline.plan import Plan

    plans = [Plan(read_config(path), run_trials=False) for path in options.configs]
    print(*clean(plans, options.yes, options.others), sep="\n")


def _verify(options: argparse.Namespace) -> None:
    """check every store and replay a sample of realizations; exits 1 on a fault"""
    from cdwsim.config.file import read_config
    from cdwsim.pipeline.plan import Plan
    from cdwsim.store.verify import verify

    if options.replay < 0:
        raise InputError(f"--replay: must be 0 or more, not {options.replay}")
    outlive_readers()  # the exit status must tell of a fault, whoever reads on
    plan = Plan(read_config(options.config), run_trials=False)
    configured = {path.rpartition("/")[0]: block.physics for path, block in plan.stored.items()}
    summary, faults = verify(plan.results, configured, options.replay)
    print(*faults, summary, sep="\n")
    if plan.missing:
        print(f"{len(plan.missing)} blocks of this config are not there. A run computes them.")
    sys.exit(1 if faults else 0)


def _evolve(options: argparse.Namespace) -> None:
    """drive your own phases to threshold and print the history as CSV"""
    from cdwsim.inputs.phase_files.reading import read_phases
    from cdwsim.samples.units import in_periods

    if options.column is not None and re.fullmatch(r"\s*(?:-\d+|0*)\s*", options.column):
        raise InputError(f"--column: give a name, or a number from 1 up, not {options.column!r}")
    try:
        values, labels, titles = read_phases(options.file, options.column, options.grid)
        alpha = in_periods(values, labels, titles, options.unit, is_picked=bool(options.column))
        history = cdwsim.evolve(alpha, options.start, options.model, options.lam)
    except InputError as error:
        of_a_flag = str(error).startswith(("start:", "model:", "lam:"))
        raise InputError(f"--{error}" if of_a_flag else f"{options.file}: {error}") from None
    history.to_dataframe().to_csv(sys.stdout, lineterminator="\n")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "cdwsim", description="Kaspar and Mungan's charge-density-wave model."
    )
    parser.add_argument("--version", action="version", version=f"cdwsim {cdwsim.__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    commands = {}
    for action in (_init, _run, _plan, _status, _preview, _export, _verify, _clean, _evolve):
        name, text = action.__name__[1:], action.__doc__
        commands[name] = subparsers.add_parser(name, help=text, description=text)
        commands[name].set_defaults(action=action)
    for name in ("run", "plan", "status", "preview", "export", "verify"):
        commands[name].add_argument(
            "config", nargs="?", type=Path, default=DEFAULT_CONFIG, help="default: config.yaml"
        )
    commands["run"].set_defaults(config=None)  # with --directory, it matters whether one was named
    commands["plan"].add_argument(
        "--error",
        metavar="SHARE",
        help="say instead how many realizations an error such as 1%% needs",
    )
    commands["export"].add_argument(
        "--to", type=Path, required=True, metavar="FOLDER", help="the folder for the files"
    )
    clean = commands["clean"].add_argument
    clean("configs", nargs="*", type=Path, default=[DEFAULT_CONFIG], help="default: config.yaml")
    clean("--yes", action="store_true", help="delete them")
    clean("--others", action="store_true", help="also those of any other config in the folder")
    commands["verify"].add_argument(
        "--replay",
        type=int,
        default=4,
        metavar="N",
        help="blocks of each sweep and L to replay from (default: 4)",
    )
    evolve = commands["evolve"].add_argument
    evolve("file", type=Path, help="the phases, as .npy or as text")
    evolve(
        "--unit",
        type=str.lower,
        choices=["periods", "radians", "degrees"],
        help="what the phases are in (default: what the header says, or else periods)",
    )
    evolve("--column", help="its name, or its number from 1 (default: alpha or phase)")
    evolve("--grid", action="store_true", help="read the text as a lattice, a row on each line")
    evolve("--start", default="threshold", help="threshold (default) or flat")
    evolve("--model", default="toy", help="toy (default) or full")
    evolve("--lam", help="the pinning strength; adds the force F to the table")
    return parser


def main(arguments: list[str] | None = None) -> None:
    open_streams()
    atexit.register(gc.freeze)  # or Python's last search for garbage takes half a second
    words, flags = sys.argv[1:] if arguments is None else arguments, []
    if words[:1] == ["run"] and "--" in words:
        words, flags = words[: words.index("--")], words[words.index("--") + 1 :]
    parser = _parser()
    options, unknown = parser.parse_known_args(words, argparse.Namespace(flags=flags))
    if unknown:
        hint = "; flags for Snakemake go after --" if options.action is _run else ""
        parser.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
    with errors_as_one_line():
        try:
            options.action(options)
            sys.stdout.flush()
        except BrokenPipeError:  # as in `cdwsim evolve FILE | head`
            silence(sys.stdout)
        except KeyboardInterrupt:
            sys.exit(130)
