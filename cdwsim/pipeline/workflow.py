"""The Snakefile's view of a run: its config, its paths and its hooks."""

import atexit
import hashlib
import logging
import os
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import chdir
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from cdwsim.config.bundle import BUNDLE, CONFIG_VARIABLE, DEFAULT_CONFIG, FOLDER_VARIABLE
from cdwsim.config.file import read_config
from cdwsim.console import last_words, outlive_readers, say
from cdwsim.errors import InputError, RunError, errors_as_one_line
from cdwsim.figures.catalog import caption_in
from cdwsim.inputs.validation import suggestion
from cdwsim.interrupts import on_interrupt
from cdwsim.pipeline import snakemake_internals as internals
from cdwsim.pipeline import upkeep
from cdwsim.pipeline.invocation import command_of
from cdwsim.pipeline.jobs import Jobs
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.runner import Runner
from cdwsim.pipeline.targets import spellings
from cdwsim.store.folder import cannot_write
from cdwsim.store.steps import Step

_CENTURY_SECONDS = 3e9


def _pattern_safe(folder: Path) -> Path:
    """Return the folder, or a link to it if Snakemake would take its {…} or <…> for a wildcard."""
    if not set("{}<>") & set(str(folder)):
        return folder
    digest = hashlib.sha256(bytes(folder.absolute())).hexdigest()[:8]
    link = Path(".snakemake", f"results-{digest}")
    link.parent.mkdir(exist_ok=True)
    if not link.is_symlink():
        link.symlink_to(folder.absolute())
    return link


def _search_last(*folders: Path) -> None:
    """Have Python look for modules in these folders last. Snakemake has put them first."""
    last = {folder.absolute() for folder in folders}
    sys.path.sort(key=lambda entry: Path(entry).absolute() in last)


@dataclass(frozen=True)
class _Caption:
    """A figure's caption, which is read from its PNG only when Snakemake makes a text of it.

    Snakemake takes a rule's params before the figure is drawn.
    """

    png: Path
    declared: str

    def __str__(self) -> str:
        return caption_in(self.png) or self.declared


