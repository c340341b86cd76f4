"""If this fails, Snakemake has changed what pipeline/snakemake_internals.py relies on."""

import sys

import pytest
import running

from cdwsim.pipeline.snakemake_internals import dated_file, options_from

SNAKEFILE = """
import atexit, pathlib
from cdwsim.pipeline.snakemake_internals import *
options = options_of(workflow)
respell_targets(options, lambda target: [target.replace("typed", "made")])
print("READ", [file.name for file in options.configfile], options.config, options.dryrun)
atexit.register(lambda: print("IDLE", had_nothing_to_do(workflow)))
onstart:
    print("SEEN", *outputs_to_make(workflow), count_producers(workflow, pathlib.Path("made")))
rule:
    output: directory("made")
    shell: "mkdir made"
"""
API = """
from snakemake import api
with api.SnakemakeApi(api.OutputSettings(dryrun=True)) as snakemake:
    settings = api.ConfigSettings(config={"seed": 7})
    snakemake.workflow(api.ResourceSettings(), settings).list_rules()
"""


TWICE = """
import cdwsim, pathlib
from snakemake import api
for says_dry, executor in (True, "dryrun"), (True, "dryrun"), {}:
    with api.SnakemakeApi(api.OutputSettings(dryrun=says_dry)) as snakemake:
        file = pathlib.Path(cdwsim.SNAKEFILE)
        flow = snakemake.workflow(api.ResourceSettings(cores=2), snakefile=file)
        flow.dag(api.DAGSettings(targets=["datasets"])).execute_workflow(executor=executor)
"""


def python(folder, code, **more):
    return running.cdwsim(folder, "-c", code, command=[sys.executable], **more)


def test_what_we_read_of_a_running_workflow_and_of_its_flags(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "a.yaml").write_text("a: 1")
    flags = ["--cores", "1", "--configfile", "a.yaml", "--config", "seed=007"]

    def run(*targets, **more):
        code = f"from cdwsim.pipeline.snakemake_internals import run; run({[*targets, *flags]})"
        return python(tmp_path, code, **more)

    output = run("typed", "--forcerun", "typed", "--until", "typed")
    assert all(text in output for text in ("READ ['a.yaml'] ['seed=007'] False", "SEEN made 1\n"))
    assert dated_file(tmp_path / "made").is_file()
    assert "IDLE False" in output
    assert "IDLE True" in run()
    assert "IDLE False" in run("unknown", status=1)
    assert options_from([*flags, "-n"]).dryrun
    assert "READ [] ['seed=7'] True" in python(tmp_path, API)


@pytest.mark.parametrize("last", [(False, "local"), (True, "local"), (True, "touch")])
def test_through_the_api_dry_runs_work_again_and_again_and_nothing_else_does(tmp_path, last):
    running.configure(tmp_path)
    output = python(tmp_path, TWICE.format(last), status=1)
    assert output.count("This was a dry-run") == 2
    assert "cdwsim: through snakemake.api" in output
    assert not (tmp_path / "results").exists()
