"""Each least count and each floor under an error, tried just below its limit and just at it."""

import numpy as np
import pytest
import xarray as xr
from reduced import reduced
from synthetic import unit_noise

from cdwsim.analysis.batches import BatchesOfSize, read_sizes, select
from cdwsim.analysis.exponents import with_exponents
from cdwsim.analysis.master_curve import Ansatz, Comparison, require_points
from cdwsim.errors import InputError
from cdwsim.protocols.avalanches.exponents import density_slope
from cdwsim.protocols.flat import compute as flat
from cdwsim.protocols.measure import compute as measure
from cdwsim.protocols.sliding import compute as sliding
from cdwsim.protocols.spring import compute as spring
from cdwsim.protocols.threshold import checks as threshold
from cdwsim.protocols.universality import Scaling
from cdwsim.sweeps.simulation import sweep_with


@pytest.mark.parametrize(
    ("ansatz", "n_parameters"),
    [
        (Ansatz(None, (), 3), 2),  # ν and ζ
        (Ansatz(1.0, (), 3), 1),
        (Ansatz(None, (1.0,), 0), 3),
        (Ansatz(None, (1.0,), 3), 6),  # and the 4 coefficients of a cubic
        (Ansatz(0.0, (0.5, 1.0), 2), 7),
    ],
)
def test_a_collapse_needs_two_points_for_each_parameter(ansatz, n_parameters):
    def pairs(n):
        return Comparison(np.ones(n, bool), np.zeros(n), np.zeros(n), np.zeros((n, 2)))

    require_points(pairs(2 * n_parameters), ansatz, 1)
    with pytest.raises(InputError, match=f"the fit needs {2 * n_parameters}\\."):
        require_points(pairs(2 * n_parameters - 1), ansatz, 1)


def test_each_size_of_a_collapse_needs_8_batches_and_4_points():
    x, y = np.arange(1.0, 5), np.random.default_rng(0).uniform(1, 2, (8, 4))
    (size,) = read_sizes({8: x}, {8: y}, None)
    assert select(size, 1, None).x.size == 4
    with pytest.raises(InputError, match="7 non-empty batches"):
        read_sizes({8: x}, {8: y[1:]}, None)
    with pytest.raises(InputError, match="3 usable points"):
        select(BatchesOfSize(8, x[1:], y[:, 1:], size.counts), 1, None)


@pytest.mark.parametrize(("correction", "needed"), [([], 3), ([1], 3), ([1, 2], 4)])
def test_a_sweeps_collapse_needs_a_size_for_each_correction(correction, needed):
    def note(n_sizes):
        sizes = {"L": 2 ** np.arange(3, 3 + n_sizes)}
        data = xr.Dataset({"n_realizations": ("L", [64] * n_sizes)}, sizes)
        return with_exponents(data, data.L * np.nan, 8, correction=correction).nu_fit

    assert note(needed - 1).startswith(f"a fit needs {needed} sizes")
    assert note(needed) == "some of the means are missing"


@pytest.fixture(scope="module")
def pulled():
    return reduced("spring", {16: 128}, stiffness=1 / 8)


def test_the_scatter_about_the_parabola_is_that_of_a_pair_of_avalanches():
    """A pair adds to C(0) − C(w) as often as an interval of length w holds both avalanches."""
    times = np.arange(64)
    holds = (times[:, None] - times) % 64 < np.arange(1, 33)[:, None, None]  # on (w, time, start)
    spread = (holds & holds[:, :1]).mean(axis=2).std(axis=1)
    np.testing.assert_allclose(spring._spread_of_misses(), spread / spread[-1])


@pytest.mark.parametrize(
    ("own", "at_half", "decides"),
    [(1e-3, 1e-4, "its own"), (1e-7, 1e-4, "w = 1/2"), (0, 0, "rounding")],
)
def test_the_error_of_a_point_of_the_parabola(pulled, own, at_half, decides):
    is_there = pulled.w == 1 / 8
    zero = xr.zeros_like(pulled.parabola_miss_mean)
    data = pulled.assign(
        correlator_drop_mean=zero + 2 + is_there,
        parabola_miss_mean=zero + is_there,
        parabola_miss_stderr=zero + xr.where(is_there, own, at_half),
    )
    share = float(spring._spread_of_misses().sel(w=1 / 8))
    expected = {"its own": own, "w = 1/2": share * at_half, "rounding": 2e-9}[decides]
    row = spring._of_the_parabola(data)
    assert (row.verdict, row.predicted, row.measured) == ("fail", 2, 3)
    assert row.stderr == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("expected", "is_judged"), [(63.9, False), (64, True)])
def test_the_avalanches_are_judged_once_64_periods_should_differ(pulled, expected, is_judged):
    variance = expected / 128
    data = pulled.assign(
        n_avalanches_variance_exact=("L", [variance]),
        **dict.fromkeys(["n_avalanches_stderr", "n_avalanches_variance_stderr"], ("L", [0.0])),
    )
    floors = [(variance / 128) ** 0.5, variance / 8] if is_judged else [np.nan] * 2
    np.testing.assert_allclose([row.stderr for row in spring._of_the_number(data)], floors)


@pytest.mark.parametrize(
    ("n", "exact", "floor"),
    [
        (128, 0.499, np.nan),
        (128, 0.5, 1 / 16),
        (256, 0.25, 1 / 32),
        (256, 0.75, 1 / 32),
        (64, 2, 0),
    ],
)
def test_a_bin_of_sizes_is_judged_once_it_should_hold_64_avalanches(pulled, n, exact, floor):
    zero = xr.zeros_like(pulled.size_counts_exact)
    data = pulled.assign(size_counts_exact=zero + exact, size_counts_stderr=zero)
    row = spring._of_the_sizes(data.assign(n_realizations=("L", [n])))
    np.testing.assert_allclose(row.stderr, floor)


