"""Each fit recovers a known answer, with an error bar and a χ² that mean what they say."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from synthetic import along_L, assert_covers, noisy

from cdwsim.analysis.fits import DRIFTS, POOR, UNTESTED
from cdwsim.analysis.regression import exponent, extrapolate, local_exponents, slope

L = along_L([8, 16, 32, 64, 256])
CASES = {
    "limit": (extrapolate, [0.5, 1], 3 + 2 / L**0.5 - 5 / L, 3),
    "limit with a logarithm": (extrapolate, [2, 2], 1.375 + (5 * np.log(L) - 12) / L**2, 1.375),
    "exponent": (exponent, [], 0.3 * L**1.7, 1.7),
    "exponent with a correction": (exponent, [1], 0.3 * L**-0.6 * np.exp(2 / L), -0.6),
}
each_case = pytest.mark.parametrize("name", CASES)


@each_case
def test_exact_data_give_the_answer_and_their_own_curve(name):
    fit_of, powers, truth, answer = CASES[name]
    fit = fit_of(truth, 0.01 * truth, powers)
    assert float(fit.value) == pytest.approx(answer, rel=1e-9)
    np.testing.assert_allclose(fit.curve, truth)
    assert (float(fit.chi2), float(fit.shift)) == pytest.approx((0, 0), abs=1e-8)
    assert fit.dof == 5 - len(powers) - (2 if fit_of is exponent else 1)
    assert fit.doubts() == []


@each_case
def test_the_errors_cover_the_answer_and_chi2_has_its_law(name):
    fit_of, powers, truth, answer = CASES[name]
    error = 0.002 * L**0.3 * truth
    fit = fit_of(noisy(truth, error), error, powers)
    assert_covers(fit.value, fit.stderr, answer, name)
    assert_covers(fit.shift, fit.shift_error, 0, f"shift of the {name}")
    assert stats.kstest(fit.chi2, "chi2", [float(fit.dof[0])]).pvalue > 1e-3


def test_the_shift_is_what_a_second_fit_gives():
    values, error = noisy(3 + 1 / L, 0.01, sets=1).isel(set=0), 0.01 + 0 * L
    every, rest = extrapolate(values, error, [1]), extrapolate(values, error, [1], L > 8)
    assert float(every.shift) == pytest.approx(float(rest.value - every.value))
    assert float(every.shift_error**2) == pytest.approx(float(rest.stderr**2 - every.stderr**2))
    assert rest.curve.isnull().values.tolist() == [True, False, False, False, False]


def test_a_wrong_law_is_doubted_and_so_is_a_fit_with_no_freedom():
    tends_to_1 = 1 - 1 / L
    assert exponent(tends_to_1, 1e-4 + 0 * L).doubts() == [POOR, DRIFTS]
    assert exponent(tends_to_1, 1e-4 + 0 * L, among=L > 32).doubts() == [UNTESTED]
    without_its_logarithm = extrapolate(CASES["limit with a logarithm"][2], 1e-5 + 0 * L, [2])
    assert POOR in without_its_logarithm.doubts()


@pytest.mark.parametrize("error", [0, np.nan, np.inf])
def test_a_point_with_no_usable_error_gives_no_fit(error):
    stderr = xr.where(L == 16, error, 0.1)
    assert extrapolate(L, stderr, [1], among=L > 0).value.isnull()
    assert extrapolate(L, stderr, [1], among=L > 16).value.notnull()


def test_by_default_only_points_with_a_value_and_an_error_are_used():
    fit = exponent((L**2).where(L != 8, -1), xr.where(L == 16, 0, 0.1))
    assert fit.used.values.tolist() == [False, False, True, True, True]
    assert float(fit.value) == pytest.approx(2)
    assert exponent(L, 0.1 + 0 * L, among=L > 64).value.isnull()


def test_local_exponents():
    truth = xr.where(L <= 32, L**2, 32 * L) / 1e4
    power, error = local_exponents(truth, 0.03 * truth)
    np.testing.assert_allclose(power, [np.nan, 2, 2, 1, 1])
    np.testing.assert_allclose(error[1:], 0.03 * 2**0.5 / np.log([2, 2, 2, 4]))
    assert local_exponents(truth.where(L != 8, 0), truth)[0][1].isnull()
    stderr = 0.002 * L**0.5 * truth
    power, error = local_exponents(noisy(truth, stderr), stderr)
    assert_covers(power.sel(L=256), error.sel(L=256), 1, "local exponent")


X = xr.DataArray(np.geomspace(1, 100, 12), dims="x")
X = X.assign_coords(x=X)
SIZES = xr.DataArray(np.full(64, 3), dims="batch")


def slope_of(curve, seed, terms=None):
    """Of 64 batches whose noise is a random walk along the curve, and so is correlated."""
    walk = np.random.default_rng(seed).standard_normal((64, X.size)).cumsum(axis=1)
    batches = curve * (1 + 0.02 * xr.DataArray(walk, dims=("batch", "x")))
    return slope(lambda mean: mean / X, batches, SIZES, terms or [np.log(X.values), 1])


def test_a_slope_with_correlated_points():
    fits = [slope_of(5 * X**-0.75, seed) for seed in range(300)]
    value, stderr, chi2, dof, shift, shift_error = np.array([fit[:6] for fit in fits]).T
    assert_covers(value, stderr, -1.75, "slope")
    assert_covers(shift, shift_error, 0, "shift of the slope")
    assert 0.85 < chi2.mean() / dof.mean() < 1.15
    assert np.mean(stats.chi2.sf(chi2, dof) < 0.01) < 0.035
    np.testing.assert_allclose(fits[0].curve, 5 * X**-1.75, rtol=0.03)
    assert POOR in slope_of(X**-0.75 * np.exp(-X / 300), 0).doubts()


def test_a_slope_needs_points_and_scatter():
    assert slope_of(X, 0, [X.values**k for k in range(13)]).value.isnull()
    assert slope_of(X.where(X > 1, 0), 0).value.isnull()
    two = slope(lambda mean: mean[:2], X * (2 + np.sin(SIZES.batch * X)), SIZES, [[0, 1], 1])
    assert (float(two.dof), two.doubts()) == (0, [UNTESTED])
