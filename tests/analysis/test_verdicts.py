"""The rule by which a measurement passes, fails or decides nothing."""

import numpy as np
import pytest
import xarray as xr
from synthetic import along_L

from cdwsim.analysis.regression import exponent, extrapolate
from cdwsim.analysis.verdicts import judge, judge_limit, judge_power, never, share_error, shortfall
from cdwsim.report.checks import read_checks, write_checks

NAN = np.nan


def judged(*curves):
    return judge("claim", *map(xr.DataArray, curves))


@pytest.mark.parametrize(
    ("predicted", "measured", "stderr", "verdict"),
    [
        (1, 1.039, 0.01, "pass"),
        (1, 0.961, 0.01, "pass"),
        (1, 1.041, 0.01, "fail"),
        (1, 0.959, 0.01, "fail"),
        # A clear miss needs no precision, but a pass does.
        (1, 0.01, 0.001, "fail"),
        (1, 100, 10, "fail"),
        (1, -1, 0.2, "fail"),
        (1, np.inf, 0.01, "fail"),
        (1, 1, 0.04, "inconclusive"),
        (1, [1, 1.5], [0.01, 0.2], "pass"),
        (1, [1, 2], [0.01, 0.2], "fail"),
        # A missing point bars a pass, and hides no miss.
        (1, [1, 1, 0.1, 0, NAN], 0.01, "fail"),
        (1, [1, 1, NAN], 0.01, "inconclusive"),
        (1, [1, 1], [0.01, NAN], "inconclusive"),
        (1, [1, 1], [0.01, np.inf], "inconclusive"),
        (1, [1, 1], [0.01, -0.01], "inconclusive"),
        # A value with no scatter is either right or wrong.
        (1, [1, 0], [0.01, 0], "fail"),
        ([1, 0], [1, 0], [0.01, 0], "pass"),
        ([1, 0], [1, 0], [0.5, 0], "inconclusive"),
        (0, 0, 0, "inconclusive"),
        # A point with no prediction was left out on purpose.
        ([1, NAN, NAN], [1, NAN, 7], 0.01, "pass"),
        (NAN, 1, 0.01, "inconclusive"),
        # Ten points may miss by 4.5 errors.
        (1, [1.044] + [1] * 9, 0.01, "pass"),
        (1, [1.046] + [1] * 9, 0.01, "fail"),
    ],
)
def test_the_rule(predicted, measured, stderr, verdict):
    check = judged(predicted, measured, stderr)
    assert check.verdict == verdict
    assert bool(check.reason) == (verdict == "inconclusive")


def test_a_row_shows_the_point_that_decided():
    assert judged(1, [1, 0.1, NAN], 0.01)[:3] == ("claim [worst of 2: dim_0 = 1]", 1, 0.1)
    assert judged(1, [1, 1, NAN], 0.01).claim == "claim [missing: dim_0 = 2]"


def test_an_imprecise_claim_advises_enough_realizations_to_pass():
    factor = int(judged(1, 1, 0.2).reason.partition("`realizations` by about ")[2])
    assert judged(1, 1, 0.2 / factor**0.5).verdict == "pass"
    assert judged(1, 1, 0.2 / (factor / 4) ** 0.5).verdict == "inconclusive"


def test_an_exact_claim_needs_a_trial():
    verdicts = [never("", *counts).verdict for counts in ((0, 9), (1, 9), (0, 0))]
    assert verdicts == ["pass", "fail", "inconclusive"]


def test_a_fit_does_not_skip_a_point_that_it_was_told_to_use():
    L = xr.DataArray([2, 4, 8], {"L": [2, 4, 8]})
    values, error = (3 + 1 / L).where(L < 8), 0.1 + 0 * L
    assert float(extrapolate(values, error, [1], among=L < 8)[0]) == pytest.approx(3)
    assert extrapolate(values, error, [1], among=L > 0)[0].isnull()


def alarms(deviations):
    return float((np.abs(deviations) > 4).mean())


def test_skewed_means_raise_no_more_alarms_than_the_docs_allow():
    """Σ far from threshold is the product of two exponentials."""
    draws = np.random.default_rng(0).exponential(size=(2, 50_000, 64)).prod(axis=0)
    mean, error = xr.DataArray(draws.mean(axis=1)), xr.DataArray(draws.std(axis=1, ddof=1) / 8)
    assert alarms((mean - 1) / error) > 3e-3
    assert alarms((mean - 1) / (error * shortfall(1, mean))) < 2e-4


