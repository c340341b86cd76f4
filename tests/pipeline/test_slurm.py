"""`kind: slurm` against a real SLURM."""

import os
import signal
import subprocess

import pytest
import xarray as xr
from reduced import reduced
from running import DATA_ONLY, blocks, configure, dataset, finish, run, start, wait_for

pytestmark = [
    pytest.mark.slurm,
    pytest.mark.skipif("CDWSIM_TEST_SLURM" not in os.environ, reason="run `make test-slurm`"),
]

SLURM = {"kind": "slurm", "workers": 2, "interface": "lo"}
ENDLESS = {"realizations": {131072: 10**6}, "sweep": {"block_size": 500}}


def jobs(states="PENDING,RUNNING,COMPLETING"):
    listing = ["squeue", "--noheader", f"--states={states}", "--format=%i"]
    return set(subprocess.check_output(listing, text=True).split())


def worker_logs(folder):
    return "".join(log.read_text() for log in folder.glob("results/logs/cluster/*"))


@pytest.mark.parametrize("keys", [{}, {"cores": 2, "interface": None}], ids=str)
def test_the_same_bits_over_tls_and_an_empty_queue(tmp_path, keys):
    folder, earlier = tmp_path / "my runs é", jobs("all")
    configure(folder, {64: 300, 32768: 20_000}, cluster=SLURM | keys)
    run(folder)
    wait_for(lambda: not jobs(), seconds=15)
    assert len(jobs("all") - earlier) == (1 if keys else 2)
    assert "Registered to:" in worker_logs(folder)
    assert "tls://" in worker_logs(folder)
    assert "tcp://" not in worker_logs(folder)
    expected = reduced("flat", {64: 300, 32768: 20_000}, 2013)
    xr.testing.assert_equal(dataset(folder / "results"), expected)


def test_little_work_asks_for_few_jobs(tmp_path):
    earlier = jobs("all")
    configure(tmp_path, {64: 100}, cluster=SLURM | {"workers": 100})
    run(tmp_path, *DATA_ONLY)
    assert len(jobs("all") - earlier) == 1


def test_workers_retire_before_their_walltime_and_ctrl_c_empties_the_queue(tmp_path):
    configure(tmp_path, **ENDLESS, cluster=SLURM | {"walltime": "00:01:00"})
    process = start(tmp_path, "run")
    first = wait_for(lambda: len(running := jobs("RUNNING")) == 2 and running)
    wait_for(lambda: len(jobs("RUNNING") - first) == 2)
    done = len(blocks(tmp_path / "results"))
    wait_for(lambda: len(blocks(tmp_path / "results")) > done + 4)
    assert not jobs("TIMEOUT")
    os.killpg(process.pid, signal.SIGINT)
    assert "failed" not in finish(process, 130, timeout=10)
    wait_for(lambda: not jobs(), seconds=15)


def test_the_queue_empties_itself_after_the_run_is_killed(tmp_path):
    configure(tmp_path, **ENDLESS, cluster=SLURM)
    process = start(tmp_path, "run")
    wait_for(lambda: blocks(tmp_path / "results"))
    process.kill()
    finish(process, -signal.SIGKILL)
    wait_for(lambda: not jobs())


def test_a_job_that_the_queue_refuses(tmp_path):
    configure(tmp_path, cluster=SLURM | {"queue": "nowhere"})
    assert "invalid partition" in finish(start(tmp_path, "run"), 1, timeout=30).lower()


def test_jobs_that_die_before_their_workers_join(tmp_path):
    prologue = ["echo no such module >&2", "exit 1"]
    configure(tmp_path, cluster=SLURM | {"job_script_prologue": prologue})
    assert "ended before its workers joined" in finish(start(tmp_path, "run"), 1, timeout=30)
    assert "no such module" in worker_logs(tmp_path)
