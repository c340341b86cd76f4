"""Results in odd places work, or are refused before any work."""

import errno
import os
import sys

import pytest
import running
from digests import BLOCKS
from running import configure

import cdwsim
from cdwsim.config.file import read_config
from cdwsim.pipeline import resources, upkeep
from cdwsim.pipeline.plan import Plan
from cdwsim.store import stores
from cdwsim.store.blocks import Block
from cdwsim.store.folder import Results
from cdwsim.sweeps.simulation import sweep_with


def plan_of(folder, *sizes, **keys):
    configure(folder, *sizes, **{"results": str(folder / "results")} | keys)
    return Plan(read_config(folder / "config.yaml"))


@pytest.mark.parametrize("name", ["a::b", "a#b", "a?b", "a%20b", "zip:"])
def test_a_stores_path_is_never_read_as_a_url(tmp_path, name):
    block = cdwsim.simulate("flat", 8, 2)
    stores.write(block, tmp_path / name / "a.zarr")
    assert stores.read(tmp_path / name / "a.zarr").equals(block)
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("link", ["far", "far/results", "far/results/blocks/flat-toy"])
def test_a_link_to_a_disk_that_is_not_there(tmp_path, link):
    (tmp_path / link).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / link).symlink_to(tmp_path / "unmounted")
    with pytest.raises(cdwsim.RunError, match=f"{link} links to .*unmounted, which is not there"):
        upkeep.require_writable(plan_of(tmp_path, results=str(tmp_path / "far/results")))


def test_blocks_in_a_folder_that_is_named_as_a_variable_are_not_left_behind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SCRATCH", "far")
    assert plan_of(tmp_path, results="$SCRATCH").results.root == tmp_path / "far"
    (tmp_path / "$SCRATCH/blocks").mkdir(parents=True)
    with pytest.raises(cdwsim.InputError, match=r"stands for far, but .* holds blocks\. Move them"):
        plan_of(tmp_path, results="$SCRATCH")
    with pytest.raises(cdwsim.InputError, match="stands for far"):
        cdwsim.load("$SCRATCH", "t", 64)


def test_load_expands_a_variable_too(plain_run, monkeypatch):
    monkeypatch.setenv("SCRATCH", str(plain_run))
    assert cdwsim.load("$SCRATCH/results", "t", 64).n_planned == 300


def test_a_full_quota_is_named(tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))

    monkeypatch.setattr(os, "mkdir", refuse)
    for write in (Results(tmp_path).lock, Results(tmp_path).new_scratch):
        with pytest.raises(cdwsim.RunError, match=r"your quota .* is full.* number of files"):
            write()


@pytest.mark.parametrize("name", [name for name in BLOCKS if BLOCKS[name]["L"] != 131072])
def test_the_files_of_each_kind_of_block_are_foreseen(tmp_path, name):
    keys = {key: value for key, value in BLOCKS[name].items() if key != "L"}
    stores.write(cdwsim.simulate(n=1, **BLOCKS[name]), tmp_path / "a.zarr")
    block = Block("", sweep_with(realizations={8: 1}, **keys), 0, 8, range(1))
    assert block.stored_files == pytest.approx(len(list(tmp_path.rglob("*"))), rel=0.2)


def test_plan_counts_the_files_of_a_run_and_warns_of_many(plain_run, tmp_path):
    plan = plan_of(tmp_path)
    foreseen = resources.files_needed(plan.missing.values(), plan.steps_to_do())
    assert foreseen == pytest.approx(len(list(plain_run.glob("results/**/*"))), rel=0.4)
    assert "quota" not in resources.describe(plan)
    huge = plan_of(tmp_path, {131072: 10**9}, sweep={"protocol": "threshold", "block_size": None})
    assert "about 1,100,000 more, counting folders. A quota" in resources.describe(huge)


def test_load_names_the_setting_of_dasks_that_it_cannot_work_with(plain_run):
    code = (
        "import cdwsim\ntry: cdwsim.load('results', 't', 64)\n"
        "except cdwsim.InputError as error: print(error)"
    )
    how = {"command": [sys.executable], "env": {"DASK_ARRAY__QUERY_PLANNING": "True"}}
    assert "array.query-planning" in running.cdwsim(plain_run, "-c", code, **how)
