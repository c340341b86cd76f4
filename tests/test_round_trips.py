"""What cdwsim returns goes back in: 0-d arrays for scalars, DataArrays for arrays, attributes."""

from decimal import Decimal
from fractions import Fraction

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import cdwsim
from cdwsim import sandpile, theory

ALPHA = cdwsim.phases(12, seed=3)
FORMS = {
    "scalar": lambda value: np.asarray(value)[()],
    "numpy": np.asarray,
    "xarray": xr.DataArray,
    "dask": lambda value: da.from_array(np.asarray(value)),
    "lazy xarray": lambda value: xr.DataArray(da.from_array(np.asarray(value))),
}
FULL = {"model": "full", "lam": 2.5}
CALLS = [
    (cdwsim.phases, {"L": 8, "seed": 2**63 - 1, "index": 2, "disorder": "uniform"}),
    (cdwsim.phases, {"L": 8.0, "disorder": {"kind": "wrapped_normal", "width": 0.2}}),
    (cdwsim.simulate, {"protocol": "flat", "L": 8, "n": 2, "seed": 1, "first": 3, **FULL}),
    (cdwsim.simulate, {"protocol": "threshold", "L": 8, "n": 2, "method": "records"}),
    (cdwsim.simulate, {"protocol": "hysteresis", "L": 8, "n": 2, "max_states": 99}),
    (cdwsim.configuration, {"alpha": ALPHA, "m": 1, "F": 0.1, **FULL}),
    (cdwsim.threshold_state, {"alpha": ALPHA, "sign": -1, **FULL}),
    (cdwsim.wave, {"alpha": ALPHA, "m": np.arange(12) % 2, **FULL}),
    (cdwsim.avalanche, {"alpha": ALPHA, "m": 2, "lam": 3}),
    (cdwsim.evolve, {"alpha": ALPHA, "start": "flat", "lam": 3}),
    (cdwsim.drive, {"alpha": ALPHA, "forces": [0.5, -0.5], "lam": 10, "start": "flat"}),
    (cdwsim.drive, {"alpha": ALPHA, "forces": 9, "lam": 10, "start": 1, "rounds": 3}),
    (cdwsim.drive, {"alpha": ALPHA, "forces": 4, "lam": 10, "T": 0.1, "time": 30, "seed": 5}),
    (cdwsim.drive, {"alpha": ALPHA, "forces": 0.5, "start": np.arange(12) % 2, **FULL}),
    (cdwsim.state_at, {"alpha": ALPHA, "x": 0.1, "start": "flat", **FULL}),
    (cdwsim.state_at, {"alpha": ALPHA.reshape(3, 4), "x": [0.1, 0], "lam": 10}),
    (cdwsim.state_graph, {"alpha": ALPHA, "max_states": 999}),
    (sandpile.topple, {"heights": np.ones(4, int), "site": 2}),
    (sandpile.from_phases, {"alpha": ALPHA}),
    (theory.draw_max_G, {"n": 3, "seed": 2**63 - 1}),
    (theory.density, {"s": 0.1, "u": 2}),
    (theory.survival, {"s": 0.1, "u": 2}),
    (theory.mean_size, {"L": 8, "x": 0.1}),
    (theory.strain_covariance, {"L": 8, "distance": 1}),
    (theory.phi, {"u": 2}),
    *((f, {"v": 2}) for f in (theory.psi, theory.psi_correction, theory.correlation_length)),
    *((f, {"y": 0.05}) for f in (theory.max_G_density, theory.max_G_survival)),
    (theory.max_G_moment, {"k": 3}),
    (theory.regions_longer, {"y": 0.1, "v": 2}),
    (theory.disorder_scales, {"disorder": {"kind": "uniform", "width": 0.5}}),
    (theory.limit_survival, {"a": 2}),
    *((f, {"t": 0.1}) for f in (theory.max_G_tail_bound, theory.strain_covariance_limit)),
    *((f, {"L": 8}) for f in (theory.mean_avalanches, theory.z_max_mean, theory.z_max_variance)),
]


def converted(value, form):
    if isinstance(value, dict):
        return {key: converted(item, form) for key, item in value.items()}
    return [form(item) for item in value] if isinstance(value, list) else form(value)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("function", "arguments"), CALLS, ids=[f.__name__ for f, _ in CALLS])
def test_arrays_stand_for_their_values(function, arguments, form):
    result, expected = function(**converted(arguments, FORMS[form])), function(**arguments)
    assert type(result) is type(expected)
    if isinstance(expected, xr.Dataset):
        xr.testing.assert_identical(result, expected)
    else:
        np.testing.assert_equal(result, expected)


@pytest.mark.parametrize("quarter", [Fraction(1, 4), Decimal("0.25")], ids=repr)
@pytest.mark.parametrize(
    ("function", "more"), [(cdwsim.drive, [10]), (cdwsim.state_at, []), (cdwsim.slide, [])]
)
def test_one_force_or_distance_may_be_any_kind_of_number(function, more, quarter):
    xr.testing.assert_identical(function(ALPHA, quarter, *more), function(ALPHA, 0.25, *more))


def test_a_blocks_attributes_go_back_in():
    law = {"kind": "wrapped_normal", "width": 0.2}
    block = cdwsim.simulate("threshold", 16, 3, seed=5, first=7, disorder=law)
    alpha = cdwsim.phases(block.L, block.seed, block.realization[1], block.disorder)
    assert alpha.tolist() == cdwsim.phases(16, 5, 8, law).tolist()
    xr.testing.assert_identical(cdwsim.simulate(n=3, first=7, **block.attrs), block)
    with pytest.raises(cdwsim.InputError, match="engine_version: "):
        cdwsim.simulate(n=3, **block.attrs | {"engine_version": 0})


def test_a_threshold_force_drives_a_ring_to_its_threshold():
    top = cdwsim.threshold_state(ALPHA, lam=10)
    m = cdwsim.drive(top.alpha, top.F_th, top.lam).m[-1]
    assert (m - m.min()).values.tolist() == top.m.values.tolist()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("L", [8.5, np.nan, True, 1j, np.full((2, 2), 8), np.array([8])], ids=str)
def test_a_bad_array_is_refused_in_one_line(form, L):
    with pytest.raises(cdwsim.InputError, match=r"\AL: must be .*\Z"):
        cdwsim.phases(FORMS[form](L))
