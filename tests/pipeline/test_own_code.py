"""The code that a sweep runs is the code that the user has now, and it cannot harm the run."""

import shutil

import numpy as np
import pytest
import running
import xarray as xr
from distributed import LocalCluster
from running import DATA_ONLY, configure, dataset, run

import cdwsim

pytestmark = pytest.mark.slow

MINE = """
import os, pathlib, warnings
import helper
os.chdir("data")
warnings.simplefilter("error")
TABLE = float(pathlib.Path("table.txt").read_text())
def f(alpha):
    return {"y": helper.VALUE * TABLE}
"""


def measuring(function, **keys):
    return {"protocol": "measure", "function": function, "realizations": {8: 4}} | keys


def test_a_scheduler_that_outlives_its_runs_never_computes_with_old_code(tmp_path):
    home = tmp_path / "home"
    for folder in ("a", "b", "data"):
        (home / folder).mkdir(parents=True)
    (home / "a/mine.py").write_text(MINE)
    (home / "b/mine.py").write_text(MINE + "OTHER = 1")
    (home / "b/helper.py").write_text("VALUE = 7")

    def run_with(value, table):
        (home / "a/helper.py").write_text(f"VALUE = {value}")
        (home / "data/table.txt").write_text(str(table))
        sweeps = {name: measuring(f"{name}/mine.py:f") for name in "ab"}
        configure(home, sweeps=sweeps, cluster={"kind": "address", "address": address})
        output = run(home, *DATA_ONLY)
        return output, [dataset(home / "results", name).y_mean.item() for name in "ab"]

    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        address = cluster.scheduler_address
        assert run_with(1, 1)[1] == [1, 7]
        assert "To do" not in run_with("1  # only a comment", 1)[0]
        output, values = run_with(2, 1)
        assert "New blocks for a: a/helper.py has changed" in output
        assert "New blocks for b" not in output
        assert values == [2, 7]
        assert run_with(2, 10)[1] == [20, 70]
    assert "2 done, 0 to do" in running.cdwsim(shutil.move(home, tmp_path / "moved"), "plan")


def test_a_crash_on_a_worker_is_one_line_and_keeps_what_is_done(tmp_path):
    odd = float(cdwsim.phases(8, 2013, 299)[0])
    code = f"import ctypes\ndef f(a): return {{'y': a[0] == {odd} and ctypes.string_at(0)}}"
    (tmp_path / "mine.py").write_text(code)
    sweep = measuring("mine.py:f", realizations={8: 300}, block_size=299)
    configure(tmp_path, sweeps={"t": sweep}, cluster={"workers": 1})
    last = run(tmp_path, status=1).splitlines()[-1]
    assert last.startswith(
        "cdwsim: mine.py:f at L = 8, in realizations 299 to 299: mine.py, line 2"
    )
    assert "SIGSEGV" in last


VARIED = """
import multiprocessing, numba, numpy as np, pandas as pd

@numba.njit(cache=True)
def total(alpha):
    return alpha.sum()

def f(alpha, step):
    if alpha[0] > 0.48:
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert pool.map(total, [alpha]) == [total(alpha)]
    names = [f"site {step * k}" for k in range(alpha.size // 4)]
    return {
        "sum": total(alpha),
        "high": np.ma.masked_less(alpha, 0.4).mean(),
        "head": pd.Series(alpha[: len(names)], names),
        "wide": np.zeros(2**15),  # which makes segments short
    }
"""


def test_masks_labels_and_distributions_have_the_same_bits_for_any_blocks(tmp_path):
    (tmp_path / "mine.py").write_text(VARIED)
    found = []
    for size in (50, 200):
        keys = {
            "realizations": {8: 200, 12: 70},
            "parameters": {"step": [1, 2]},
            "block_size": size,
        }
        configure(tmp_path, sweeps={"t": measuring("mine.py:f", **keys)}, results=f"r{size}")
        run(tmp_path, *DATA_ONLY)
        found.append(dataset(tmp_path / f"r{size}"))
    xr.testing.assert_identical(*found)
    assert found[0].head_index_label.sel(step=2).values.tolist() == [
        ["site 0", "site 2", ""],
        ["site 0", "site 2", "site 4"],
    ]
    rings = cdwsim.load(tmp_path / "r200", "t", 8, step=1)
    np.testing.assert_allclose(found[0].high_mean.sel(L=8, step=1), rings.high.mean())
    assert rings.head_index_label.values.tolist() == ["site 0", "site 1"]
    assert "no faults" in running.cdwsim(tmp_path, "verify")
    assert cdwsim.plot(found[0].sel(L=12), "head-step=2").axes
    assert cdwsim.plot(found[0], "scan").axes
