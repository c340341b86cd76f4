"""After an edit, only what it changed is run, and the outputs equal those of a run from nothing.

Some reruns of each kind are real: of nothing, of blocks, of datasets, and of figures alone.
"""

import os
import shutil
import time
from unittest import mock

import pytest
import running
import xarray as xr
from in_process import run_here
from reduced import reduced
from running import DATA_ONLY, ROOT, SNAKEMAKE, births, configure, contents, dataset, run

import cdwsim
from cdwsim.figures import illustrations

pytestmark = pytest.mark.slow

SIZES = {32: 250, 64: 300}
LATER = {"datasets", "figures", "paper", "checks.csv", "report.html"}


@pytest.fixture(scope="module")
def finished(shared_run):
    return shared_run("two sizes", SIZES)


@pytest.fixture
def folder(finished, tmp_path):
    """So every test also shows that a copied results folder, with no .snakemake/, is taken up."""
    return shutil.copytree(finished, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))


def rerun(folder, *flags, by=run_here, **more):
    """The new blocks, as L/span, and the stages that ran after them."""
    before = births(folder / "results")
    output = by(folder, *flags, **more)
    new = [path.split("/") for path in dict(births(folder / "results").items() - before.items())]
    assert ("To do" in output) == bool(new)  # which a run says when its cluster has started
    spans = {f"{path[4]}/{path[5]}" for path in new if path[0] == "blocks"}
    return spans, {path[0] for path in new} - {"blocks"}


def span(L, first, last):
    return f"L{L}/{first:09d}-{last:09d}.zarr"


def assert_as_from_nothing(folder):
    fresh = folder.with_name("fresh")
    fresh.mkdir()
    shutil.copy(folder / "config.yaml", fresh)
    run_here(fresh)
    assert contents(folder / "results") == contents(fresh / "results")


def test_edits_that_change_nothing_start_no_cluster(folder):
    (folder / "results/state/sweeps.json").unlink()
    assert rerun(folder, by=run) == (set(), set())
    assert cdwsim.load(folder / "results", "t", 32).n_planned == 250
    (folder / "config.yaml").write_text(
        """# a comment
        sweeps:
          t:
            realizations: {2^6: 3e2, "32": 2_50}
            protocol: Flat
            block_size: 17
        seed: 2013
        figures: {illustrations: false, dpi: 40}
        cluster: {kind: address, address: "tcp://127.0.0.1:1"}  # where no scheduler is
        """.replace("\n        ", "\n")
    )
    assert rerun(folder, by=run) == (set(), set())


def test_a_figure_option(folder):
    configure(folder, SIZES, figures={"dpi": 50, "illustrations": False})
    assert rerun(folder, by=run) == (set(), {"figures", "paper", "report.html"})
    assert_as_from_nothing(folder)


def test_the_grid_and_the_bins(tmp_path):
    for keys, n_blocks in [({}, 6), ({"u": [1, 2]}, 0), ({"u": [1, 2], "bins": 9}, 0)]:
        configure(tmp_path, SIZES, sweep={"protocol": "threshold"} | keys)
        spans, stages = rerun(tmp_path, "datasets")
        assert (len(spans), stages) == (n_blocks, {"datasets"})
    expected = reduced("threshold", SIZES, 2013, **keys)
    xr.testing.assert_equal(dataset(tmp_path / "results"), expected)


def test_fewer_realizations_and_an_L_removed(folder):
    configure(folder, {32: 250, 64: 130})
    assert rerun(folder, *DATA_ONLY, by=run) == (set(), {"datasets"})
    assert not (folder / "results/report.html").exists()  # it would be stale
    configure(folder, {64: 130})
    assert rerun(folder) == (set(), LATER)
    assert_as_from_nothing(folder)


def test_more_realizations_and_an_L_added(folder):
    configure(folder, {32: 400, 64: 300, 9: 50})
    new = {span(32, 250, 299), span(32, 300, 399), span(9, 0, 49)}
    assert rerun(folder, by=run) == (new, LATER)
    assert_as_from_nothing(folder)


