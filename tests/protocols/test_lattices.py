"""The statistics of lattices, and the census of avalanches in every dimension."""

import numpy as np
import pytest
from literal_lattice import Torus
from reduced import reduced

import cdwsim
from cdwsim import theory
from cdwsim.engine.lattice.evolutions import lattice_census
from cdwsim.engine.lattice.phases import given_lattice
from cdwsim.samples.exact import exact_form
from cdwsim.sweeps.reduction import checks_of

PLANE = {3: 20000, 4: 20000, 32: 4000, 64: 1000, 128: 256}


def verdicts(dataset):
    return {row.claim: row.verdict for row in checks_of(dataset)}


@pytest.mark.parametrize(
    ("shape", "mean", "variance"),
    [
        ((3, 3), 35 / 27, 0.0408093278),
        ((3, 4), 46477 / 35280, 0.0286756883),
        ((4, 4), 6334465 / 4718592, 0.0199382178),
    ],
)
def test_the_exact_law_on_small_tori(shape, mean, variance):
    assert theory.torus_z_max(shape) == pytest.approx((mean, variance), abs=1e-10)


@pytest.mark.parametrize("L", [3, 4, 10])
def test_on_a_ring_it_is_the_known_mean(L):
    assert theory.torus_z_max((L,))[0] == pytest.approx(1 / 2 + 1 / (2 * L) - 1 / L**2)


def test_the_height_probabilities_give_11_eighths():
    assert sum(theory.HEIGHT_PROBABILITIES) == pytest.approx(1)
    assert np.dot(theory.HEIGHT_PROBABILITIES, [3.5, 2.5, 1.5, 0.5]) == pytest.approx(11 / 8)


@pytest.mark.parametrize("method", ["dynamics", "trees"])
def test_the_plane_passes_its_checks(method):
    found = verdicts(reduced("statics", PLANE, dim=2, method=method))
    assert len(found) == 5
    assert "fail" not in found.values()
    assert list(found.values()).count("pass") >= 3
    assert all(("spanning trees" in claim) == (method == "trees") for claim in found)


def test_each_check_of_the_plane_fails_on_wrong_data():
    def spoil(block):
        block["z_max"] = block.z_max * 1.05
        block["heights"] = block.heights.roll(h=1)
        block["duration"] = block.duration * block.L**0.2
        return block

    assert set(verdicts(reduced("statics", PLANE, spoil=spoil, dim=2)).values()) == {"fail"}


@pytest.mark.parametrize("disorder", [None, {"width": 0.7}])
@pytest.mark.parametrize(("L", "dim"), [(3, 1), (70, 1), (3, 2), (12, 2), (5, 3), (3, 4)])
def test_the_census_equals_that_of_the_literal_avalanches(L, dim, disorder):
    keys = {"L": L, "dim": dim, "disorder": disorder}
    block = cdwsim.simulate("avalanches", n=6, **keys)
    for index in range(6):
        row, torus = block.sel(realization=index), Torus(cdwsim.phases(index=index, **keys))
        path, tops = torus.steps(torus.flat)
        x = (np.array(tops[:-1], object) - tops[-1]) / torus.unit
        jumps = np.diff(path, axis=0).reshape(x.size, L**dim)
        assert row.Sigma == jumps.sum()
        for window in (row.sel(window=w) for w in row.window):
            inside = jumps[(window.x_low.item() < x) & (x <= window.x_high.item())]
            for kind, values in (("size", inside.sum(1)), ("area", (inside > 0).sum(1))):
                counts = [np.sum(values // least == 1) for least in window[f"{kind}_bin"].values]
                assert window[f"{kind}_counts"].values.tolist() == counts
                assert window[f"{kind}_sums"].values.tolist() == [sum(values**p) for p in range(4)]


def test_the_moments_give_the_exponents_of_the_ring():
    """Near threshold an avalanche covers a finite share of the ring, with some L² jumps."""
    data = reduced("avalanches", {1024: 2000, 4096: 2000, 16384: 1000})
    assert float(data.area_dimension) == pytest.approx(1, abs=0.1)
    assert float(data.size_dimension) == pytest.approx(2, abs=0.2)
    widths = data.size_bin.astype(float)
    np.testing.assert_allclose((data.size_density * widths).sum("size_bin").sel(window=0), 1)


@pytest.mark.slow
def test_the_errors_of_the_exponents_are_their_scatter_over_seeds():
    runs = [reduced("avalanches", {64: 256, 128: 256, 256: 256}, seed=seed) for seed in range(24)]
    for name in ("size_tau", "size_dimension", "area_tau", "area_dimension"):
        values, errors = ([float(run[key]) for run in runs] for key in (name, f"{name}_stderr"))
        assert 0.6 < np.std(values, ddof=1) / np.mean(errors) < 1.6


def halved(alpha):
    return alpha / 2


def z_max(alpha):
    return {"z_max": cdwsim.threshold_state(alpha).z.max()}


def test_own_functions_get_lattices():
    keys = {"L": 6, "n": 4, "dim": 3, "disorder": {"kind": "custom", "function": halved}}
    measured, statics = (
        cdwsim.simulate("measure", function=z_max, **keys),
        cdwsim.simulate("statics", **keys),
    )
    expected = [z_max(cdwsim.phases(6, index=i, dim=3) / 2)["z_max"] for i in range(4)]
    assert measured.z_max.values.tolist() == statics.z_max.values.tolist() == expected
    flat, census = (cdwsim.simulate(protocol, **keys) for protocol in ("flat", "avalanches"))
    assert np.array_equal(flat.Sigma.isel(x=0), census.Sigma)


@pytest.mark.slow
def test_areas_stay_right_over_thousands_of_avalanches_with_several_waves():
    """On a ring the lattice kernel can be held to the closed forms, at any size."""
    L, alpha = 20000, cdwsim.phases(20000)
    driven = lattice_census(given_lattice(exact_form(alpha)[1]), 0, 1)
    closed = cdwsim.simulate("avalanches", L, 1)
    assert np.array_equal(driven.area_counts, closed.area_counts)
    assert np.array_equal(driven.area_sums, closed.area_sums)
