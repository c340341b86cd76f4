"""A stored block of a user's function serves only while the function would give it again."""

import shutil
from pathlib import Path

import pytest
import running
from in_process import run_here
from running import DATA_ONLY, ROOT, blocks, configure, dataset, run

import cdwsim
from cdwsim.config.file import read_config
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.resources import describe
from cdwsim.store.editions import require_unchanged

pytestmark = pytest.mark.slow

MINE = """
import os, numpy as np, helper

open("imported", "w").close()

def f(alpha):
    unseen = float(os.popen("cat unseen").read()) + float(os.popen("cat " + "named.txt").read())
    return {"y": helper.SCALE * np.loadtxt(f"table-{alpha.size}") + unseen}
"""
FILES = {"mine.py": MINE, "helper.py": "SCALE = 1", "table-8": "1", "table-16": "2"}
FILES |= {"unseen": "0", "named.txt": "0"}


def measuring(n):
    sizes = {"realizations": {8: n, 16: n}, "block_size": 4}
    return {"sweeps": {"t": {"protocol": "measure", "function": "mine.py:f"} | sizes}}


@pytest.fixture
def folder(shared_run, tmp_path, monkeypatch):
    """It is a copy, so all that follows is done in a folder that has moved and has new dates."""
    made = shared_run("editions", **measuring(4), files=FILES, flags=DATA_ONLY)
    without = shutil.ignore_patterns("imported")
    monkeypatch.chdir(shutil.copytree(made, tmp_path / "a", False, without, shutil.copy))
    return tmp_path / "a"


def means(folder, name="t"):
    return dataset(folder / "results", name).y_mean.values.tolist()


def planned():
    return describe(Plan(read_config()))


def test_an_edit_computes_what_it_changed_and_going_back_computes_nothing(folder):
    Path("helper.py").write_text("SCALE = 1  # a comment")
    assert "To do" not in run_here(folder, "datasets")
    assert not Path("imported").exists()

    Path("table-16").write_text("100")
    configure(folder, **measuring(8))
    output = run(folder, *DATA_ONLY)
    assert "To do: 3 blocks (1 stored)" in output
    assert "New blocks for t: table-16 has changed." in output
    assert means(folder) == [1, 100]
    assert "of 4 blocks: no faults" in running.cdwsim(folder, "verify")

    Path("table-16").write_text("2")
    configure(folder, **measuring(4))
    assert "To do: 0 blocks" in run_here(folder, "datasets")
    assert (means(folder), len(blocks(folder / "results"))) == ([1, 2], 5)

    for file in FILES:
        Path(file).unlink()
    assert cdwsim.load("results", "t", 16).y.values.tolist() == [2] * 4
    assert cdwsim.plot(dataset(folder / "results"), "y").axes


@pytest.mark.parametrize(
    ("file", "text"), [("helper.py", "SCALE = 2"), ("mine.py", f"{MINE}A = 1"), ("named.txt", "5")]
)
def test_plan_names_the_file_and_changes_nothing(folder, file, text):
    before = running.snapshot(folder / "results")
    Path(file).write_text(text)
    output = planned()
    assert "Blocks: 0 done, 2 to do" in output
    assert f"New blocks for t: {file} has changed" in output
    assert running.snapshot(folder / "results") == before


def test_a_replay_keeps_new_blocks_apart_from_old_ones_that_no_file_tells_of(folder):
    Path("unseen").write_text("10")
    configure(folder, **measuring(8))
    assert "a replay of the stored ones gives other numbers" in run_here(folder, "datasets")
    assert means(folder) == [11, 12]
    assert not Plan(read_config(), run_trials=False).missing
    shutil.rmtree("results/state")
    assert "Blocks: 4 done, 0 to do" in planned()
    Path("unseen").write_text("0")
    assert "Blocks: 2 done, 2 to do" in planned()


def test_a_file_that_changes_in_mid_run_stops_it_before_anything_is_mixed(folder):
    late = float(cdwsim.phases(8, 2013, 270)[0])  # beyond the trial
    code = f"""
import os
def f(alpha):
    if alpha[0] == {late}:
        os.system("echo 3 > table-8")
    return {{"y": float(open("table-8").read())}}
"""
    Path("mine.py").write_text(code)
    sweep = measuring(4)["sweeps"]["t"] | {"realizations": {8: 280}, "block_size": 260}
    configure(folder, sweeps={"t": sweep}, cluster={"workers": 1})
    assert "reads table-8, which has changed during the run" in run(folder, *DATA_ONLY, status=1)
    assert not Path("results/datasets/t.zarr").exists()


def test_neither_clean_nor_export_goes_by_a_file_that_no_run_has_seen(folder):
    Path("named.txt").write_text("5")
    said = running.cdwsim(folder, "export", "--to", "out", status=1)
    assert "may be out of date: named.txt has changed" in said
    Path("table-8").unlink()
    cdwsim.clean(yes=True)
    assert len(blocks(folder / "results")) == 2


def test_blocks_are_not_joined_once_a_file_has_changed(folder):
    plan = Plan(read_config())
    require_unchanged(list(plan.stored.values()), plan.results.root)
    Path("table-16").write_text("3")
    with pytest.raises(cdwsim.InputError, match="reads table-16, which has changed"):
        require_unchanged(list(plan.stored.values()), plan.results.root)


def test_blocks_of_version_1_3_serve_where_a_replay_agrees(tmp_path, monkeypatch):
    """Version 1.3.0 wrote them, and mixed two tables in one sweep. Never regenerate them."""
    shutil.unpack_archive(ROOT / "tests/data/own-function-1.3.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    assert cdwsim.load("results", "mixed", 8).y.mean() == 50.5
    output = run(tmp_path, *DATA_ONLY)
    assert "To do: 1 blocks (1 stored)" in output
    assert "New blocks for mixed: a replay" in output
    assert (means(tmp_path, "same"), means(tmp_path, "mixed")) == ([1], [100])
    assert "Wrote 4" in running.cdwsim(tmp_path, "export", "--to", "handover")  # over that of 1.3
    Path("same.txt").write_text("1.0")  # which those blocks did not note, and no replay can tell
    assert "New blocks for same: same.txt has changed" in planned()
