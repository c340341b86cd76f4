"""`status` and `preview`, beside a live run and after a stopped one, and the order of the work."""

import json
import os
import shutil
import signal
import time

import pytest
import running
import xarray as xr
from reduced import reduced
from running import blocks, configure, dataset, finish, run, start, wait_for

import cdwsim
from cdwsim.config.file import read_config
from cdwsim.pipeline.order import ranks
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.watching.heartbeat import Heartbeat, last_run, take_folder
from cdwsim.store.folder import Results

# It holds back the block that has realization 350 of L = 8, until it is told to go on.
GATED = f"""
import os, time
open("loaded", "a").close()
def f(alpha):
    while alpha[0] == {float(cdwsim.phases(8, 2013, 350)[0])} and not os.path.exists("go"):
        time.sleep(0.05)
    return {{"y": alpha.std()}}
"""


def status(folder):
    return " ".join(running.cdwsim(folder, "status").split())


@pytest.mark.slow
def test_beside_a_live_run_and_after_its_death(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(GATED)
    own = {"protocol": "measure", "function": "mine.py:f", "realizations": {8: 600, 16: 200}}
    configure(tmp_path, sweep=own)
    results = tmp_path / "results"
    assert "none has left a trace" in status(tmp_path)
    assert "nothing to preview" in running.cdwsim(tmp_path, "preview", status=1)
    assert not results.exists()

    process = start(tmp_path, "run")
    try:
        wait_for(lambda: len(blocks(results)) == 7)
        wait_for(lambda: "Time left: about" in status(tmp_path))
        (tmp_path / "loaded").unlink()
        said = status(tmp_path)
        assert f"A run is alive on {os.uname().nodename} (process {process.pid})" in said
        assert "Workers: 2" in said
        assert said.endswith("t 8 500 600 83% 300 t 16 200 200 100% 200")
        copy = shutil.copytree(
            tmp_path, tmp_path.with_name("copy"), ignore=shutil.ignore_patterns("scratch", "*.new")
        )
        assert "is a copy" in status(copy)
        (copy / "results/state/run.json").unlink()  # now it is the same folder, by another mount
        (copy / "results/state/run.json").symlink_to(results / "state/run.json")
        assert "A run is alive" in status(copy)

        running.cdwsim(tmp_path, "preview")
        assert not (tmp_path / "loaded").exists()
        for flag in ("-n", "--summary"):
            assert "datasets/t.zarr" in run(tmp_path, "--", flag, "--quiet", "host")
        (tmp_path / "mine.py").write_text(f"{GATED}\ndef next_idea(alpha): pass")
        assert "has been edited since" in running.cdwsim(tmp_path, "preview", status=1)
        (tmp_path / "mine.py").write_text(f"{GATED}\ndef half_typed(alpha")
        assert status(tmp_path).endswith("t 8 500 600 83% 300 t 16 200 200 100% 200")
        (tmp_path / "mine.py").write_text(GATED)

        (results / "state/lock").unlink()  # so that, as on another node, the lock does not tell
        for words in (["run"], ["clean", "--yes"]):
            assert f"(process {process.pid}). Wait" in running.cdwsim(tmp_path, *words, status=1)
        assert process.poll() is None
    finally:
        os.killpg(process.pid, signal.SIGKILL)
    finish(process, -signal.SIGKILL)
    assert "died after" in status(tmp_path)

    early, function = dataset(results / "preview"), f"{tmp_path}/mine.py:f"
    xr.testing.assert_equal(early, reduced("measure", {8: 300, 16: 200}, 2013, function=function))
    assert early.partial == "500 of 800 realizations"
    assert "partial result, with 500 of 800" in (results / "preview/report.html").read_text()
    assert cdwsim.plot(early, "y").get_suptitle().startswith("Partial: 500 of 800")
    assert (results / "preview/figures/t/y-distribution.pdf").exists()

    (tmp_path / "go").touch()
    assert "To do: 1 blocks" in run(tmp_path)
    assert "it finished" in status(tmp_path)
    (results / "preview/figures/t/mine.txt").write_text("mine")
    running.cdwsim(tmp_path, "preview")
    xr.testing.assert_equal(dataset(results / "preview"), dataset(results))
    (results / "preview/report.html").write_text("edited")
    assert "report.html is in the way" in running.cdwsim(tmp_path, "preview", status=1)
    assert (results / "preview/figures/t/mine.txt").exists()


@pytest.mark.slow
def test_a_preview_of_a_scan_and_of_sweeps_with_gaps(tmp_path):
    sizes = {"realizations": {8: 300, 16: 300}, "block_size": 100}
    sweeps = {"scan": {"protocol": "flat", "model": "full", "lam": [2, 5]} | sizes}
    sweeps |= {name: {"protocol": name} | sizes for name in ("threshold", "flat")}
    configure(tmp_path, sweeps=sweeps)
    run(tmp_path, "--", "blocks")
    gaps = "*lam5.0/*/*/L8/000000100*", "threshold*/*/*/L16/000000000*", "flat-toy/*/*/*/000000000*"
    for gap in gaps:
        for block in tmp_path.glob(f"results/blocks/{gap}"):
            shutil.rmtree(block)
    sweeps["wider"] = sweeps["scan"] | {"lam": [2, 3, 5]}  # which has no block at λ = 3
    configure(tmp_path, sweeps=sweeps)
    running.cdwsim(tmp_path, "preview")
    folder = tmp_path / "results/preview"
    xr.testing.assert_equal(dataset(folder, "wider"), dataset(folder, "scan"))
    assert dataset(folder, "wider").partial.endswith("at 2 of 3 points of the scan")
    assert dataset(folder, "scan").n_realizations.values.tolist() == [[100, 300]] * 2
    xr.testing.assert_equal(dataset(folder, "threshold"), reduced("threshold", {8: 300}, 2013))
    assert (
        "flat: this is a partial result, with no realization"
        in (folder / "report.html").read_text()
    )


@pytest.mark.parametrize(("age", "state"), [(1, "alive"), (20, "silent"), (99, "dead")])
def test_a_run_on_another_machine_is_known_by_its_beat(tmp_path, age, state):
    (tmp_path / "state").mkdir()
    Heartbeat(tmp_path, dict, print).end("")
    file, then = tmp_path / "state/run.json", time.time() - age
    beat = json.loads(file.read_text()) | {"machine": "far", "time": then}
    del beat["ended"]
    file.write_text(json.dumps(beat))
    os.utime(file, (then, then))
    assert last_run(tmp_path)[0] == state
    if state == "dead":
        take_folder(Results(tmp_path))
    else:
        with pytest.raises(cdwsim.RunError, match=r"another run is using .*, on .* \(process"):
            take_folder(Results(tmp_path))
    file.write_text("{")
    assert last_run(tmp_path)[0] == "none"


def test_of_two_runs_that_start_in_one_instant_one_stops(tmp_path):
    (tmp_path / "state").mkdir()
    said, file = [], tmp_path / "state/run.json"
    Heartbeat(tmp_path, dict, said.append)
    rival = json.dumps(json.loads(file.read_text()) | {"machine": "far", "host": "far"})
    wait_for(lambda: file.write_text(rival) and said)
    assert "another run is using" in said[0]
    assert file.read_text() == rival


def finishing_times(blocks, workers):
    free, ends = [0.0] * workers, {}
    for block in blocks:
        ends[block] = free[free.index(min(free))] = min(free) + block.seconds
    return ends


@pytest.mark.parametrize(
    "config", ["config.yaml", "workflow/configs/lattices.yaml", "workflow/configs/cluster.yaml"]
)
def test_every_size_starts_early_and_the_tail_is_no_longer(config, tmp_path):
    plan = Plan(read_config(running.ROOT / config, {"results": str(tmp_path)}))
    workers = 128 if "cluster" in config else 2
    place = ranks(plan.missing.values(), workers)
    ends = finishing_times(sorted(plan.missing.values(), key=lambda b: place[b.path]), workers)
    longest_first = finishing_times(
        sorted(plan.missing.values(), key=lambda b: -b.seconds), workers
    )
    whole = max(ends.values())
    assert whole < 1.02 * max(longest_first.values())
    firsts = sorted(end / whole for block, end in ends.items() if block.span.start == 0)
    print(config, whole / max(longest_first.values()), firsts[len(firsts) // 2], firsts[-1])
    assert firsts[-1] < (0.05 if "cluster" in config else 0.6)


@pytest.mark.slow
def test_the_order_holds_with_more_blocks_than_jobs_in_flight(tmp_path):
    configure(tmp_path, {8: 3000, 9: 3000}, cluster={"workers": 1})
    run(tmp_path, "--", "blocks", "--cores", "4")
    made = sorted(
        blocks(tmp_path / "results"), key=lambda block: (block / "zarr.json").stat().st_mtime_ns
    )
    lags = [abs(int(block.name[:9]) // 100 - k // 2) for k, block in enumerate(made)]
    assert len(made) == 60
    assert max(lags) <= 4
