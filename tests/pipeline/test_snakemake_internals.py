"""If this fails, Snakemake has changed what pipeline/snakemake_internals.py relies on."""

import sys

import running

from cdwsim.pipeline.snakemake_internals import dated_file, invocation_from

SNAKEFILE = """
from cdwsim.pipeline.snakemake_internals import invocation_of, outputs_to_make
files, overrides, is_dry = invocation_of(workflow)
onstart:
    print("SEEN", [file.name for file in files], overrides, is_dry, *outputs_to_make(workflow))
rule:
    output: directory("made")
    shell: "mkdir made"
"""


def test_what_we_read_of_a_running_workflow_and_of_its_flags(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "a.yaml").write_text("a: 1")
    flags = ["--cores", "1", "--configfile", "a.yaml", "--config", "seed=7"]
    code = f"from cdwsim.pipeline.snakemake_internals import run; run({flags})"
    output = running.cdwsim(tmp_path, "-c", code, command=[sys.executable])
    assert "SEEN ['a.yaml'] {'seed': 7} False made\n" in output
    assert dated_file(tmp_path / "made").is_file()
    files, overrides, is_dry = invocation_from([*flags, "-n"])
    assert (list(map(str, files)), overrides, is_dry) == (["a.yaml"], {"seed": 7}, True)
