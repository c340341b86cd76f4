"""What is said beside a fitted number, and how a dataset keeps it."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from synthetic import along_L

from cdwsim.analysis.fits import Fit, correlated_chi2, doubts_of, fit_in, stated, with_fit
from cdwsim.analysis.rounding import rounded, with_error

NAN = np.nan
L = along_L([8, 16, 32, 64])


def fit_with(value=1.5, stderr=0.02, chi2=1.0, dof=1.0, shift=0.01, shift_error=0.03, used=L > 8):
    numbers = value, stderr, chi2, dof, shift, shift_error
    return Fit(*map(xr.DataArray, numbers), used, 2.0 * used)


@pytest.mark.parametrize(
    ("numbers", "doubts"),
    [
        ({}, []),
        ({"chi2": 6.6}, []),  # the 1% point of one degree of freedom is 6.63
        ({"chi2": 6.7}, ["poor fit"]),
        ({"chi2": 15, "dof": 5}, []),
        ({"shift": -0.077}, []),  # 2.58 errors
        ({"shift": -0.078}, ["drifts"]),
        ({"chi2": 0, "dof": 0, "shift": NAN}, ["the fit cannot be tested"]),
        ({"chi2": NAN}, ["the fit cannot be tested"]),
        ({"value": NAN, "dof": 0, "shift": NAN}, []),
        # Of three numbers, each may miss by more.
        ({"value": [1, 1, 1], "chi2": [1, 8.5, 8.7]}, ["poor fit at 1 of 3 points"]),
        ({"value": [1, 1, NAN], "chi2": [9, 9, NAN]}, ["poor fit"]),
    ],
)
def test_the_doubts(numbers, doubts):
    assert fit_with(**numbers).doubts() == doubts


def test_the_account():
    assert fit_with().account() == (
        "fitted to L = 16, 32, 64; χ² = 1.0 for 1 degree of freedom; "
        "without L = 16 it moves by 0.010 ± 0.030"
    )
    assert fit_with(dof=0, chi2=0, shift=NAN, used=L > 16).account() == (
        "fitted to L = 32, 64; no degree of freedom is left for a χ²; "
        "no fit is possible without L = 32"
    )
    assert "no scatter" in fit_with(stderr=NAN, chi2=NAN).account()
    many = xr.DataArray([True] * 7, {"size_bin": np.arange(1, 8) / 3})
    text = fit_with(dof=2.44, used=many).account()
    assert "size = 0.3333 to 2.333 (7 values); χ² = 1.0 for 2.4 degrees" in text
    assert "0.3333, 0.6667, 1, 1.333, 1.667, 2;" in fit_with(used=many[:6]).account()


def test_scaling_carries_the_errors_along():
    scaled = fit_with().scaled(-2, offset=5)
    np.testing.assert_allclose(scaled[:6], [2, 0.04, 1, 1, -0.02, 0.06])
    assert float(fit_with().scaled(2).value) == 3


def dataset(counts=(9, 64, 64, 64)):
    return xr.Dataset({"n_realizations": ("L", list(counts))}, L.coords)


def test_a_dataset_keeps_a_fit_whole_and_states_it():
    fit = fit_with(chi2=50, shift=1)
    data = with_fit(dataset(), "nu", fit, "unused", "too good")
    for kept, given in zip(fit_in(data, "nu"), fit, strict=True):
        xr.testing.assert_equal(kept, given)
    assert stated(data, "nu") == "1.500 ± 0.020 (poor fit, drifts, too good)"
    assert data.nu_fit == f"{stated(data, 'nu')}: {fit.account()}"
    assert stated(with_fit(dataset(), "nu", fit_with()), "nu") == "1.500 ± 0.020"
    few = with_fit(dataset((64, 63, 64, 64)), "nu", fit_with())
    assert doubts_of(few, "nu") == ["under 64 realizations"]


def test_a_fit_that_could_not_be_made_says_why():
    assert with_fit(dataset(), "nu", Fit.blank(L > 8), "needs more").nu_fit == "needs more"
    assert "no mean above 0" in with_fit(dataset(), "nu", Fit.blank(L > 8)).nu_fit
    assert all(part.isnull().all() for part in Fit.blank(L > 8) if part.dtype != bool)


def test_a_number_from_a_release_that_kept_no_evidence_is_untested():
    old = dataset().assign(nu=2.0, nu_stderr=0.1)
    assert stated(old, "nu") == "2.00 ± 0.10 (the fit cannot be tested)"


@pytest.mark.parametrize("copies", [1, 5])
@pytest.mark.parametrize("samples", [4, 40])
def test_copies_of_a_point_add_no_degrees_of_freedom(copies, samples):
    noise = stats.ortho_group.rvs(samples, random_state=0)[:3].repeat(copies, axis=0)
    residual = np.array([1.0, 2, 3]).repeat(copies)
    assert correlated_chi2(2 * residual, 2 * noise) == pytest.approx((14, 3))


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (0.12345, 0.0996, "0.123"),
        (-0.0001, 0.5, "0.00"),
        (1234.5, 99, "1234"),
        (1234567.89, 0, "1.23457e+06"),
        (1234567.89, np.inf, "1.23457e+06"),
        (np.inf, 1, "inf"),
        (987654321, 1234, "987654300"),
        (1987654321, 1234, "1.9876543e+09"),
        (0.00123456, 1.2e-7, "0.00123456"),
        (0.00098765, 1.2e-7, "9.8765e-04"),
        (0.00098765, 1.2e-6, "0.0009877"),
        (0, 1.2e-7, "0.00000000"),
    ],
)
def test_rounding_to_the_second_digit_of_the_error(value, stderr, text):
    assert rounded(value, stderr) == text


def test_an_error_that_is_mere_rounding_is_left_out():
    assert [with_error(2 + 1e-12, e) for e in (NAN, 0, 9e-14)] == ["2"] * 3
    assert "±" in with_error(2, 2e-13)
