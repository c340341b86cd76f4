"""`kind: slurm` against a real SLURM."""

import os
import shutil
import signal
import subprocess

import pytest
import xarray as xr
import yaml
from reduced import reduced
from running import (
    DATA_ONLY,
    ROOT,
    blocks,
    cdwsim,
    configure,
    dataset,
    finish,
    run,
    start,
    wait_for,
)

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


SLOW_BLOCK = """
import time, cdwsim.pipeline.tasks as tasks
def block(site, wanted, sound=tasks.block):
    with open({tries!r}, "a") as tries:
        print(wanted.span.start, file=tries)
    time.sleep({seconds!r}.get(wanted.span.start, 1))
    sound(site, wanted)
if tasks.block.__module__ == tasks.__name__:  # Dask runs this file twice
    tasks.block = block
"""


def run_with_slow_blocks(folder, seconds, status=0):
    """The output, and the first realization of each block that a worker began."""
    (folder / "slow.py").write_text(SLOW_BLOCK.format(tries=str(folder / "tries"), seconds=seconds))
    env = {"DASK_DISTRIBUTED__WORKER__PRELOAD": repr([str(folder / "slow.py")])}
    output = run(folder, "--", "blocks", env=env, status=status)
    return output, sorted(map(int, (folder / "tries").read_text().split()))


def test_jobs_that_wait_keep_their_place_and_a_long_last_block_its_job(tmp_path):
    """The node holds two of these three jobs, so the third waits until an idle one is let go."""
    keys, earlier = (
        {"cores": 2, "workers": 6, "job_extra_directives": ["--begin=now+30"]},
        jobs("all"),
    )
    configure(tmp_path, {64: 1200}, cluster=SLURM | keys)
    assert run_with_slow_blocks(tmp_path, {1100: 45})[1] == list(range(0, 1200, 100))
    assert len(jobs("all") - earlier) == 3
    assert len(list(tmp_path.glob("results/logs/cluster/*.err"))) == 3
    wait_for(lambda: not jobs(), seconds=15)


def test_fewer_blocks_than_workers(tmp_path):
    earlier = jobs("all")
    configure(tmp_path, {64: 300}, cluster=SLURM | {"cores": 2, "workers": 16})
    assert run_with_slow_blocks(tmp_path, {0: 28, 100: 28, 200: 28})[1] == [0, 100, 200]
    assert len(jobs("all") - earlier) == 2


def test_a_block_that_keeps_being_cut_off(tmp_path):
    configure(tmp_path, {64: 200}, cluster=SLURM | {"workers": 1, "walltime": "1m"})
    output, _ = run_with_slow_blocks(tmp_path, {100: 999}, status=1)
    assert "000000199.zarr again was cut off" in output.splitlines()[-1]
    wait_for(lambda: not jobs(), seconds=15)


def test_the_shipped_example_scaled_down(tmp_path):
    config = yaml.safe_load((ROOT / "workflow/configs/cluster.yaml").read_text())
    config["cluster"] |= {"cores": 4, "workers": 8, "memory": "8GB"}
    for sweep in config["sweeps"].values():
        sweep["realizations"] = {4: 64, 8: 64} if "dim" in sweep else sweep["realizations"]
    sizes = dict.fromkeys(config["sweeps"]["threshold"]["realizations"], 20_000)
    config["sweeps"]["threshold"]["realizations"] = sizes
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    assert " 0 failed" in run(tmp_path)
    data = dataset(tmp_path / "results/cluster", "threshold")
    xr.testing.assert_equal(data, reduced("threshold", sizes, 2013))
    wait_for(lambda: not jobs(), seconds=15)


def test_waiting_jobs_are_seen_through_the_users_filters_and_shown_with_their_reason(tmp_path):
    filters = {"SQUEUE_PARTITION": "short", "SCANCEL_PARTITION": "short"}
    configure(tmp_path, cluster=SLURM | {"job_extra_directives": ["--begin=now+600"]})
    process = start(tmp_path, "run", env=filters)
    waiting = wait_for(lambda: len(found := jobs("PENDING")) == 2 and found)
    line = next(line for line in process.stdout if "wait" in line)
    assert "Our jobs wait in the queue: BeginTime" in line
    status = cdwsim(tmp_path, "status")
    assert f"0 running, 2 waiting\n  BeginTime: {', '.join(sorted(waiting, key=int))}" in status
    assert jobs() == waiting
    process.terminate()
    finish(process, 143, timeout=20)
    wait_for(lambda: not jobs(), seconds=5)


def test_a_requeued_job_does_not_outlive_the_run(tmp_path):
    configure(tmp_path, **ENDLESS, cluster=SLURM | {"workers": 1})
    process = start(tmp_path, "run")
    wait_for(lambda: blocks(tmp_path / "results"))
    (first,) = jobs()
    subprocess.check_call(["scontrol", "requeue", first])
    wait_for(lambda: jobs("RUNNING") - {first})
    done = len(blocks(tmp_path / "results"))
    wait_for(lambda: len(blocks(tmp_path / "results")) > done)
    os.killpg(process.pid, signal.SIGINT)
    finish(process, 130, timeout=20)
    wait_for(lambda: not jobs(), seconds=15)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGUSR1, signal.SIGKILL])
def test_no_job_is_left_when_a_run_ends_during_a_slow_submission(tmp_path, number):
    slow = tmp_path / "bin/sbatch"
    slow.parent.mkdir()
    wait = f"[ -e once ] && touch twice && sleep 5; touch once; {shutil.which('sbatch')}"
    # It has read the script before it stalls, as sbatch has when the controller is slow.
    slow.write_text(f'#!/bin/sh\ncp "$1" job\n{wait} job; [ -e twice ] && touch answered; exit 0\n')
    slow.chmod(0o755)
    configure(tmp_path, cluster=SLURM | {"job_extra_directives": ["--begin=now+600"]})
    earlier, process = (
        jobs("all"),
        start(tmp_path, "run", env={"PATH": f"{slow.parent}:{os.environ['PATH']}"}),
    )
    wait_for((tmp_path / "twice").exists)
    process.send_signal(number)
    finish(process, 130 if number == signal.SIGINT else -number, timeout=20)
    wait_for((tmp_path / "answered").exists)
    wait_for(lambda: not jobs(), seconds=15)
    assert len(jobs("all") - earlier) == 2


def test_a_job_that_can_never_start_ends_the_run_with_the_queues_reason(tmp_path):
    configure(tmp_path, cluster=SLURM | {"queue": "short"})
    assert "PartitionTimeLimit" in finish(start(tmp_path, "run"), 1, timeout=90).splitlines()[-1]
    wait_for(lambda: not jobs(), seconds=5)


def test_memory_by_the_core(tmp_path):
    configure(tmp_path, cluster=SLURM | {"job_extra_directives": ["--mem-per-cpu=1G"]})
    run(tmp_path, "--", "blocks")
    assert len(blocks(tmp_path / "results")) == 3
    wait_for(lambda: not jobs(), seconds=15)
