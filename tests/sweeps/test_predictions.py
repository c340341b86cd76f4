"""A fit that misses what its own protocol predicts says so, wherever it is printed."""

import math

import pytest
from reduced import reduced, scanned

import cdwsim
from cdwsim.analysis.fits import doubts_of
from cdwsim.sweeps.reduction import checks_of, points_of, sweep_of


def misses(data, name):
    return [doubt for doubt in doubts_of(data, name) if "errors from the expected" in doubt]


def test_the_width_in_three_dimensions_is_doubted():
    data = reduced("statics", {4: 500, 8: 500, 16: 100}, dim=3)
    doubt = f"{(0.5 - data.zeta) / data.zeta_stderr:.0f} errors from the expected 0.5"
    for words in data.zeta_fit, cdwsim.plot(data, "structure_factor").caption:
        assert f"the width is under one well, {doubt}" in words


def test_a_collapse_is_doubted_in_its_summary_and_its_figure_too():
    data = reduced("flat", {8: 2000, 16: 2000, 32: 2000}, dim=2)
    (doubt,) = misses(data, "zeta")
    assert f"zeta is {doubt}" in data.collapse_fit
    assert doubt in cdwsim.plot(data, "drift").caption


def test_a_fit_along_a_scan_is_doubted_and_so_is_a_checks(monkeypatch):
    monkeypatch.setattr("cdwsim.protocols.spring.PREDICTED", {1: ("5", "1")})
    data = scanned(protocol="spring", stiffness=[1 / 16, 1 / 32, 1 / 64], realizations={256: 2000})
    assert [len(misses(data, name)) for name in ("tau", "z_dynamic")] == [1, 0]
    data = reduced("hysteresis", dict.fromkeys([32, 64, 128, 256], 2000))
    assert not misses(data, "growth")
    doubted = data.assign_attrs(growth_doubt="a doubt")
    assert any("a doubt" in check.doubts for check in checks_of(doubted))


def test_a_prediction_for_uniform_phases_is_not_held_against_other_disorder():
    keys = {"protocol": "statics", "dim": 3, "realizations": {4: 500, 8: 500}}
    points = points_of(scanned(disorder={"width": [0.8, 1]}, **keys))
    assert [len(misses(point, "zeta")) for _, point in points] == [0, 1]


@pytest.mark.parametrize("dim", [1, 2, 3, 4])
@pytest.mark.parametrize("protocol", ["threshold", "flat", "statics", "sliding"])
def test_every_expected_value_is_a_number_that_a_fit_can_be_held_to(protocol, dim):
    for finding in sweep_of(reduced(protocol, {4: 2}, dim=dim)).findings:
        assert math.isnan(finding.prediction()[0]) == (not finding.expected), finding