def test_small_shares_raise_no_more_alarms_than_the_docs_allow():
    share = xr.DataArray(np.random.default_rng(0).binomial(64, 1 / 8, 200_000) / 64)
    error = (share * (1 - share) / 63) ** 0.5
    assert alarms((share - 1 / 8) / error) > 3e-3
    assert alarms((share - 1 / 8) / share_error(1 / 8, error, 64)) < 2e-4


def test_the_table_keeps_the_reasons(tmp_path):
    path, checks = tmp_path / "checks.csv", [judged(1, 1, 0.01), judged(1, 1, 0.5)]
    write_checks({"s": checks}, path)
    header = "sweep,claim,predicted,measured,stderr,verdict,reason,origin,doubts,note\n"
    assert path.read_text().startswith(header)
    assert [row["reason"] for row in read_checks(path)] == ["", checks[1].reason]


def power_law(power, error=0.01):
    L = along_L([16, 32, 64])
    return exponent(L**power, error * L**power)


def test_a_pass_of_an_exponent_leaves_open_exactly_what_would_pass():
    check = judge_power("claim", 1.5, power_law(1.52))
    assert check.note.startswith("leaves open 1.479 to 1.561; fitted to L = 16, 32, 64; χ² = 0.0")
    found = [judge_power("claim", p, power_law(1.52)) for p in (1.478, 1.48, 1.56, 1.562)]
    assert [check.verdict for check in found] == ["fail", "pass", "pass", "fail"]
    assert found[0].note.startswith("fitted to")


def test_a_limit_is_judged_on_large_sizes_with_enough_realizations():
    L = along_L([4, 8, 16, 32, 64])
    data = xr.Dataset({"n_realizations": xr.where(L == 32, 63, 64)})
    wrong = xr.where(L.isin([4, 32]), 9, 0)
    estimate = 2 + 1 / L + wrong, 0.01 + 0 * L
    check = judge_limit("claim", 2, estimate, [1], data, 8)
    assert (check.verdict, check.measured, check.doubts) == ("pass", pytest.approx(2), "")
    assert "L = 8, 16, 64;" in check.note
    assert judge_limit("claim", 2, estimate, [1], data, 4).doubts == "poor fit, drifts"
    assert judge_limit("claim", 2, estimate, [1], data, 16).doubts == "the fit cannot be tested"
    lacking = judge_limit("claim", 2, estimate, [1], data, 16.5)
    assert lacking.reason.startswith("needs 2 sizes of L ≥ 17 with a count of 64")
    assert lacking.predicted == 2


def test_the_note_of_a_curve_is_about_the_point_that_it_shows():
    L, first = along_L([4, 8, 16]), xr.DataArray([4, 8], {"u": [1, 2]})
    data = xr.Dataset({"n_realizations": 64 + 0 * L})
    estimate = xr.where(first == 8, 2.02, 2) + 0 * L, 0.01 + 0 * L + 0 * first
    check = judge_limit("claim", 2, estimate, [1], data, first)
    assert check.claim == "claim [worst of 2: u = 2]"
    assert check.note.startswith("fitted to L = 8, 16;")
    assert check.doubts == "the fit cannot be tested at 1 of 2 points"


def test_the_widening_of_errors():
    mean = xr.DataArray([2, 1, 0.5, 0.1, 0, -1])
    assert shortfall(1, mean).values.tolist() == [1, 1, 2, 4, 1, 1]
    assert share_error(0.2, xr.DataArray([0.01, 0.3]), 16).values.tolist() == [0.1, 0.3]


@pytest.mark.parametrize(("stderr", "verdict"), [(0.029, "pass"), (0.031, "inconclusive")])
def test_precision_is_relative_to_the_smaller_value_or_to_a_given_scale(stderr, verdict):
    assert judged(1, 1.1, stderr).verdict == judged(1.1, 1, stderr).verdict == verdict
    assert judge("claim", 0, 0.1, 10 * stderr, scale=10).verdict == verdict
