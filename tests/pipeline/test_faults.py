"""After any fault, the same plain command finishes with the same bits."""

import errno
import os
import random
import shutil
import signal
import subprocess
import time

import pytest
import running
import xarray as xr
from running import blocks, configure, contents, finish, group_of, run, start, wait_for

import cdwsim

pytestmark = pytest.mark.slow

SIZES = {64: 300, 32768: 12_000}  # some 6 s of work, in 123 blocks


@pytest.fixture(scope="module")
def undisturbed(shared_run):
    return shared_run("long", SIZES) / "results"


@pytest.fixture
def results(tmp_path):
    configure(tmp_path, SIZES)
    return tmp_path / "results"


def under_way(results):
    process = start(results.parent, "run")
    wait_for(lambda: len(blocks(results)) >= 5)
    return process


def assert_recovers(results, undisturbed):
    """No finished block is computed again."""
    kept = {path: time for path, time in running.births(results).items() if "blocks/" in path}
    run(results.parent)
    assert running.births(results).items() >= kept.items()
    assert contents(results) == contents(undisturbed)
    assert not (results / "damaged").exists()
    assert not (results / "state/scratch").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_the_run_and_all_its_processes(results, undisturbed, number):
    process = under_way(results)
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)  # Ctrl-C hits them all
    wait_for(lambda: not group_of(process), seconds=10)
    assert "interrupted. Finished blocks are kept" in finish(process, 128 + number)
    assert len(blocks(results)) < 123
    assert_recovers(results, undisturbed)


@pytest.mark.parametrize("seconds", [0.5, 1.0, 1.5, 2.0, 2.5])
def test_ctrl_c_while_the_run_starts(results, seconds):
    process = start(results.parent, "run")
    time.sleep(seconds)
    os.killpg(process.pid, signal.SIGINT)
    wait_for(lambda: not group_of(process), seconds=10)
    assert "interrupted" in finish(process, 130)


def test_twenty_sigkills_at_random_moments(results, undisturbed):
    dice = random.Random(0)
    for kill in range(20):
        if (results / "report.html").exists():  # finished early: give it something to lose again
            (results / "report.html").unlink()
            for path in [*blocks(results)[::3], results / "datasets"]:
                shutil.rmtree(path)
        process, stored = start(results.parent, "run"), len(blocks(results))
        if kill % 4 >= 2:  # on a busy machine, the clock alone might never reach the work
            wait_for(lambda p=process, n=stored: p.poll() is not None or len(blocks(results)) > n)
        time.sleep(dice.uniform(0.5, 6) / (6 if kill % 4 >= 2 else 1))
        if process.poll() is None:
            (os.killpg if kill % 2 else os.kill)(process.pid, signal.SIGKILL)
        assert process.wait() in (0, -signal.SIGKILL), process.stdout.read()
        wait_for(lambda process=process: not group_of(process), seconds=30)
    assert_recovers(results, undisturbed)


def test_killed_workers_are_replaced(results, undisturbed):
    process = under_way(results)
    workers = [p for p in group_of(process) if process.pid not in (p.pid, p.ppid())]
    assert len(workers) == 2
    for worker in workers:
        worker.kill()
    finish(process)
    assert contents(results) == contents(undisturbed)


def test_a_second_run_is_refused_and_load_reads_the_first(results, undisturbed):
    process = under_way(results)
    os.killpg(process.pid, signal.SIGSTOP)
    try:
        assert "another run is using" in run(results.parent, status=1)
        so_far = cdwsim.load(results, "t", 32768).compute()
    finally:
        os.killpg(process.pid, signal.SIGCONT)
    finish(process)
    assert contents(results) == contents(undisturbed)
    assert 0 < so_far.sizes["realization"] < so_far.n_planned == 12_000
    whole = cdwsim.load(results, "t", 32768)
    xr.testing.assert_equal(so_far, whole.sel(realization=so_far.realization).compute())


@pytest.fixture
def small_disk(results):
    results.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", results]).returncode:
        pytest.skip("needs the right to mount a tmpfs")
    yield results
    subprocess.run(["umount", "--lazy", results], check=True)


def fill(disk):
    with (disk / "ballast").open("ab", buffering=0) as ballast, pytest.raises(OSError) as error:  # noqa: PT011, PT012
        while True:
            ballast.write(bytes(2**20))
    assert error.value.errno == errno.ENOSPC


def test_a_full_disk_during_a_run_and_before_it(small_disk, undisturbed):
    process = under_way(small_disk)
    fill(small_disk)
    assert "is full. Free some space" in finish(process, 1)
    (small_disk / "state/verified").unlink()  # so that the next run has something to note
    fill(small_disk)
    assert "is free. Free some space" in run(small_disk.parent, status=1)
    assert "is free. Free some space" in running.cdwsim(small_disk.parent, "plan", status=1)
    (small_disk / "ballast").unlink()
    assert_recovers(small_disk, undisturbed)


SABOTAGE = """
import os, cdwsim.pipeline.tasks as tasks
def block(site, wanted, sound=tasks.block):
    if wanted.L == 64 and wanted.span.start == 100:
        {}
    sound(site, wanted)
tasks.block = block
"""


@pytest.mark.parametrize("fault", ["raise MemoryError('no room')", "os.abort()"])
def test_one_block_that_keeps_failing_stops_no_other(results, undisturbed, fault):
    (results.parent / "sabotage.py").write_text(SABOTAGE.format(fault))
    env = {"DASK_DISTRIBUTED__WORKER__PRELOAD": repr([str(results.parent / "sabotage.py")])}
    output = run(results.parent, env=env, status=1)
    assert "1 of the jobs failed, first blocks/flat-toy/engine1/seed2013/L64/000000100-" in output
    assert len(blocks(results)) == 122
    assert "Traceback" in next(results.glob("logs/blocks/**/L64/000000100-*")).read_text()
    assert_recovers(results, undisturbed)
