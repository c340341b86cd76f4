"""Tallies keep their errors at any offset, and lose nothing when they are added."""

import functools
import statistics

import numpy as np
import pytest
import xarray as xr

from cdwsim.analysis import moments


def tally(values, name="y", **coords):
    values = np.asarray(values)
    return moments.sums(xr.Dataset({name: (("realization", "x")[: values.ndim], values)}, coords))


@pytest.mark.parametrize("mean", [0, 1e6, 1e7, -1e12, 1e15])
@pytest.mark.parametrize("cuts", [[], [64], [64, 128, 4096, 4992]])
def test_errors_survive_a_mean_far_above_the_spread(mean, cuts):
    values = mean + np.random.default_rng(0).normal(size=4993) + np.linspace(0, 3, 4993)
    data = moments.means(functools.reduce(moments.add, map(tally, np.split(values, cuts))))
    exact = statistics.stdev(values.tolist()) / values.size**0.5  # in rational arithmetic
    assert float(data.y_stderr) == pytest.approx(exact, rel=1e-12)
    assert float(data.y_mean) == pytest.approx(statistics.mean(values.tolist()), rel=1e-14)


@pytest.mark.parametrize("power", [-1040, -700, -401, -399, 399, 401, 700, 1000])
@pytest.mark.parametrize("cuts", [[], [64, 128, 192]])
def test_errors_are_right_where_the_squares_are_no_floats(power, cuts):
    """The parts differ in scale: one is all zeros, and one is constant."""
    values = np.random.default_rng(0).integers(1, 2**10, 256) * np.repeat([0, 1, 0, 16], 64)
    values[128:192] = 3
    parts = map(tally, np.split(np.ldexp(values, power - 10), cuts))
    data = moments.means(functools.reduce(moments.add, parts))
    exact = statistics.stdev(values.tolist()) / 16
    assert np.ldexp(float(data.y_stderr), 10 - power) == pytest.approx(exact, rel=1e-9)


def test_a_constant_has_no_error():
    assert moments.means(moments.add(tally([0.1] * 192), tally([0.1] * 7))).y_stderr == 0


def test_a_missing_value_makes_the_mean_missing():
    data = moments.means(tally([1, np.nan, 3]))
    assert data.y_mean.isnull()
    assert data.y_stderr.isnull()


@pytest.mark.parametrize("n", [3, 200])
def test_a_missing_value_makes_a_function_of_the_mean_missing_but_an_empty_batch_does_not(n):
    values = np.full((n, 2), 3.0)
    values[1, 0] = np.nan
    data = moments.means(tally(values), batched=["y"])
    value, error = moments.jackknife(np.square, data.y_batch, data.batch_size)
    np.testing.assert_array_equal(value, [np.nan, 9])
    assert error[0].isnull()


def test_counts_and_coordinates_that_one_side_lacks_are_kept():
    a = tally([[1, 2]], x=[5, 3]).assign(seen=xr.DataArray([1, 2], {"k": [0, 1]}), lost=4)
    b = tally([[3, 6]]).assign(seen=xr.DataArray([10, 20], {"k": [1, 2]})).assign_coords(L=8)
    for total in (moments.add(a, b), moments.add(b, a)):
        assert total.seen.to_series().to_dict() == {0: 1, 1: 12, 2: 20}
        assert (total.lost, total.L) == (4, 8)
        assert moments.means(total).y_mean.to_series().to_dict() == {5: 2, 3: 4}


def test_labels_in_another_order_are_matched():
    total = moments.add(tally([[1, 2]], x=[5, 3]), tally([[6, 3]], x=[3, 5]))
    assert moments.means(total).y_stderr.to_series().to_dict() == {5: 1, 3: 2}


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (tally([[1, 2]], name="w"), "only one has w, y"),
        (tally([[1, 2]], x=[0, 2]), "y at different x"),
        (tally([[1, 2, 3]]), "'x'"),
        (tally([1]), "in the other"),
        (tally([[1, 2]], L=16), "'L'"),
    ],
)
def test_tallies_that_do_not_match_are_refused(other, cause):
    with pytest.raises(ValueError, match=f"cannot add two tallies: .*{cause}"):
        moments.add(tally([[1, 2]], x=[0, 1], L=8), other)
