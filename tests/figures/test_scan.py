"""The figures of a whole scan, and of one point of it."""

import numpy as np
import pytest
from reduced import scanned

import cdwsim
from cdwsim import theory


def series_of(axes):
    return {
        line.get_label(): line.get_xydata() for line in axes.lines if line.get_marker() != "None"
    }


def test_the_amplitude_against_the_width_of_the_disorder():
    data = scanned(protocol="flat", disorder={"width": [0.5, 0.7, 1]}, realizations={16: 9, 64: 9})
    (axes,) = cdwsim.plot(data, "scan-trend").axes
    assert (axes.get_xlabel(), "P(0)" in axes.get_ylabel()) == ("width", True)
    for L in (16, 64):
        expected = np.c_[data.width, data.p_mean.sel(L=L, x=0)]
        np.testing.assert_array_equal(series_of(axes)[f"$L$ = {L} (9)"], expected)


def test_of_two_scanned_keys_the_numbers_lie_along_the_axis():
    law = {"kind": ["uniform", "wrapped_normal"], "width": [0.6, 0.9]}
    data = scanned(protocol="flat", disorder=law, realizations={16: 9, 64: 9})
    figure = cdwsim.plot(data, "scan-trend")
    expected = np.c_[data.width, data.p_mean.sel(L=64, x=0, kind="uniform")]
    np.testing.assert_array_equal(series_of(figure.axes[0])["kind = uniform"], expected)
    assert "at L = 64" in figure.caption
    (axes,) = cdwsim.plot(data.sel(width=0.6), "scan-trend").axes
    assert [tick.get_text() for tick in axes.get_xticklabels()] == law["kind"]


def test_a_sweep_with_no_single_mean_shows_its_fit_with_the_doubts():
    keys = {"dim": 2, "f": [1 / 64, 1 / 32, 1 / 16], "realizations": {32: 64}}
    data = scanned(protocol="sliding", disorder={"width": [0.8, 1]}, **keys)
    figure = cdwsim.plot(data, "scan-trend")
    (drawn,) = series_of(figure.axes[0]).values()
    np.testing.assert_array_equal(drawn, np.c_[data.width, data.beta])
    assert figure.axes[0].get_ylabel().endswith("†")
    assert "doubt about the fit at width = 0.8" in figure.caption


def test_a_point_that_has_lost_its_value_is_refused():
    data = scanned(protocol="spring", stiffness=[1 / 2, 1 / 4], realizations={8: 9})
    for lost in data.sel(stiffness=1 / 4, drop=True), data.drop_vars("stiffness"):
        with pytest.raises(cdwsim.InputError, match="which stiffness"):
            cdwsim.plot(lost, "sizes")
    with pytest.raises(cdwsim.InputError, match="none of the scanned values"):
        cdwsim.plot(data.assign_coords(stiffness=[2, 4]), "scan")


@pytest.mark.parametrize("name", ["scan", "scan-trend"])
def test_a_caption_names_the_quantities_the_disorder_and_lambda(name):
    keys = {"model": "full", "lam": [2, 20], "disorder": {"width": 0.8}}
    caption = cdwsim.plot(scanned(protocol="flat", realizations={8: 9}, **keys), name).caption
    assert "the mean polarization at threshold, against" in caption
    assert "the full model at λ = 2 and 20 on rings, with uniform phases of width 0.8" in caption


def theories_of(axes):
    return [line.get_ydata() for line in axes.lines if line.get_label() == "_theory"]


def test_a_trend_has_the_theory_where_there_is_one():
    data = scanned(protocol="statics", lam=[2, 20], realizations={8: 2000, 32: 2000})
    forces, polarization = cdwsim.plot(data, "scan-trend").axes
    misses = (data.F_th_mean.transpose("L", "lam") - theories_of(forces)) / data.F_th_stderr
    assert (abs(misses) < 4).all()
    np.testing.assert_allclose(theories_of(polarization), [[theory.MEAN_MAX_G / 12**0.5] * 2])
    data = scanned(protocol="threshold", model="full", lam=[2, 20], realizations={8: 9})
    figure = cdwsim.plot(data, "scan-trend")
    assert not theories_of(figure.axes[0])
    assert "theory" not in figure.caption
