"""Names that differ only in case, on disks that tell them apart and on those that do not."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import running
import xarray as xr
from in_process import run_here
from running import DATA_ONLY, ROOT, configure, dataset, run

import cdwsim
from cdwsim.store import stores
from cdwsim.sweeps.stored_names import twins_among

BLIND = {"PYTHONPATH": f"{Path(__file__).with_name('case_blind')}:{ROOT}"}


def test_a_new_pair_is_stored_apart_and_read_back_under_its_own_names(tmp_path):
    data = xr.Dataset(
        {"Realization": ("l", [1, 2]), "L": 3, "l_": 4}, {"l": [5, 6], "realization": 0}
    )
    stores.write(data, tmp_path / "a.zarr")
    plain = xr.open_zarr(tmp_path / "a.zarr")
    assert set(plain.variables) == {"Realization_", "L", "l_", "l__", "realization"}
    xr.testing.assert_equal(stores.read(tmp_path / "a.zarr"), data)
    assert "renamed_on_disk" not in stores.read(tmp_path / "a.zarr").attrs


def points_of(data):
    return cdwsim.plot(data, "collapse").axes[0].lines[0].get_xydata()


@pytest.mark.slow
def test_a_lattices_dataset_on_either_disk_and_copied_from_one_to_the_other(tmp_path):
    configure(tmp_path, {4: 64}, sweep={"dim": 2})
    results, store = tmp_path / "results", tmp_path / "results/datasets/t.zarr"
    run_here(tmp_path, "datasets")
    right = xr.open_zarr(store).load()
    assert set(twins_among(sorted(right.variables))) == {"p_mean", "p_stderr"}
    np.testing.assert_allclose(right.P_mean, 4 * right.p_mean)

    for env in (BLIND, None):
        for name in ("p_mean", "p_stderr"):  # as a copy to the other disk does
            shutil.copytree(store / name, store / name.capitalize(), dirs_exist_ok=True)
            shutil.rmtree(store / name)
        np.testing.assert_array_equal(points_of(xr.open_zarr(store)), points_of(right))
        assert "ignores letter case" in running.cdwsim(tmp_path, "verify", status=1, env=env)
        assert "has merged p_mean" in run(tmp_path, *DATA_ONLY, env=env)
        xr.testing.assert_equal(dataset(results), right)
        assert bool(twins_among(path.name for path in store.iterdir())) == (env is None)
        assert "To do" not in run(tmp_path, *DATA_ONLY, env=env)
        shutil.rmtree(store)
        run_here(tmp_path, "datasets")
