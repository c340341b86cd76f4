"""The paper's figures: which sweep each is drawn from, and that it is as the paper describes it."""

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from reduced import reduced, scanned

import cdwsim
from cdwsim import theory
from cdwsim.config.file import Config
from cdwsim.pipeline.plan import Plan


def sources(tmp_path, illustrations=False, **sweeps):
    sweeps = {name: keys | {"realizations": {8: 1}} for name, keys in sweeps.items()}
    config = Config(results=tmp_path, sweeps=sweeps, figures={"illustrations": illustrations})
    drawn = Plan(config).pictures.items()
    return {f.number: (*names, f.point) for path, (f, names) in drawn if path.startswith("paper/")}


def test_each_comes_from_the_first_sweep_with_the_papers_model_and_disorder(tmp_path):
    assert sources(
        tmp_path,
        full={"protocol": "threshold", "model": "full", "lam": 3},
        plane={"protocol": "statics", "dim": 2},
        narrow={"protocol": "flat", "disorder": {"width": 0.5}},
        z={"protocol": "threshold", "disorder": {"width": [0.5, 1]}},
        a={"protocol": "threshold"},
    ) == {5: ("z", 1), 6: ("z", 1)}
    assert list(sources(tmp_path, True, a={"protocol": "flat"})) == [1, 2, 3, 7]


def test_of_a_scan_it_is_the_point_with_uniform_phases():
    scan = scanned(protocol="flat", disorder={"width": [0.5, 1]}, realizations={16: 9})
    of_scan, alone = (cdwsim.plot(d, "figure-7") for d in (scan, reduced("flat", {16: 9})))
    np.testing.assert_array_equal(*(f.axes[0].lines[0].get_xydata() for f in (of_scan, alone)))
    with pytest.raises(cdwsim.InputError, match="no figure 'figure-7'"):
        cdwsim.plot(scan.sel(width=0.5), "figure-7")


def lines_of(data, number):
    (axes,) = cdwsim.plot(data, f"figure-{number}").axes  # so there is no panel of residuals
    return {line.get_label(): line for line in axes.lines}


def slope_of(line):
    return np.polyfit(*np.log(line.get_xydata()).T, 1)[0]


@pytest.fixture(scope="module")
def threshold():
    return reduced("threshold", {2048: 4000, 8192: 4000}, method="records", histogram_u=[20, 50])


def test_figure_4_has_a_density_for_each_size():
    lines = lines_of(reduced("statics", {64: 2000, 128: 2000}), 4)
    for label in ("$L$ = 64 (2,000)", "$L$ = 128 (2,000)", "limit law"):
        p, density = lines[label].get_xydata().T
        assert np.trapezoid(np.nan_to_num(density), p) == pytest.approx(1, abs=0.04)


def test_figure_5_has_phi_its_asymptote_and_a_blue_dashed_power(threshold):
    lines = lines_of(threshold, 5)
    u, phi = lines[r"$\Phi(u)$"].get_xydata().T
    np.testing.assert_allclose(phi, theory.phi(u))
    assert (lines["1/12"].get_ydata()[0], lines["1/12"].get_color()) == (1 / 12, "black")
    dashed = lines["slope −2"]
    assert (dashed.get_linestyle(), np.argmax(to_rgb(dashed.get_color()))) == ("--", 2)
    assert slope_of(dashed) == pytest.approx(-2)


def test_in_figure_6_colours_are_sizes_and_shapes_are_values_of_u(threshold):
    lines = lines_of(threshold, 6)
    marks = [[lines[f"$L$ = {L} (4,000), $u$ = {u}"] for u in (20, 50)] for L in (2048, 8192)]
    colours = [[line.get_color() for line in row] for row in marks]
    assert colours[0][0] == colours[0][1] != colours[1][0] == colours[1][1]
    assert [[line.get_marker() for line in row] for row in marks] == [["o", "^"]] * 2
    a, density = marks[1][1].get_xydata().T
    law = np.interp(a, *lines["$p_u$, $u$ = 50"].get_xydata().T)
    assert np.nanmedian(density / law) == pytest.approx(1, abs=0.1)


def test_figure_7_has_a_dashed_power_of_minus_3():
    dashed = lines_of(reduced("flat", {64: 9}), 7)["slope −3"]
    assert (dashed.get_linestyle(), slope_of(dashed)) == ("--", pytest.approx(-3))


def test_figure_7_marks_the_points_far_from_threshold_and_hides_none():
    data = reduced("flat", {64: 99, 256: 99})
    (axes,) = cdwsim.plot(data, "figure-7").axes
    lines, ring = {line.get_label(): line for line in axes.lines}, data.sel(L=256)
    near, far = (lines[name] for name in ("$L$ = 256 (99)", "_$L$ = 256 (99), $X$ > 1/16"))
    assert near.get_xdata().max() == 1 < far.get_xdata().min()
    drawn = np.r_[near.get_ydata(), far.get_ydata()]
    wanted = ring.p_mean[1::3].where((ring.v >= 0.002) & (ring.p_mean > 0), drop=True)
    np.testing.assert_array_equal(drawn[np.isfinite(drawn)], wanted)
    x, P = axes.child_axes[0].lines[1].get_xydata().T
    np.testing.assert_array_equal(np.nan_to_num(P), ring.Sigma_mean.sel(x=x) / 256)
