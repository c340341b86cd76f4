"""The real workflow, with real worker processes: what it makes, and how it is started."""

import base64
import csv
import os
import pty
import re
import shutil
import subprocess
import termios
import warnings

import numpy as np
import pytest
import running
import xarray as xr
from reduced import reduced
from running import DATA_ONLY, ROOT, SNAKEMAKE, blocks, configure, dataset, run

import cdwsim
from cdwsim.pipeline import launch

SWEEPS = {
    "threshold": {
        "protocol": "threshold",
        "realizations": {16: 5000, 200: 3000},
        "block_size": 999,
    },
    "flat": {"protocol": "flat", "realizations": {3: 1, 64: 100}},
    "statics": {"protocol": "statics", "realizations": {32: 500}},
    "full": {"protocol": "threshold", "model": "full", "lam": 2, "realizations": {8: 9, 16: 9}},
    "hysteresis": {"protocol": "hysteresis", "realizations": {8: 50, 40: 50}, "max_states": 30},
}


@pytest.fixture(scope="module")
def everything(shared_run):
    folder = shared_run("everything", sweeps=SWEEPS, figures={"dpi": 40}, cluster={})
    return folder / "results", (folder / "output.txt").read_text()


def test_the_dataset_holds_the_right_numbers(everything):
    data = xr.open_zarr(everything[0] / "datasets/threshold.zarr").load()
    assert data.n_realizations.values.tolist() == [5000, 3000]
    assert data.Sigma_mean.dims == data.Sigma_stderr.dims == ("L", "u")
    for L, n in SWEEPS["threshold"]["realizations"].items():
        block, ring = cdwsim.simulate("threshold", L, n, seed=2013), data.sel(L=L)
        Sigma = block.Sigma.where(ring.u / L >= block.X).min("step")
        np.testing.assert_allclose(ring.Sigma_mean, Sigma.mean("realization"), rtol=1e-12)
        distance = abs(ring.Sigma_mean - cdwsim.theory.mean_size(L, ring.u / L)) / ring.Sigma_stderr
        assert distance.sel(u=slice(0, L / 2)).max() < 4


def test_plain_xarray_opens_every_store_without_a_warning(everything):
    for path in [*blocks(everything[0]), *everything[0].glob("datasets/*")]:
        with warnings.catch_warnings(action="error"):
            data = xr.open_zarr(path).load()
        assert all(variable.attrs["long_name"] for variable in data.variables.values())
        assert (data.format_version, data.seed) == (1, 2013)
        assert data.cdwsim_version == cdwsim.__version__


def test_every_figure_is_drawn_and_in_a_report_that_links_to_its_files(everything):
    results = everything[0]
    pictures, page = [*results.glob("[fp]*/**/*.png")], (results / "report.html").read_text()
    assert len(pictures) == 17 + 7
    for png in pictures:
        assert png.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        assert base64.b64encode(png.read_bytes()).decode() in page
        for suffix in (".csv", ".pdf"):
            assert f'href="{png.with_suffix(suffix).relative_to(results)}"' in page
    assert re.findall(r"<h3>Figure (\d)\.", page) == list("1234567")
    assert page.index('class="verdict') < page.index("<img") < page.index('class="findings"')
    assert not re.search(r'src="(?!data:)', page)
    assert all((results / link).is_file() for link in re.findall(r'href="([^#].*?)"', page))


@pytest.mark.slow
def test_the_report_shows_real_rings_before_histories_with_no_ring(tmp_path):
    rings = {"protocol": "threshold", "realizations": {16: 64}}
    configure(tmp_path, sweeps={"a": rings | {"method": "records"}, "b": rings})
    run(tmp_path)
    page = (tmp_path / "results/report.html").read_text()
    assert re.findall(r"figures/(\w)/collapse.pdf", page) == ["b", "a"]


