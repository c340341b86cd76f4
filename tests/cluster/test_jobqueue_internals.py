"""If one of these fails, dask-jobqueue has changed what cluster/jobqueue_internals.py relies on."""

import subprocess
import sys

import pytest

from cdwsim.cluster.jobqueue_internals import commands_of, job_class


@pytest.mark.parametrize(
    ("queue", "commands"),
    [("SLURM", (["sbatch"], ["scancel"], False)), ("LSF", (["bsub"], ["bkill"], True))],
)
def test_a_job_can_be_made_with_no_cluster_and_knows_its_commands(queue, commands):
    job = job_class(queue)(scheduler="tcp://127.0.0.1:1", name="j", cores=1, memory="1GB")
    assert "tcp://127.0.0.1:1 --name j" in job.job_script()
    assert commands_of(job) == commands


def test_ctrl_c_stays_ours():
    code = (
        "from cdwsim.cluster.jobqueue_internals import job_class; import signal; job_class('PBS')"
    )
    code += "; assert signal.getsignal(signal.SIGINT) is signal.default_int_handler"
    ready = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    assert subprocess.run([sys.executable, "-c", ready + code]).returncode == 0
