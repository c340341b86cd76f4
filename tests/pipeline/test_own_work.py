"""Own functions, scans, and the commands about time and disk, through the real workflow."""

import fcntl
import shutil

import numpy as np
import pytest
import running
import xarray as xr
from in_process import run_here
from reduced import reduced
from running import DATA_ONLY, ROOT, blocks, configure, dataset, run

import cdwsim
from cdwsim.config.file import read_config
from cdwsim.pipeline.plan import Plan
from cdwsim.sweeps.reduction import points_of

MINE = """
import numpy as np

open("loaded", "a").close()

def power_sum(alpha, power, label):
    return {"sum": (alpha**power).sum(), "letters": len(label), "head": alpha[: alpha.size // 8]}

def smooth(alpha):
    return (alpha + np.roll(alpha, 1)) / 2
"""
SIZES = {16: 100, 32: 70}
SWEEPS = {
    "own": {
        "protocol": "measure",
        "function": "mine.py:power_sum",
        "parameters": {"power": [4, 2], "label": "007"},
        "realizations": SIZES,
    },
    "smooth": {
        "protocol": "flat",
        "disorder": {"kind": "custom", "function": "mine.py:smooth"},
        "realizations": SIZES,
    },
    "full": {"protocol": "flat", "model": "full", "lam": [2, 5], "realizations": {16: 100}},
}


@pytest.fixture(scope="module")
def finished(shared_run):
    folder = shared_run("own", sweeps=SWEEPS, files={"mine.py": MINE})
    assert "Time:   about" in (folder / "output.txt").read_text().partition("% done")[0]
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy", ignore=shutil.ignore_patterns("loaded"))


@pytest.mark.slow
def test_a_scan_is_one_dataset_of_the_separate_sweeps(finished):
    full, own = (dataset(finished / "results", name) for name in ("full", "own"))
    assert (full.lam.values.tolist(), own.power.values.tolist()) == ([2, 5], [2, 4])
    xr.testing.assert_equal(
        points_of(full)[1][1], reduced("flat", {16: 100}, 2013, model="full", lam=5)
    )
    assert (finished / "results/blocks/flat-full-lam5.0").is_dir()
    stored = cdwsim.load(finished / "results", "own", 32, power=4)
    assert stored["sum"][3] == (cdwsim.phases(32, 2013, 3) ** 4).sum()
    np.testing.assert_allclose(own.sum_mean.sel(power=4, L=32), stored["sum"].mean())
    assert (own.letters_mean == 3).all()
    with pytest.raises(cdwsim.InputError, match=r"name one point of this scan: lam=2\.0; lam=5"):
        cdwsim.load(finished / "results", "full", 16, lam=3)
    figures = {path.stem for path in finished.glob("results/figures/own/*.csv")}
    assert figures >= {"scan", "sum-power=2", "sum-distribution-power=2", "head-power=4"}


@pytest.mark.slow
def test_looking_at_results_runs_none_of_their_code(folder, monkeypatch):
    monkeypatch.chdir(folder)
    own = xr.open_zarr("results/datasets/own.zarr")
    assert cdwsim.plot(own, "sum-power=2").axes
    assert cdwsim.plot(own.sel(power=2), "sum").axes
    assert cdwsim.plot(dataset(folder / "results", "smooth"), "collapse").axes
    assert cdwsim.load("results", "smooth", 16).compute().sizes["realization"] == 100
    configure(folder)
    assert "of 2 blocks: no faults" in running.cdwsim(folder, "verify")
    assert "Nothing was deleted" in running.cdwsim(folder, "clean")
    assert not (folder / "loaded").exists()


@pytest.mark.slow
def test_what_edits_of_the_function_and_the_lists_rerun(folder):
    (folder / "mine.py").write_text(
        "# A comment.\n" + MINE.replace("alpha**power", "alpha ** power")
    )
    assert "To do" not in run_here(folder)
    configure(folder, sweeps=SWEEPS | {"full": SWEEPS["full"] | {"lam": [5, 3, 2]}})
    assert "To do: 1 blocks" in run_here(folder, "datasets")
    (folder / "mine.py").write_text(MINE.replace('"letters"', '"length"'))
    assert "To do: 6 blocks (3 stored)" in run(folder, *DATA_ONLY)
    assert len(blocks(folder / "results")) == 15
    assert (folder / "results/outdated/figures/own/letters-power=2.png").exists()
    assert "of 9 blocks: no faults" in running.cdwsim(folder, "verify")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "def power_sum",
            "def powersum",
            'mine.py has no function power_sum. Did you mean "powersum"',
        ),
        ("len(label)", "len(lable)", "mine.py, line 7, in power_sum: `return {"),
        ("import numpy", "import nunpy", "mine.py, line 2, in <module>: `import nunpy as np`"),
        (
            "def smooth(alpha):",
            "def smooth(alpha)",
            "function: mine.py, line 9: `def smooth(alpha)`",
        ),
    ],
)
def test_the_trial_catches_a_fault_before_any_worker_starts(
    tmp_path, monkeypatch, old, new, message
):
    monkeypatch.chdir(tmp_path)
    configure(tmp_path, sweeps=SWEEPS)
    (tmp_path / "mine.py").write_text(MINE.replace(old, new))
    with pytest.raises(cdwsim.InputError) as error:
        Plan(read_config())
    assert message in str(error.value)
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
def test_a_shape_that_changes_between_blocks_stops_the_run(tmp_path):
    odd = float(cdwsim.phases(64, 2013, 299)[0])
    (tmp_path / "mine.py").write_text(f"def f(a): return {{'a': a[: 2 + (a[0] == {odd})]}}")
    sweep = {"protocol": "measure", "function": "mine.py:f", "block_size": 299}
    configure(tmp_path, sweep=sweep)
    assert "mine.py:f at L = 64, realization 299" in run(tmp_path, status=1).splitlines()[-1]


