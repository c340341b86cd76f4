"""Our short cut to zarr writes and reads what the libraries do."""

import json

import numpy as np
import pytest
import xarray as xr
from reduced import reduced

import cdwsim
from cdwsim.store import plain_zarr, stores

ODDITIES = xr.Dataset(
    {name: ("i", np.array([1, 0], name)) for name in sorted(plain_zarr.TYPES)}
    | {
        "Scalar": ((), np.nan, {"long_name": "Σ", "sizes": np.arange(2), "count": np.int64(3)}),
        "turned": (("i", "j"), np.arange(6.0).reshape(3, 2).T),
        "strided": ("j", np.array([np.inf, 0, -0.0, 0, np.nan])[::2]),
    },
    {"i": [0.5, 1], "x": (("i", "j"), np.ones((2, 3))), "L": 3, "alone": ("k", [1, 2])},
    {"lam": np.float64(10), "unknown": np.nan},
)
PROTOCOLS = ["threshold", "flat", "statics", "hysteresis"]
SAMPLES = {
    "oddities": lambda: ODDITIES,
    **{f"{p} block": lambda p=p: cdwsim.simulate(p, 16, 5) for p in PROTOCOLS},
    **{f"{p} dataset": lambda p=p: reduced(protocol=p, realizations={16: 70}) for p in PROTOCOLS},
}


def files_of(folder):
    """Chunks as bytes, and metadata with its keys in order."""
    return {
        file.relative_to(folder): json.dumps(json.loads(file.read_bytes()), sort_keys=True)
        if file.suffix
        else file.read_bytes()
        for file in folder.rglob("*")
        if file.is_file()
    }


@pytest.mark.parametrize("sample", SAMPLES)
def test_the_files_are_those_of_to_zarr(tmp_path, sample):
    data = SAMPLES[sample]()
    plain_zarr.write(data, tmp_path / "ours")
    stores.write_with_zarr(data, tmp_path / "theirs")
    assert len(files_of(tmp_path / "ours")) == 2 * len(data.variables) + 1
    assert files_of(tmp_path / "ours") == files_of(tmp_path / "theirs")


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.parametrize("without", [[], ["Sigma", "x", "absent"]])
def test_a_store_reads_as_with_open_zarr(tmp_path, sample, without):
    stores.write(SAMPLES[sample](), tmp_path)
    ours, theirs = stores.read(tmp_path, without), xr.open_zarr(tmp_path, drop_variables=without)
    xr.testing.assert_identical(ours, theirs)
    assert list(ours.dtypes.items()) == list(theirs.dtypes.items())


@pytest.mark.filterwarnings("ignore:The data type")
@pytest.mark.parametrize("values", [["a", "bc"], [1j, 2], np.array(["2013", "2014"], "M8[ns]")])
def test_what_is_no_plain_number_is_left_to_the_libraries(tmp_path, values):
    data = xr.Dataset({"value": ("i", values)})
    stores.write(data, tmp_path)
    xr.testing.assert_equal(stores.read(tmp_path), data)


def test_a_store_is_never_overwritten(tmp_path):
    stores.write(ODDITIES, tmp_path)
    with pytest.raises(FileExistsError):
        stores.write(ODDITIES + 1, tmp_path)
    xr.testing.assert_equal(stores.read(tmp_path), ODDITIES)