def test_another_seed_and_back(folder, finished):
    configure(folder, SIZES, seed=5)
    spans, stages = rerun(folder)
    assert (len(spans), stages) == (6, LATER)
    xr.testing.assert_equal(dataset(folder / "results"), reduced("flat", SIZES, 5))
    configure(folder, SIZES)
    assert rerun(folder) == (set(), LATER)
    assert contents(folder / "results") == contents(finished / "results")


def test_a_renamed_sweep_leaves_nothing_under_its_old_name(folder):
    (folder / "results/figures/t/my-notes.txt").write_text("mine")
    configure(folder, SIZES, name="other")
    assert rerun(folder) == (set(), LATER)
    assert (folder / "results/outdated/datasets/t.zarr").exists()
    (folder / "results/figures/t/my-notes.txt").unlink()
    assert_as_from_nothing(folder)


def test_the_papers_figure_follows_the_order_of_the_sweeps_and_goes_with_the_last(folder):
    def with_sweeps(*names):
        keys = {"t": SIZES, "a": {32: 250}}
        lines = (f"  {name}: {{protocol: flat, realizations: {keys[name]}}}" for name in names)
        top = "figures: {dpi: 40, illustrations: false}\nsweeps:\n"
        (folder / "config.yaml").write_text(top + "\n".join(lines))
        return rerun(folder)[1]

    table = folder / "results/paper/figure-7.csv"
    assert "paper" not in with_sweeps("t", "a")
    assert with_sweeps("a", "t") == {"paper", "report.html"}
    assert "L = 64" not in table.read_text()
    configure(folder, {16: 9}, sweep={"disorder": {"width": 0.7}})
    run_here(folder)
    assert not table.parent.exists()
    assert "outdated/paper/figure-7.pdf" in running.cdwsim(folder, "clean", "--yes")
    assert not (folder / "results/outdated/paper").exists()


def test_an_illustration_is_drawn_once_and_the_papers_copy_follows_it(folder):
    results = folder / "results"
    for dpi in (40, 50):
        configure(folder, SIZES, figures={"dpi": dpi})
        with mock.patch("cdwsim.figures.illustrations.jump", wraps=illustrations.jump) as drawer:
            run_here(folder)
        assert drawer.call_count == 1
        for suffix in ("png", "pdf", "csv"):
            copy, original = f"paper/figure-2.{suffix}", f"figures/_model/jump.{suffix}"
            assert (results / copy).read_bytes() == (results / original).read_bytes()
    shutil.rmtree(results / "figures/_model")
    shutil.rmtree(results / "paper")
    run(folder, "--", "results/paper/figure-2.pdf")
    assert (results / "paper/figure-2.pdf").exists()


def test_edited_rules_and_a_forced_run_pay_for_no_block(folder):
    for name in ("workflow", "profiles"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "Snakefile", folder)
    configure(folder, SIZES | {9: 50})
    assert rerun(folder, by=running.cdwsim, command=SNAKEMAKE)[0] == {span(9, 0, 49)}
    rules = folder / "workflow/rules/data.smk"
    rules.write_text(rules.read_text().replace("    run:\n", "    run:\n        pass\n"))
    assert rerun(folder, by=running.cdwsim, command=SNAKEMAKE) == (set(), set())
    assert rerun(folder, "--forceall", by=running.cdwsim, command=SNAKEMAKE) == (set(), LATER)


@pytest.mark.parametrize("victim", ["state", "datasets", "figures/t/collapse.pdf", "blocks"])
def test_whatever_is_deleted_comes_back(folder, finished, victim):
    path = folder / "results" / victim
    shutil.rmtree(path) if path.is_dir() else path.unlink()
    by = run if victim.startswith("figures") else run_here  # one of a rule's three outputs
    assert bool(rerun(folder, by=by)[0]) == (victim == "blocks")
    assert contents(folder / "results") == contents(finished / "results")


