"""After an edit, only what it changed is run, and the outputs equal those of a run from nothing."""

import shutil

import pytest
import running
import xarray as xr
from reduced import reduced
from running import DATA_ONLY, ROOT, SNAKEMAKE, births, configure, contents, dataset, run

import cdwsim

SIZES = {32: 250, 64: 300}
LATER = {"datasets", "figures", "checks.csv", "report.html"}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    configure(folder, SIZES)
    run(folder)
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    """So every test also shows that a copied results folder, with no .snakemake/, is taken up."""
    return shutil.copytree(finished, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))


def rerun(folder, *flags, **more):
    """The new blocks, as L/span, and the stages that ran after them."""
    before = births(folder / "results")
    output = run(folder, *flags) if not more else running.cdwsim(folder, *flags, **more)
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
    run(fresh)
    assert contents(folder / "results") == contents(fresh / "results")


def test_edits_that_change_nothing_start_no_cluster(folder):
    (folder / "results/state/sweeps.json").unlink()
    assert rerun(folder) == (set(), set())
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
    assert rerun(folder) == (set(), set())


def test_a_figure_option(folder):
    configure(folder, SIZES, figures={"dpi": 50, "illustrations": False})
    assert rerun(folder) == (set(), {"figures", "report.html"})
    assert_as_from_nothing(folder)


def test_the_grid_and_the_bins(tmp_path):
    for keys, n_blocks in [({}, 6), ({"u": [1, 2]}, 0), ({"u": [1, 2], "bins": 9}, 0)]:
        configure(tmp_path, SIZES, sweep={"protocol": "threshold"} | keys)
        spans, stages = rerun(tmp_path, *DATA_ONLY)
        assert (len(spans), stages) == (n_blocks, {"datasets"})
    expected = reduced("threshold", SIZES, 2013, **keys)
    xr.testing.assert_equal(dataset(tmp_path / "results"), expected)


def test_fewer_realizations_and_an_L_removed(folder):
    configure(folder, {32: 250, 64: 130})
    assert rerun(folder, *DATA_ONLY) == (set(), {"datasets"})
    assert not (folder / "results/report.html").exists()  # it would be stale
    configure(folder, {64: 130})
    assert rerun(folder) == (set(), LATER)
    assert_as_from_nothing(folder)


def test_more_realizations_and_an_L_added(folder):
    configure(folder, {32: 400, 64: 300, 9: 50})
    assert rerun(folder) == ({span(32, 250, 299), span(32, 300, 399), span(9, 0, 49)}, LATER)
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


def test_edited_rules_and_a_forced_run_pay_for_no_block(folder):
    for name in ("workflow", "profiles"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "Snakefile", folder)
    configure(folder, SIZES | {9: 50})
    assert rerun(folder, command=SNAKEMAKE)[0] == {span(9, 0, 49)}
    rules = folder / "workflow/rules/data.smk"
    rules.write_text(rules.read_text().replace("    run:\n", "    run:\n        pass\n"))
    assert rerun(folder, command=SNAKEMAKE) == (set(), set())
    assert rerun(folder, "--forceall", command=SNAKEMAKE) == (set(), LATER)


@pytest.mark.parametrize("victim", ["state", "datasets", "figures/t/collapse.pdf", "blocks"])
def test_whatever_is_deleted_comes_back(folder, finished, victim):
    path = folder / "results" / victim
    shutil.rmtree(path) if path.is_dir() else path.unlink()
    assert bool(rerun(folder)[0]) == (victim == "blocks")
    assert contents(folder / "results") == contents(finished / "results")


def test_plan_shows_what_is_done_and_left_and_changes_nothing(folder):
    assert "nothing is left to do" in running.cdwsim(folder, "plan")
    configure(folder, {32: 250, 64: 1000})
    before = births(folder / "results")
    lines = running.cdwsim(folder, "plan").splitlines()
    assert lines[2].split()[:5] == ["t", "64", "1000", "3", "7"]
    assert [line.split(":")[0] for line in lines[-4:]] == ["Blocks", "Time", "Memory", "Disk"]
    assert births(folder / "results") == before
