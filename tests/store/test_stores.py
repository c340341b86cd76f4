import numpy as np
import pytest
import xarray as xr

from cdwsim.store import stores

ODDITIES = xr.Dataset(
    {name: ("i", np.array([1, 0], name)) for name in ("bool", "uint8", "int64", "float32")}
    | {
        "Scalar": ((), np.nan, {"long_name": "Σ"}),
        "turned": (("i", "j"), np.arange(6.0).reshape(3, 2).T),
        "zeros": ("j", np.zeros(3)),
    },
    {"i": [0.5, 1], "x": (("i", "j"), np.ones((2, 3))), "L": 3},
)


def test_a_store_reads_back_and_is_never_overwritten(tmp_path):
    stores.write(ODDITIES, tmp_path)
    with pytest.raises(FileExistsError):
        stores.write(ODDITIES + 1, tmp_path)
    xr.testing.assert_equal(stores.read(tmp_path), ODDITIES)
    assert dict(stores.read(tmp_path).dtypes) == dict(ODDITIES.dtypes)
    xr.testing.assert_equal(stores.read(tmp_path, ["zeros", "absent"]), ODDITIES.drop_vars("zeros"))
