"""The rule by which a measurement passes, fails or decides nothing."""

import numpy as np
import pytest
import xarray as xr

from cdwsim.analysis.regression import extrapolate
from cdwsim.analysis.verdicts import judge, never, share_error, shortfall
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
    header = "sweep,claim,predicted,measured,stderr,verdict,reason,origin\n"
    assert path.read_text().startswith(header)
    assert [row["reason"] for row in read_checks(path)] == ["", checks[1].reason]
    path.write_text("sweep,claim,predicted,measured,stderr,verdict\ns,c,1,1,0.01,pass\n")
    assert [(row["verdict"], row["reason"]) for row in read_checks(path)] == [("pass", "")]
