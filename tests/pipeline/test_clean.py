"""`clean` deletes what a study has made and no longer needs, and no other study's work."""

import shutil
from pathlib import Path

import pytest
import running
from running import DATA_ONLY, configure, run

import cdwsim

pytestmark = pytest.mark.slow

AS_A_DICT = {
    "sweeps": {"d": {"protocol": "flat", "realizations": {11: 4}}},
    "cluster": {"workers": 1},
    "figures": {"dpi": 30, "illustrations": False},
}


def write_config(name, sizes):
    configure(Path(), sizes, cluster={"workers": 1})
    Path("config.yaml").rename(name)


@pytest.fixture
def _shared_by_four(shared_folder, tmp_path, monkeypatch):
    """Two files, an override and a dict have each run in one results folder, which then moved."""

    def make(folder):
        monkeypatch.chdir(folder)
        cdwsim.run(AS_A_DICT, progress=False)
        write_config("other.yaml", {8: 200, 10: 4})
        write_config("config.yaml", {8: 100, 9: 4})
        run(folder, "--", "blocks")
        run(folder, "other.yaml", *DATA_ONLY)
        run(folder, "--", "blocks", "--config", "seed=7")

    made = running.made_once(shared_folder / "four_studies", make)
    monkeypatch.chdir(shutil.copytree(made, tmp_path / "moved"))


def stored():
    """Each block, as its seed, its size and its first realization."""
    paths = (path.parts[-3:] for path in running.blocks(Path("results")))
    return {(int(seed[4:]), int(L[1:]), int(name[:9])) for seed, L, name in paths}


@pytest.mark.usefixtures("_shared_by_four")
def test_a_study_loses_only_its_own_and_the_rest_is_named(capsys):
    before = stored()
    write_config("config.yaml", {12: 4})
    cdwsim.clean(yes=True)
    assert before - stored() == {(2013, 9, 0)}  # those of L = 8 serve other.yaml too
    said = capsys.readouterr().out
    for study in ("other.yaml", 'config.yaml --config {"seed"', "a dict with the seed 2013"):
        assert f"These stay, since the last run of {study}" in said
    assert Path("results/outdated/datasets/d.zarr").exists()

    write_config("other.yaml", {8: 100})
    cdwsim.clean("other.yaml", yes=True)
    assert before - stored() == {(2013, 9, 0), (2013, 8, 100), (2013, 10, 0)}
    running.cdwsim(Path(), "clean", "other.yaml", "--others", "--yes")
    assert stored() == {(2013, 8, 0)}
    assert not Path("results/outdated/datasets/d.zarr").exists()


@pytest.mark.usefixtures("_shared_by_four")
def test_a_copy_of_a_config_and_another_dict_are_other_studies():
    before = stored()
    write_config("copy.yaml", {12: 4})
    edited = AS_A_DICT | {"sweeps": {"d": {"protocol": "flat", "realizations": {12: 4}}}}
    cdwsim.clean("copy.yaml", edited, yes=True)
    assert stored() == before


@pytest.mark.usefixtures("_shared_by_four")
def test_blocks_stay_if_nothing_tells_who_made_them(capsys):
    before = stored()
    shutil.rmtree("results/state")
    write_config("config.yaml", {12: 4})
    cdwsim.clean(yes=True)
    assert stored() == before
    assert "nothing tells who made them" in capsys.readouterr().out


def test_two_results_folders_may_share_their_blocks_through_a_link(plain_run, tmp_path):
    first, second = shutil.copytree(plain_run, tmp_path / "a"), tmp_path / "b"
    configure(second, {64: 100})
    (second / "results").mkdir()
    (second / "results/blocks").symlink_to(first / "results/blocks")
    run(second, "--", "blocks")
    configure(first, {8: 4})
    running.cdwsim(first, "clean", "--yes")
    assert [block.name[:9] for block in running.blocks(first / "results")] == ["000000000"]
