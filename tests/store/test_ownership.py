"""A results folder may hold a user's own files. Runs and `clean` lose none of them."""

import shutil

import numpy as np
import pytest
import running
import xarray as xr
import zarr
from in_process import run_here
from running import DATA_ONLY, configure, run

import cdwsim
from cdwsim.store import stores
from cdwsim.store.folder import Results
from cdwsim.store.ownership import is_ours


@pytest.fixture(scope="module")
def finished(plain_run, tmp_path_factory):
    """The plain run, as if it had been made with the user's own folder for its results."""
    folder = shutil.copytree(plain_run / "results", tmp_path_factory.mktemp("own") / "folder")
    shutil.rmtree(folder / "state/studies")  # which knows the config by its old place
    configure(folder, results=".")
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def write(folder, *paths):
    for path in paths:
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(f"my {path}")
    return list(paths)


def test_a_run_moves_and_clean_deletes_our_own_and_nothing_else(folder):
    mine = write(
        folder,
        "figures/talk/collapse.png",  # named as one of ours
        "figures/t/notes.txt",
        "figures/t/collapse.csv",  # ours, but edited
        "outdated/thesis.tex",
        "outdated/report.html",  # where ours is about to go
        "damaged/photos/a.jpg",
        "state/scratch/notes.txt",
        "blocks/a/b/c/d/000000000-000000009.zarr/data",
    )
    (folder / "figures/empty").mkdir()
    xr.Dataset({"v": 1}).to_zarr(folder / "datasets/experiment.zarr")
    stores.read(folder / "datasets/t.zarr").to_zarr(folder / "datasets/derived.zarr")
    shutil.copytree(folder / "datasets/t.zarr", folder / "datasets/backup.zarr")
    shutil.copytree(folder / "datasets/derived.zarr", folder / "outdated/datasets/old.zarr")

    configure(folder, name="u", results=".")
    moved = next(line for line in run(folder, *DATA_ONLY).splitlines() if "outdated/" in line)
    ours = ["datasets/t.zarr", "figures/t/collapse.png", "figures/t/collapse.pdf", "checks.csv"]
    ours += [f"paper/figure-7.{suffix}" for suffix in ("png", "pdf", "csv")]
    assert sorted(moved.partition(": ")[2].rstrip(".").split(", ")) == sorted(
        [*ours, "report.html"]
    )
    assert "no faults" in running.cdwsim(folder, "verify")

    deleted, _, spared = running.cdwsim(folder, "clean", "--yes").partition("These stay")
    assert all(f"outdated/{path}" in deleted for path in [*ours, "report~2.html"])
    assert len(spared.splitlines()) == 1 + 4
    assert [(folder / path).read_text() for path in mine] == [f"my {path}" for path in mine]
    left = {path.relative_to(folder).as_posix() for path in folder.glob("**/datasets/*.zarr")}
    names = ("u", "experiment", "derived", "backup")
    assert left == {"outdated/datasets/old.zarr", *(f"datasets/{name}.zarr" for name in names)}
    assert (folder / "figures/empty").is_dir()


def test_a_checksum_proves_a_file_only_at_its_own_path(folder):
    results, picture = Results(folder), "figures/t/collapse.png"
    for copy in ("outdated/keep.png", f"preview/{picture}"):
        (folder / copy).parent.mkdir(parents=True)
        shutil.copy(folder / picture, folder / copy)
    preview = Results(folder / "preview")
    assert is_ours(results, picture)
    assert (is_ours(results, "outdated/keep.png"), is_ours(preview, picture)) == (False, False)


def add_a_variable(store):
    xr.Dataset({"mine": 1}).to_zarr(store, mode="a")


def add_an_array_unlisted(store):
    zarr.create_array(store / "mine", data=np.ones(1))


def change_a_value(store):
    zarr.open_group(store, mode="r+")["x"][0] = 42


@pytest.mark.filterwarnings("ignore:Object at .snakemake_timestamp")
@pytest.mark.parametrize(
    "edit", [add_a_variable, add_an_array_unlisted, change_a_value, lambda s: write(s, "notes.txt")]
)
def test_clean_spares_a_store_that_was_edited_wherever_it_is(folder, edit, capsys):
    block, *sound = running.blocks(folder)
    edited = [block]
    for part in ("outdated", "damaged"):
        edited += [shutil.copytree(folder / "datasets/t.zarr", folder / part / "datasets/t.zarr")]
    for store in edited:
        edit(store)
    littered = shutil.copytree(folder / "datasets/t.zarr", folder / "outdated/datasets/u.zarr")
    write(littered, ".DS_Store", "x/desktop.ini", "zarr.json:Zone.Identifier")
    sweeps = {"t": {"protocol": "flat", "realizations": {9: 4}}}
    cdwsim.clean({"results": folder, "sweeps": sweeps}, yes=True, others=True)
    spared = capsys.readouterr().out.partition("These stay")[2]
    assert all(store.exists() and str(store) in spared for store in edited)
    assert not any(store.exists() for store in (littered, *sound))


@pytest.mark.slow
def test_an_output_that_was_edited_is_kept_for_good(folder):
    for _ in range(2):
        (edited,) = write(folder, "figures/t/collapse.csv")
        assert f"changed by hand: {edited}." in run(folder)
    running.cdwsim(folder, "clean", "--yes")
    left = sorted(path.name for path in folder.glob("outdated/figures/t/*"))
    assert left == ["collapse.csv", "collapse~2.csv"]


@pytest.mark.slow
def test_without_the_stamps_a_run_goes_on_and_loses_nothing(folder):
    shutil.rmtree(folder / "state")
    write(folder, "report.html")
    run_here(folder)
    running.cdwsim(folder, "clean", "--yes")
    assert (folder / "outdated/report.html").read_text() == "my report.html"


@pytest.mark.parametrize(
    "path",
    [
        "datasets/t.zarr/zarr.json",
        "report.html",
        "figures/t/collapse.pdf",
        "logs/checks.log",
        "paper/figure-7.pdf",
    ],
)
def test_a_file_of_the_users_that_is_in_the_way_stops_the_run_before_any_work(tmp_path, path):
    configure(tmp_path, {8: 4}, results=".")
    write(tmp_path, path)
    assert f"{path.removesuffix('/zarr.json')} is in the way" in run(tmp_path, status=1)
    assert (tmp_path / path).read_text() == f"my {path}"
    assert not (tmp_path / "blocks").exists()