@pytest.mark.parametrize(("x", "verdict"), [(0.5, "fail"), (0.501, "inconclusive"), (1, "fail")])
def test_a_mean_size_is_judged_once_32_rings_should_move(x, verdict):
    point = {"Sigma_exact": 1.0, "Sigma_mean": 9.0, "Sigma_stderr": 0.01, "n_realizations": 128}
    assert threshold._exact_mean(xr.Dataset(point, {"L": 4, "x": x})).verdict == verdict


def curve(L, dim, points, **coords):
    """Make a dataset of one size, in which any variable that a slope needs is nearly 1."""
    noise = np.random.default_rng(0).uniform(1, 1.01, (1, 64, len(points)))
    data = xr.Dataset({"n_realizations": ("L", [64])}, {"L": [L], dim: points} | coords)
    batches = xr.DataArray(noise, dims=("L", "batch", dim))
    ones = xr.ones_like(batches.isel(batch=0))
    return data.assign(
        batch_size=xr.ones_like(batches.isel({dim: 0})),
        **dict.fromkeys(["Sigma_batch", "velocity_batch"], batches),
        **dict.fromkeys(["Sigma_exact", "Sigma_stderr"], ones),
        n_missing_cycles=0 * ones,
    )


@pytest.mark.parametrize(
    ("u", "is_fitted"), [([30, 60, 100], True), ([29.9, 60, 100], False), ([30, 60, 100.1], False)]
)
def test_the_slope_from_threshold_needs_3_points_from_30_to_L_over_30(u, is_fitted):
    row = threshold._slope(curve(3000, "u", u, x=(("L", "u"), [np.array(u) / 3000])))
    assert (np.isfinite(row.measured), row.predicted) == (is_fitted, -2)


@pytest.mark.parametrize(("L", "needs"), [(2047, "a size of L ≥ 2048"), (2048, "3 values of `u`")])
def test_that_slope_asks_for_a_larger_size_only_below_2048(L, needs):
    row = threshold._slope(curve(L, "u", [1], x=(("L", "u"), [[1 / L]])))
    assert (needs in row.reason, row.predicted) == (True, -2)


@pytest.mark.parametrize(("error", "verdict"), [(0.059, "pass"), (0.061, "inconclusive")])
def test_that_slope_must_be_known_to_3_percent_of_2(error, verdict):
    data = curve(3000, "u", [30, 60, 100], x=(("L", "u"), [[0.01, 0.02, 1 / 30]]))
    tilt = xr.DataArray(unit_noise(64), dims="batch") * 8 * error * np.log(data.u / 60)
    row = threshold._slope(data.assign(Sigma_batch=data.Sigma_batch + tilt))
    assert (row.stderr, row.verdict) == (pytest.approx(error, rel=0.015), verdict)
    data["Sigma_stderr"] = data.Sigma_stderr.where(data.u > 30, 0)  # as where no ring has moved
    assert np.isnan(threshold._slope(data).measured)


@pytest.mark.parametrize(
    ("low", "high", "is_fitted"), [(1, 1, True), (0.999, 1, False), (1, 1.001, False)]
)
def test_the_slope_from_flat_needs_16_points_from_v_one_half_to_x_one_32nd(low, high, is_fitted):
    x = np.geomspace(low / 128, high / 32, 16)
    data = curve(4096, "x", x, v=(("L", "x"), [64 * x]))
    data = flat._with_x_exponent(data.assign(p_theory=data.Sigma_exact), Scaling())
    assert np.isfinite(data.x_exponent) == is_fitted
    assert is_fitted or "a size of L ≥ 4096 " in data.x_exponent_fit


@pytest.mark.parametrize(
    ("low", "high", "is_fitted"), [(1, 1, True), (0.999, 1, False), (1, 1.001, False)]
)
def test_beta_needs_3_forces_from_16_over_L_squared_to_an_eighth(low, high, is_fitted):
    fit, _ = sliding._beta(curve(64, "f", [low / 256, 1 / 64, high / 8]))
    assert fit.value.notnull() == is_fitted


@pytest.mark.parametrize(("count", "is_fitted"), [(64, True), (63, False)])
def test_the_slope_of_a_density_needs_2_bins_with_64_avalanches(count, is_fitted):
    sample = curve(8, "size_bin", [16, 32]).isel(L=0, drop=True)
    sample = sample.assign(
        size_counts_batch=sample.Sigma_batch,
        size_counts_mean=("size_bin", [9, count / 64]),
        size_sums_mean=xr.DataArray([1, 4096], {"power": [1, 2]}),
    )
    assert density_slope(sample, "size").value.notnull() == is_fitted


@pytest.mark.parametrize(("defined", "is_doubted"), [(64, False), (63, True)])
def test_a_power_is_doubted_unless_64_realizations_define_each_mean(defined, is_doubted):
    sweep = sweep_with(protocol="measure", function=len, realizations={8: 1})
    y = np.where(np.arange(99) < defined, 9 + np.arange(99) % 2, np.nan)
    totals = [measure.tally(xr.Dataset({"y": ("realization", y)}), sweep, L) for L in (8, 16)]
    data = measure.summarise(xr.concat(totals, "L").assign_coords(L=[8, 16]), sweep, 0)
    assert ("y_exponent_doubt" in data.attrs) == is_doubted