class Workflow:
    """The rules take their folder from `results`, their work from `jobs`, and their inputs here."""

    def __init__(self, snakemake: Any) -> None:
        on_interrupt()
        outlive_readers()
        _search_last(Path(snakemake.basedir), BUNDLE)
        self._snakemake = snakemake
        # Where the command was typed, if Snakemake could not write there and was sent elsewhere:
        self._home = os.environ.get(FOLDER_VARIABLE)
        with errors_as_one_line():
            self._options = internals.options_of(snakemake)
            self._command = command = command_of(self._options)
            path = command.config_file or Path(os.environ.get(CONFIG_VARIABLE, DEFAULT_CONFIG))
            with chdir(self._home or "."):
                self.plan = plan = Plan(read_config(path, command.overrides))
            self.runner = Runner(plan)
            self.jobs = Jobs(self.runner)
            self.results = _pattern_safe(plan.results.root if self._home else plan.config.results)
            if command.trusting_flag:
                self._require_nothing_outdated(command.trusting_flag)
            if command.looks:
                self._look()
            else:
                self._prepare_to_make()
            home = Path(self._home or ".")
            internals.respell_targets(
                self._options, lambda target: spellings(target, home, plan, self.results)
            )

    def _require_nothing_outdated(self, flag: str) -> None:
        outputs = (output for step in self.plan.steps_to_do() for output in step.outputs)
        for output in outputs:
            if (self.plan.results.root / output).exists():
                cause = f"{flag} takes the outputs as they stand, and {output} is out of date"
                raise InputError(f"{cause}. Run without it first")

    def _look(self) -> None:
        if self._options.dryrun:
            for fault in self.plan.results.damage(upkeep.stores_of(self.plan)).values():
                say(f"{fault}. A run would set it aside, and recompute it.")

    def _prepare_to_make(self) -> None:
        if not self.plan.results.is_read_only():
            self.runner.claim(self._command.deletes)
        elif self.plan.steps_to_do():
            raise RunError(cannot_write(self.plan.results.root))
        atexit.register(self._after_nothing)

    def _as_the_rules_spell(self, paths: Iterable[str]) -> list[str]:
        return [str(self.results / path) for path in paths]

    @cached_property
    def _newest(self) -> str:
        """Return a file that is newer than every output. A look keeps it out of the results."""
        if not self._command.looks:
            with errors_as_one_line():
                file = upkeep.newest_file(self.plan, self.runner.scratch)
            return str(self.results / file.relative_to(self.plan.results.root))
        self._spare = tempfile.TemporaryDirectory(prefix="cdwsim-")  # it lasts as long as we do
        file = Path(self._spare.name, upkeep.NEWEST)
        file.touch()
        future = time.time() + _CENTURY_SECONDS
        os.utime(file, (future, future))
        return str(file)

    def _refuse(self, output: str) -> NoReturn:
        known = [path for step in self.plan.steps.values() for path in step.outputs]
        hint = suggestion(output, known) if not output.startswith("blocks/") else ""
        self.runner.stop(f"this config does not make {output} in {self.results}. {hint}".strip())

    def _step(self, *parts: str) -> Step:
        """Return the step whose name has these parts. A mistyped target may name none."""
        name = "/".join(parts)
        if name not in self.plan.steps:
            output = f"{name}.zarr" if name.startswith("datasets/") else f"{name}.png"
            paths = (self.results / output, (self.results / output).with_suffix(".pdf"))
            if max(internals.count_producers(self._snakemake, path) for path in paths) <= 1:
                self._refuse(output)
            raise LookupError(f"{name} is left to another rule")
        return self.plan.steps[name]

    def stamp(self, *parts: str) -> list[str]:
        """Return the input that makes Snakemake run this step, or none if the step is current."""
        return [self._newest] if self._step(*parts) in self.plan.steps_to_do() else []

    def inputs(self, *parts: str) -> list[str]:
        """Return what this step is made from, without the blocks that are finished.

        A finished block is thus in no job, so Snakemake cannot delete it.
        """
        paths = self._step(*parts).inputs
        return self._as_the_rules_spell(path for path in paths if path not in self.plan.stored)

    def missing_blocks(self) -> list[str]:
        return self._as_the_rules_spell(self.plan.missing)

    def outputs(self, stage: str = "") -> list[str]:
        """Return the outputs of all the later steps, or of one stage such as "datasets"."""
        steps = [step for step in self.plan.steps.values() if step.name.startswith(stage)]
        return self._as_the_rules_spell(output for step in steps for output in step.outputs)

    def caption(self, *parts: str) -> _Caption:
        path = "/".join(parts)
        figure, _ = self.plan.pictures[path]
        return _Caption(self.plan.results.root / f"{path}.png", figure.caption)

    def _worth_showing(self, record: logging.LogRecord) -> bool:
        """Let through Snakemake's errors, unless we have reported the failure ourselves."""
        return record.levelno >= logging.ERROR and not self.runner.failed

    def _our_outputs(self) -> set[str]:
        """Return those of the outputs that Snakemake is about to make which are not the user's."""
        paths = internals.outputs_to_make(self._snakemake)
        in_results = [path for path in paths if self.results in path.parents]
        inside = {path.relative_to(self.results).as_posix() for path in in_results}
        ours = {*self.plan.missing, *self.plan.stored}
        ours.update(output for step in self.plan.steps.values() for output in step.outputs)
        for output in sorted(inside - ours):
            if fnmatch(output, "blocks/*.zarr"):
                self._refuse(output)
        return inside & ours

    def start(self, logger: logging.Logger) -> None:
        with errors_as_one_line():
            internals.require_no_dry_run(self._options)
        outputs = self._our_outputs()
        if not outputs:
            return
        logger.addFilter(self._worth_showing)
        with errors_as_one_line():
            if not self._options.force_use_threads:
                raise InputError(
                    "cdwsim's rules need --force-use-threads, which is in its profile. Start your "
                    "workflow with `cdwsim run -- --snakefile FILE`, or add that flag"
                )
            if self._home and self.results.is_absolute():
                os.chdir(self._home)  # Snakemake knows its folder by now, and workers need ours
            self.runner.start(outputs)

    def succeed(self) -> None:
        self.runner.close()
        print(self.runner.conclude())

    def fail(self) -> None:
        self.runner.close(succeeded=False)
        if failed := self.runner.failed:
            last_words(f"{len(failed)} of the jobs failed, first {failed[0]}. The rest is kept.")

    def _after_nothing(self) -> None:
        """Say the last words if Snakemake had nothing to do, since it then calls no hook."""
        if internals.had_nothing_to_do(self._snakemake):
            say(self.runner.conclude())
