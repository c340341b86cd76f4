"""A run in this process: a real one's plan, runner and tasks, without Snakemake or Dask.

It takes a tenth of the time, and so tests what an edit reruns. Each kind has a real run beside it.
"""

import io
from contextlib import chdir, redirect_stderr
from pathlib import Path
from unittest import mock

from cdwsim.config.file import read_config
from cdwsim.errors import RunError
from cdwsim.inputs.functions.host import close_hosts
from cdwsim.pipeline import runner
from cdwsim.pipeline.jobs import Jobs
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.watching.preview import ThisProcess


class Workers(ThisProcess):
    def run(self, task, *arguments, priority=0):
        return self.run_all(task, [arguments])[0]

    def news(self):
        return {}

    def close(self):
        close_hosts()


class Runner(runner.Runner):
    def stop(self, message, *_, **__):
        raise RunError(message)


def run_here(folder, stage="", config="config.yaml"):
    """Make the missing blocks, and the steps of one stage or of all. Return what the run says."""
    own_process = {"on_interrupt": mock.DEFAULT, "atexit": mock.DEFAULT}
    with (
        chdir(folder),
        redirect_stderr(io.StringIO()) as said,
        mock.patch.multiple(runner, Workers=lambda _, site, __: Workers(site), **own_process),
    ):
        plan = Plan(read_config(Path(config)))
        run = Runner(plan)
        try:
            run.claim()
            _make(run, [step for step in plan.steps_to_do() if step.name.startswith(stage)])
            conclusion = run.conclude()
        finally:
            run.close()
            run._leave("it finished")
            plan.results.unlock()
    return said.getvalue() + conclusion


def _make(run, steps):
    missing, jobs = list(run.plan.missing), Jobs(run)
    if not (missing or steps):
        return
    run.start({*missing, *(output for step in steps for output in step.outputs)})
    for path in missing:
        jobs.block(path.removeprefix("blocks/"))
    for step in steps:
        jobs.make(step.name)
