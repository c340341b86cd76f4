"""The Snakefile's view of a run: its config, its paths and its hooks."""

import atexit
import hashlib
import logging
import os
import sys
from collections.abc import Iterable
from contextlib import chdir, suppress
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from cdwsim.config.bundle import CONFIG_VARIABLE, DEFAULT_CONFIG, FOLDER_VARIABLE
from cdwsim.config.file import read_config
from cdwsim.console import last_words, outlive_readers, say
from cdwsim.errors import InputError, RunError, errors_as_one_line
from cdwsim.interrupts import on_interrupt
from cdwsim.pipeline.jobs import Jobs
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.runner import Runner
from cdwsim.pipeline.snakemake_internals import invocation_of, outputs_to_make
from cdwsim.store.folder import CHECKS, cannot_write, dataset_path
from cdwsim.store.steps import Step


def _pattern_safe(folder: Path) -> Path:
    """Snakemake takes {…} and <…> for placeholders, so such a folder is reached through a link."""
    if not set("{}<>") & set(str(folder)):
        return folder
    link = Path(".snakemake", f"results-{hashlib.sha256(bytes(folder.absolute())).hexdigest()[:8]}")
    link.parent.mkdir(exist_ok=True)
    if not link.is_symlink():
        link.symlink_to(folder.absolute())
    return link


def _search_last(folder: Path) -> None:
    """Snakemake has Python look for modules beside the Snakefile first, before even its own."""
    sys.path.sort(key=lambda entry: Path(entry).absolute() == folder.absolute())


class Workflow:
    """The rules take their folder from `results`, their work from `jobs`, and their inputs here."""

    def __init__(self, snakemake: Any) -> None:
        on_interrupt()
        outlive_readers()
        _search_last(Path(snakemake.basedir))
        self._snakemake, self._home = snakemake, os.environ.get(FOLDER_VARIABLE)
        with errors_as_one_line():
            files, overrides, self._is_dry = invocation_of(snakemake)
            if len(files) > 1:
                raise InputError("give one config file: each is a whole config")
            path = Path(files[0] if files else os.environ.get(CONFIG_VARIABLE, DEFAULT_CONFIG))
            with chdir(self._home or "."):
                self.plan = Plan(read_config(path, overrides))
            self.runner = Runner(self.plan)
            self.jobs = Jobs(self.runner)
            results = self.plan.results
            self.results = _pattern_safe(results.root if self._home else self.plan.config.results)
            if self._is_dry:
                return
            if results.is_read_only():
                if self.plan.missing or self.plan.steps_to_do():
                    raise RunError(cannot_write(results.root))
            elif results.root.exists():
                self.runner.claim()
            atexit.register(self._after_nothing)

    def _inputs(self, paths: Iterable[str]) -> list[str]:
        return [str(self.results / path) for path in paths]

    def _stamp_of(self, step: Step) -> str:
        """A dry run may not remove a stamp that is false, so it asks for one that is not there."""
        pretend = self._is_dry and not step.is_current(self.plan.results.root)
        return f"{step.stamp}.new" if pretend else step.stamp

    def stamp(self, *step: str) -> list[str]:
        return self._inputs([self._stamp_of(self.plan.steps["/".join(step)])])

    def blocks(self, sweep: str | None = None) -> list[str]:
        """Return only the missing blocks.

        A finished block is in no job, so Snakemake cannot delete it.
        """
        return self._inputs(self.plan.missing_of(sweep) if sweep else self.plan.missing)

    def datasets(self, figure: str | None = None) -> list[str]:
        sweeps = self.plan.figures[figure][1] if figure else self.plan.config.sweeps
        return self._inputs(map(dataset_path, sweeps))

    def report_parts(self) -> list[str]:
        return self._inputs([CHECKS, *(f"figures/{path}.png" for path in self.plan.figures)])

    def everything(self, stage: str = "") -> list[str]:
        steps = (step for name, step in self.plan.steps.items() if name.startswith(stage))
        made = (path for step in steps for path in (self._stamp_of(step), *step.outputs))
        # A figure's table is in no rule: it comes with the picture, and the stamp vouches for it.
        ruled = (path for path in made if not fnmatch(path, "figures/*.csv"))
        return self._inputs([*self.plan.missing, *ruled])

    def caption(self, figure: str) -> str:
        return self.plan.figures[figure][0].caption

    def _worth_showing(self, record: logging.LogRecord) -> bool:
        """Let through Snakemake's errors, unless they only repeat a failure that we have
        reported.
        """
        return record.levelno >= logging.ERROR and not self.runner.failed

    def start(self, logger: logging.Logger) -> None:
        logger.addFilter(self._worth_showing)
        outputs = outputs_to_make(self._snakemake)
        with errors_as_one_line():
            if self._home and self.results.is_absolute():
                os.chdir(self._home)  # Snakemake knows its folder by now, and workers need ours
            self.runner.start({path.relative_to(self.results).as_posix() for path in outputs})

    def succeed(self) -> None:
        self.runner.close()
        print(self.runner.summary())

    def fail(self) -> None:
        self.runner.close()
        if failed := self.runner.failed:
            last_words(f"{len(failed)} of the jobs failed, first {failed[0]}. The rest is kept.")

    def _after_nothing(self) -> None:
        """Snakemake calls no hook when it has nothing to do."""
        if not self.runner.started and not self.plan.missing and not self.plan.steps_to_do():
            with suppress(OSError):  # in case it was deleted; a full disk leaves the old one
                self.plan.results.write_manifest(self.plan.manifest())
            say(self.runner.summary())
