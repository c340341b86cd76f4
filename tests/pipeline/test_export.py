"""`cdwsim export` hands on whole, current results, and harms nothing that is not its own."""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import tracemalloc

import netCDF4
import numpy as np
import pytest
import running
import xarray as xr
import yaml
from in_process import run_here
from running import DATA_ONLY, blocks, configure, dataset, snapshot

import cdwsim
from cdwsim.config.file import read_config
from cdwsim.errors import CdwsimError
from cdwsim.pipeline.export.command import export
from cdwsim.pipeline.plan import Plan
from cdwsim.protocols.measure import file_of
from cdwsim.store.files import try_to_lock
from cdwsim.sweeps.stored_names import from_disk

pytestmark = pytest.mark.slow

MINE = """
import numpy as np, xarray as xr, helper
def f(alpha, kind, on):
    row = xr.DataArray(alpha[:2] * helper.UNIT, {"side": ["left", "right"]})
    return {"my row": row, "Sigma": alpha.max(), "<gap>": np.ma.masked_less(alpha[0], 0)}
"""
SWEEPS = {
    "t": {"protocol": "threshold", "realizations": {16: 50, 256: 50}, "block_size": 7},
    "states": {"protocol": "hysteresis", "realizations": {8: 20}, "block_size": 7},
    "full": {"protocol": "flat", "model": "full", "lam": [3, 10.5], "realizations": {8: 9}},
    "m": {
        "protocol": "measure",
        "function": "mine.py:f",
        "parameters": {"kind": ["a b", "c"], "on": [True]},
        "realizations": {8: 9},
        "block_size": 4,
    },
}


@pytest.fixture
def folder(shared_run, tmp_path, monkeypatch):
    files = {"mine.py": MINE, "helper.py": "UNIT = 1"}
    made = shared_run("to_export", sweeps=SWEEPS, seed=2**63 - 1, files=files, flags=DATA_ONLY)
    monkeypatch.chdir(shutil.copytree(made, tmp_path / "copy"))
    return tmp_path / "copy"


def exported(folder, to="out"):
    return export(Plan(read_config(folder / "config.yaml"), run_trials=False), folder / to, "RUN")


def edit(folder, **sweeps):
    configure(folder, sweeps=sweeps, seed=2**63 - 1)


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_files_hold_the_datasets_and_the_joined_realizations(folder):
    before, results = snapshot(folder / "results"), folder / "results"
    assert "Wrote 11 netCDF files" in running.cdwsim(folder, "export", "--to", "out")
    assert snapshot(results) == before
    for name in SWEEPS:
        data = from_disk(xr.load_dataset(f"out/{name}.nc"))
        xr.testing.assert_equal(data.reset_coords(), dataset(results, name).reset_coords())
    for file, (name, L, point) in {
        "t-L256": ("t", 256, {}),
        "states-L8": ("states", 8, {}),
        "full-L8-lam=10.5": ("full", 8, {"lam": 10.5}),
        "m-L8-kind=c-on=True": ("m", 8, {"kind": "c", "on": True}),
    }.items():
        data = from_disk(xr.load_dataset(f"out/{file}.nc"))
        stored = cdwsim.load(results, name, L, **point)
        xr.testing.assert_equal(data.reset_coords(), stored.compute().reset_coords())
        assert [data[k].dtype for k in stored] == [stored[k].dtype for k in stored]
    histories = xr.load_dataset("out/t-L256.nc")
    assert len({xr.open_zarr(b).sizes["step"] for b in results.glob("blocks/**/L256/*.zarr")}) > 1
    assert histories.Sigma[:, -1].mean() == dataset(results).Sigma_mean.sel(L=256, u=0)
    for file in ("t", "t-L256"):
        assert cdwsim.plot(xr.load_dataset(f"out/{file}.nc"), "figure-5").axes[0].lines
    own = xr.load_dataset("out/m.nc").sel(kind="c", on=True)
    assert own["v_<gap>_mean"].long_name == "mean of <gap>"
    assert cdwsim.plot(own, file_of("<gap>")).axes