def test_a_run_ends_with_its_failed_checks_and_where_the_results_are(everything):
    results, output = everything
    with (results / "checks.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:6] == ["sweep", "claim", "predicted", "measured", "stderr", "verdict"]
    assert {row["sweep"] for row in rows} == set(SWEEPS)
    lines = output.splitlines()
    assert lines[-2].startswith("FAILED hysteresis: no search stops at max_states = 30")
    assert re.search(r"Checks: \d+ passed, 1 failed.*\n  the paper's claims: .*0 failed", output)
    assert "results/report.html" in lines[-1]
    assert len([line for line in lines if "% done" not in line]) < 20
    assert re.search(r"\d+% done in .*, about .* left", output)


def test_load_gives_what_simulate_gives(everything):
    for name, L, n in (("threshold", 200, 3000), ("flat", 64, 100), ("statics", 32, 500)):
        loaded = cdwsim.load(everything[0], name, L)
        assert loaded.Sigma.chunks
        xr.testing.assert_equal(loaded.compute(), cdwsim.simulate(name, L, n, seed=2013))
    with pytest.raises(cdwsim.InputError, match='Did you mean "flat"'):
        cdwsim.load(everything[0], "flatt", 64)
    with pytest.raises(cdwsim.InputError, match="no L = 65, only 3, 64"):
        cdwsim.load(everything[0], "flat", 65)


def test_verify_passes_and_snakemake_writes_its_own_report(everything):
    folder = everything[0].parent
    assert "no faults" in running.cdwsim(folder, "verify")
    before = running.births(everything[0])
    run(folder, "--", "--report", "snakemake.html")
    assert "threshold/collapse" in (folder / "snakemake.html").read_text()
    assert running.births(everything[0]) == before


@pytest.mark.parametrize(
    ("block_size", "workers"), [(7001, 1), pytest.param(66_000, 3, marks=pytest.mark.slow)]
)
def test_the_same_bits_for_any_block_size_and_workers(tmp_path, block_size, workers):
    sizes, keys = {24: 70_000, 100: 999}, {"protocol": "threshold", "block_size": block_size}
    configure(tmp_path, sizes, sweep=keys, cluster={"workers": workers})
    run(tmp_path, *DATA_ONLY)
    xr.testing.assert_equal(dataset(tmp_path / "results"), reduced("threshold", sizes, 2013))


@pytest.mark.slow
def test_bare_snakemake_in_a_checkout_takes_a_whole_config_and_overrides(tmp_path):
    for name in ("workflow", "profiles"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("Snakefile", "config.yaml"):
        shutil.copy(ROOT / name, tmp_path)
    configure(tmp_path / "mine")
    flags = ("--configfile", "mine/config.yaml", "--config", "seed=7")
    running.cdwsim(tmp_path, "-n", *flags, command=SNAKEMAKE)
    assert not (tmp_path / "results").exists()
    running.cdwsim(tmp_path, *flags, command=SNAKEMAKE)
    assert [path.name for path in (tmp_path / "results/datasets").iterdir()] == ["t.zarr"]
    xr.testing.assert_equal(dataset(tmp_path / "results"), reduced("flat", {64: 300}, 7))


@pytest.mark.slow
def test_folders_and_names_with_spaces_accents_braces_and_markup(tmp_path):
    folder, results = tmp_path / "my {work} é", "résultats {x} <b>$a$ [1] a::b#c?d"
    configure(folder, name="données_1.x", results=results)
    assert "100% done" in run(folder)
    assert (folder / results / "figures/données_1.x/collapse.png").exists()
    assert "<b>" not in (folder / results / "report.html").read_text()
    assert "To do" not in run(folder)
    assert cdwsim.load(folder / results, "données_1.x", 64).sizes["realization"] == 300


@pytest.mark.slow
def test_a_terminal_gets_a_bar(tmp_path):
    configure(tmp_path)
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [*running.CDWSIM, "run", *DATA_ONLY]
    subprocess.run(command, cwd=tmp_path, stderr=terminal, check=True, timeout=200)
    shown = os.read(screen, 2**16).decode(errors="replace")
    assert re.search(r"\r +\d+%\|.*\| 00:\d\d gone, .* left", shown)
    assert "% done" not in shown


@pytest.mark.slow
def test_the_progress_counts_only_what_was_asked_for(tmp_path):
    configure(tmp_path, results=".")
    for flags, to_do in (
        (["blocks"], "3 blocks (0 stored), 0 later"),
        (["datasets"], "0 blocks (3 stored), 1 later"),
        (["datasets", "--forcerun", "reduce"], "0 blocks (3 stored), 1 later"),
    ):
        output = run(tmp_path, "--", *flags)
        assert f"To do: {to_do}" in output
        assert "100% done" in output


def test_a_large_cluster_raises_the_jobs_in_flight_however_it_is_given(tmp_path, monkeypatch):
    monkeypatch.setattr(launch.fork_server, "start", lambda: True)
    configure(tmp_path / "small")
    configure(tmp_path / "large", cluster={"workers": 400})
    small, large = tmp_path / "small/config.yaml", tmp_path / "large/config.yaml"
    passed = []
    monkeypatch.setattr(launch.snakemake_internals, "run", passed.append)
    monkeypatch.setattr(launch, "outlive_readers", lambda: None)
    monkeypatch.setattr(os, "environ", dict(os.environ))
    launch.run(small, [])
    assert "--cores" not in passed.pop()
    for config, *flags in (
        [large],
        [small, "--configfile", str(large)],
        [small, "--config", "cluster={workers: 400}"],
    ):
        launch.run(config, flags)
        assert passed.pop()[4:] == ["--cores", "500", *flags]


@pytest.mark.slow
def test_a_temporary_folder_whose_path_is_too_long_for_a_socket(tmp_path):
    configure(tmp_path)
    (tmp_path / ("t" * 110)).mkdir()
    run(tmp_path, *DATA_ONLY, env={"TMPDIR": str(tmp_path / ("t" * 110))})
    xr.testing.assert_equal(dataset(tmp_path / "results"), reduced("flat", {64: 300}, 2013))


@pytest.mark.slow
def test_a_config_from_a_pipe(tmp_path):
    configure(tmp_path)
    script = '"$0" run <(cat config.yaml) -- datasets --config seed=7'
    running.cdwsim(tmp_path, *running.CDWSIM, command=["bash", "-c", script])
    xr.testing.assert_equal(dataset(tmp_path / "results"), reduced("flat", {64: 300}, 7))