def test_the_costs_come_from_the_trial(tmp_path, monkeypatch):
    """A sleep takes at least as long as it says, however busy the machine."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("import time\ndef f(a): time.sleep(0.06); return {'a': 1}")
    configure(tmp_path, {8: 10**6}, sweep={"protocol": "measure", "function": "mine.py:f"})
    hours = running.cdwsim(tmp_path, "plan").splitlines()[1].split()[5:7]
    assert float(hours[0]) * {"h": 1, "days": 24}[hours[1]] > 16


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"lam": [2, "2.0"]}, "lam: a list to scan needs at least one value, and none twice"),
        ({"lam": [2, "two"]}, "lam: must be a number"),
        ({"lam": [2, -1]}, "lam: must be greater than 0"),
        ({"lam": list(range(1, 200))}, "more than the limit of 100 points"),
    ],
)
def test_lists_that_cannot_be_scanned(tmp_path, keys, message):
    configure(tmp_path, sweep={"model": "full"} | keys)
    with pytest.raises(cdwsim.InputError, match=message):
        read_config(tmp_path / "config.yaml")


def test_plan_heeds_the_cap_and_warns(tmp_path):
    capped = {"protocol": "hysteresis", "max_states": 100, "realizations": {8: 9, 2**16: 1000}}
    configure(tmp_path, sweeps={"capped": capped})
    output = running.cdwsim(tmp_path, "plan")
    assert output.splitlines()[2].split()[6] == "s"  # with no cap it would take days
    assert "Warning: capped: from L = 65536 on, searches may stop at max_states = 100" in output
    assert not cdwsim.simulate("flat", 64, 200, disorder={"width": 0.25}).Sigma.any()


@pytest.mark.slow
def test_plan_says_how_many_realizations_an_error_needs(finished):
    lines = running.cdwsim(finished, "plan", "--error", "2%").splitlines()
    data = dataset(finished / "results", "smooth").sel(L=32, x=0)
    needed = 70 * float(data.Sigma_stderr / data.Sigma_mean / 0.02) ** 2
    assert lines[-1].split()[:5] == ["smooth", "32", "Sigma", "70", str(int(np.ceil(needed)))]
    own = [line.split()[4:] for line in lines if line.startswith("own (power = 2)")][:3]
    assert [row[:3] for row in own] == [["16", name, "100"] for name in ("head", "letters", "sum")]
    assert [" ".join(row[3:]) for row in own[:2]] == ["its mean may be 0", "no scatter"]
    assert own[2][3].isdigit()
    assert "such as 1%" in running.cdwsim(finished, "plan", "--error", "5", status=1)


@pytest.mark.slow
def test_clean_deletes_only_what_no_config_needs_and_only_when_told(folder):
    shutil.copy(folder / "config.yaml", folder / "all.yaml")
    configure(folder, sweeps={"full": SWEEPS["full"] | {"lam": 5}})
    assert "in 7 blocks of other configs" in running.cdwsim(folder, "plan")
    assert "flat-full-lam2.0" in running.cdwsim(folder, "clean")
    assert "nothing to clean" in running.cdwsim(folder, "clean", "config.yaml", "all.yaml", "--yes")
    with (folder / "results/state/lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another run is using" in running.cdwsim(folder, "clean", "--yes", status=1)
    assert len(blocks(folder / "results")) == 8
    running.cdwsim(folder, "clean", "--yes")
    assert [path.name for path in folder.glob("results/blocks/*")] == ["flat-full-lam5.0"]
    assert len(blocks(folder / "results")) == 1


def test_the_shipped_example_is_short():
    texts = [path.read_text() for path in ROOT.glob("workflow/examples/roughness/*.*")]
    assert sum(text.count("\n") for text in texts) <= 15