def test_each_file_explains_itself(folder):
    exported(folder)
    readme = (folder / "out/README.md").read_text()
    for path in folder.glob("out/*.nc"):
        data, name = xr.load_dataset(path), path.stem.partition("-")[0]
        assert f"`{path.name}`" in readme
        assert "arXiv:1311.5975" in data.references
        assert data.cdwsim_version == cdwsim.__version__
        (folder / "again.yaml").write_text(data.cdwsim_config)
        again = Plan(read_config(folder / "again.yaml"), run_trials=False)
        assert (list(again.sweeps), again.missing) == ([name], {})
        for key, variable in data.variables.items():
            assert variable.attrs["long_name"]
            assert "units" in variable.attrs or name == "m", key
    assert "repeating its last" in xr.load_dataset("out/t-L16.nc").cdwsim_padding
    assert "NaN" in xr.load_dataset("out/m.nc").cdwsim_padding
    assert "units" not in xr.load_dataset("out/m.nc").Sigma_mean.attrs  # it is the user's
    assert "lam: 10" in xr.load_dataset("out/states-L8.nc").cdwsim_config
    for text in readme, xr.load_dataset("out/t-L16.nc").cdwsim_symbols:
        assert all(f"{symbol}: " in text for symbol in ("Σ", "k⁻", "z⁺_max", "m⁻"))


def test_every_text_can_be_read_as_c_reads_it(folder):
    exported(folder)
    library = ctypes.CDLL(sys.modules[netCDF4.Dataset.__module__].__file__)
    file, text = ctypes.c_int(), ctypes.create_string_buffer(10**6)
    for path in folder.glob("out/*.nc"):
        with netCDF4.Dataset(path) as data:
            assert str not in [variable.dtype for variable in data.variables.values()]
            owners = enumerate([data, *data.variables.values()], start=-1)
            names = [(k, n) for k, own in owners for n, v in own.__dict__.items() if type(v) is str]
        assert library.nc_open(bytes(path), 0, ctypes.byref(file)) == 0
        statuses = {library.nc_get_att_text(file, k, name.encode(), text) for k, name in names}
        library.nc_close(file)
        assert statuses == {0}


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("other.yaml", {"sweeps": {"t": SWEEPS["t"]}}),
        ("other.yaml", {"sweeps": SWEEPS | {"t": SWEEPS["t"] | {"realizations": {16: 9, 256: 9}}}}),
        ("config.yaml", {"sweeps": {"t": SWEEPS["t"]}, "results": "other", "seed": 7}),
    ],
)
def test_another_study_replaces_no_file_of_an_export(folder, name, keys):
    exported(folder)
    before = files_in(folder / "out")
    configure(folder, **{"seed": 2**63 - 1} | keys)
    (folder / "config.yaml").rename(folder / name)
    run_here(folder, "datasets", name)
    said = running.cdwsim(folder, "export", name, "--to", "out", status=1)
    assert "another study's export is in the way" in said
    assert files_in(folder / "out") == before


def test_an_export_equals_that_of_a_run_from_nothing(folder, tmp_path):
    exported(folder)
    smaller = {"t": SWEEPS["t"] | {"realizations": {256: 2}}}
    edit(folder, **smaller)
    edit(tmp_path / "new", **smaller)
    for home in (folder, tmp_path / "new"):
        run_here(home, "datasets")
        said = exported(home)
        assert ("Removed from the earlier export there: full-L8" in said) == (home == folder)
    assert files_in(folder / "out") == files_in(tmp_path / "new/out")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda f: edit(f, t=SWEEPS["t"] | {"realizations": {16: 51}}), "t is unfinished: 1 of"),
        (lambda f: edit(f, t=SWEEPS["t"] | {"bins": 9}), "t is missing or out of date"),
        (lambda f: shutil.rmtree(f / "results"), "is unfinished"),
        (lambda f: (f / "helper.py").write_text("UNIT = 2"), "m is unfinished: 6 of"),
        (lambda f: next(blocks(f / "results")[-1].glob("X/c/0/0")).unlink(), "is damaged"),
    ],
)
def test_results_that_are_not_current_are_refused_and_an_earlier_export_stays(folder, spoil, cause):
    exported(folder)
    before = files_in(folder / "out")
    spoil(folder)
    with pytest.raises(CdwsimError, match=f"{cause}.*`RUN`"):
        exported(folder)
    assert files_in(folder / "out") == before


