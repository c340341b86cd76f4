# config → blocks → datasets → figures, checks and report.
#
# `snakemake` reads config.yaml, and `snakemake --configfile FILE` reads FILE in its place. Every
# rule hands its work to a Dask worker, so a job here is only a thread that waits.

# A Snakefile shares its names with Snakemake, which has a `Workflow` of its own.
from cdwsim.pipeline.workflow import Workflow as CdwsimWorkflow

cdw = CdwsimWorkflow(workflow)
RESULTS = cdw.results


report: "workflow/report/workflow.rst"


include: "workflow/rules/data.smk"
include: "workflow/rules/presentation.smk"


onstart:
    cdw.start(logger)


onsuccess:
    cdw.succeed()


onerror:
    cdw.fail()


rule all:
    """Every figure, the checks and the report."""
    default_target: True
    input:
        cdw.missing_blocks(),
        cdw.outputs(),