def test_plan_shows_what_is_done_and_left_and_changes_nothing(folder):
    assert "nothing is left to do" in running.cdwsim(folder, "plan")
    configure(folder, {32: 250, 64: 1000})
    before = births(folder / "results")
    lines = running.cdwsim(folder, "plan").splitlines()
    assert lines[2].split()[:5] == ["t", "64", "1000", "3", "7"]
    assert " ".join(line.split(":")[0] for line in lines[-5:]) == "Blocks Time Memory Files Disk"
    assert births(folder / "results") == before


def test_a_folder_copied_over_ours_gives_its_blocks_and_none_of_its_outputs(folder, finished):
    configure(folder, {64: 500, 9: 50})
    run_here(folder)
    ours = contents(folder / "results")
    shutil.copytree(finished / "results", folder / "results", dirs_exist_ok=True)
    assert "Nothing to be done" not in run(folder, "--", "-n")
    assert "nothing is left" not in running.cdwsim(folder, "plan")
    assert rerun(folder, by=run) == (set(), LATER)
    assert contents(folder / "results") == ours
    assert not (folder / "results/damaged").exists()


@pytest.mark.parametrize("output", ["figures/t/collapse.pdf", "checks.csv", "report.html"])
def test_one_foreign_output_is_made_again_whatever_its_date(folder, finished, output):
    file = folder / "results" / output
    dates = file.stat()
    file.write_text("from another config")
    os.utime(file, ns=(dates.st_atime_ns, dates.st_mtime_ns))
    (run if output.startswith("figures") else run_here)(folder)
    assert contents(folder / "results") == contents(finished / "results")
    assert (folder / "results/outdated" / output).read_text() == "from another config"


def test_files_dated_in_the_future(folder):
    for n, path in enumerate(sorted((folder / "results").rglob("*"), reverse=True)):
        os.utime(path, (time.time() + 10_000 + n,) * 2)
    configure(folder, SIZES, figures={"dpi": 50, "illustrations": False})
    assert "To do: 0 blocks (6 stored), 3 later steps" in run(folder)
    assert rerun(folder, by=run) == (set(), set())


def test_what_other_programs_leave_in_and_beside_stores_costs_nothing(folder):
    results = folder / "results"
    for path in list(results.rglob("*")):
        for name in (
            f"._{path.name}",
            f"{path.name}:Zone.Identifier",
            f"{path.stem} (1){path.suffix}",
        ):
            path.with_name(name).write_text("x")
        if path.is_dir():
            (path / "@eaDir").mkdir()
            for name in ("desktop.ini", "Thumbs.db", ".DS_Store", "Icon\r", "@eaDir/SYNO"):
                (path / name).write_text("x")
    assert "To do" not in run(folder)
    assert "6 blocks and 1 datasets" in running.cdwsim(folder, "verify")
    assert cdwsim.load(results, "t", 32).compute().sizes["realization"] == 250
    assert not (results / "damaged").exists()


def test_what_load_gives_can_be_saved_whole_or_sliced(folder):
    configure(folder, {64: 777}, sweep={"block_size": 256})
    run_here(folder, "datasets")
    rings = cdwsim.load(folder / "results", "t", 64)
    parts = [slice(None), slice(50, 450), slice(3, None, 7), [5, 700, 6], 9, slice(0)]
    parts += [rings.Sigma.values[:, 0] > 500]
    for n, part in enumerate(rings.isel(realization=part) for part in parts):
        part = part.isel(x=slice(9, 99))
        part.to_zarr(folder / f"{n}.zarr")
        xr.testing.assert_equal(xr.open_zarr(folder / f"{n}.zarr"), part)
    rings.Sigma[50:450][30:].to_zarr(folder / "one.zarr")
    mixed = rings.assign(huge=rings.Sigma + 2**40, P=rings.Sigma / 64)
    mixed.to_netcdf(folder / "mixed.nc")
    xr.testing.assert_equal(xr.load_dataset(folder / "mixed.nc"), mixed)
