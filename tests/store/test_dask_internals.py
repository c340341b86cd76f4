"""If one of these fails, Dask or xarray has changed what store/dask_internals.py relies on."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr

from cdwsim.store.dask_internals import EvenChunks


@pytest.fixture
def data():
    uneven = da.from_array(np.arange(20), chunks=((3, 10, 7),))
    return xr.Dataset({"y": ("realization", EvenChunks.of(uneven, 8))})


def test_a_slice_has_even_chunks_and_so_can_be_stored(data, tmp_path):
    part = data.isel(realization=slice(3, None))
    assert part.y.chunks == ((8, 8, 1),)
    part.to_zarr(tmp_path / "part.zarr")
    assert xr.open_zarr(tmp_path / "part.zarr").y.values.tolist() == list(range(3, 20))


def test_it_is_computed_together_with_dasks_own_arrays(data):
    assert data.assign(twice=2 * data.y).compute().twice.sum() == 380