@pytest.mark.parametrize("name", ["README.md", "t-L16.nc"])
@pytest.mark.parametrize("was_ours", [False, True])
def test_a_file_that_is_not_its_own_is_never_replaced(folder, name, was_ours):
    exported(folder) if was_ours else (folder / "out").mkdir()
    with (folder / "out" / name).open("ab") as file:
        file.write(b"mine")
    before = files_in(folder / "out")
    with pytest.raises(cdwsim.RunError, match="is in the way"):
        exported(folder)
    assert files_in(folder / "out") == before


def test_other_files_stay_and_so_does_an_export_of_other_sweeps(folder):
    exported(folder)
    (folder / "out/notes.nc").write_text("mine")
    before = files_in(folder / "out")
    exported(folder)
    edit(folder, **{"u": SWEEPS["t"], "u-L16": SWEEPS["states"]})
    run_here(folder, "datasets")
    with pytest.raises(cdwsim.InputError, match=r"both write u-L16\.nc"):
        exported(folder)
    edit(folder, u=SWEEPS["t"])
    with pytest.raises(cdwsim.RunError, match="an export of other sweeps"):
        exported(folder)
    with pytest.raises(cdwsim.InputError, match="not a folder"):
        exported(folder, "out/notes.nc")
    assert files_in(folder / "out") == before


def test_a_second_export_to_the_same_folder_is_refused(folder):
    (folder / "out").mkdir()
    first = os.open(folder / "out", os.O_RDONLY)
    assert try_to_lock(first)
    with pytest.raises(cdwsim.RunError, match="another export"):
        exported(folder)
    os.close(first)
    assert "Wrote 11" in exported(folder)


@pytest.fixture
def large(shared_run, tmp_path):
    """This is a sweep with 55 MB of realizations in 40 blocks."""
    made = shared_run("large", {16: 40_000}, sweep={"block_size": 1000}, flags=DATA_ONLY)
    return shutil.copytree(made, tmp_path / "large")


def test_memory_does_not_grow_with_the_sweep(large):
    config = yaml.safe_load((large / "config.yaml").read_text())
    (large / "config.yaml").write_text(yaml.safe_dump(config | {"results": f"{large}/results"}))
    exported(large)  # so that all is imported
    tracemalloc.start()
    exported(large)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    with xr.open_dataset(large / "out/t-L16.nc") as data:
        assert peak < data.nbytes / 5
        assert np.array_equal(data.realization, np.arange(40_000))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_export_that_is_stopped_leaves_no_half_written_file(large, number):
    process = running.start(large, "export", "--to", "out")
    running.wait_for(lambda: list(large.glob("out/.*/2")))
    process.send_signal(number)
    running.finish(process, -number if number == signal.SIGKILL else 128 + number)
    assert not list(large.glob("out/[!.]*" if number == signal.SIGKILL else "out/*"))
    running.cdwsim(large, "export", "--to", "out")
    assert sorted(files_in(large / "out")) == ["README.md", "t-L16.nc", "t.nc"]


@pytest.mark.parametrize("size", ["40k", "600k"])
def test_a_full_disk_is_named(large, size):
    (out := large / "out").mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={size}", "tmpfs", out]).returncode:
        pytest.skip("needs the right to mount a tmpfs")
    try:
        assert "No space left" in running.cdwsim(large, "export", "--to", "out", status=1)
        assert not list(out.iterdir())
    finally:
        subprocess.run(["umount", "--lazy", out], check=True)
