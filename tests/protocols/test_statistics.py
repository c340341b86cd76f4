"""Seeded sweeps against the exact finite-L laws, within 4 standard errors."""

import numpy as np
import pytest
from reduced import reduced
from scipy import stats

import cdwsim
from cdwsim import theory


def assert_mean(values, expected):
    values = np.asarray(values, float)
    assert abs(values.mean() - expected) <= 4 * values.std(ddof=1) / np.sqrt(values.size)


def Sigma_at(block, x):
    return block.Sigma.values[np.arange(block.sizes["realization"]), (block.X.values > x).sum(1)]


@pytest.mark.parametrize(
    ("L", "method"),
    [
        *[(L, "ring") for L in (3, 4, 8, 33, 256, 4099)],
        *[(L, "records") for L in (3, 4, 256, 2**20, 2**31)],
    ],
)
def test_means_follow_the_exact_law(L, method):
    block = cdwsim.simulate("threshold", L, 100_000, method=method)
    assert_mean(block.n_avalanches, theory.mean_avalanches(L))
    for x in (0, 0.3 / L, 2 / L, 0.3):
        assert_mean(Sigma_at(block, x), theory.mean_size(L, x))


@pytest.mark.parametrize("L", [3, 4, 5, 17, 256, 4096])
def test_records_equal_rings_in_distribution(L):
    def observables(method):
        block = cdwsim.simulate("threshold", L, 40_000, method=method)
        last = block.X.values[np.arange(40_000), (block.n_avalanches.values - 1).clip(min=0)]
        steps = [block.isel(step=step) for step in (0, 1, min(3, L - 2), -1)]
        along = [step[name].values for step in steps for name in ("X", "j_L", "j_R", "Sigma")]
        return [block.n_avalanches.values, last, *along]

    pairs = list(zip(observables("ring"), observables("records"), strict=True))
    chance = min(stats.ks_2samp(*pair, method="asymp").pvalue for pair in pairs)
    assert chance * len(pairs) > 2 * stats.norm.sf(4)


@pytest.mark.parametrize("L", [3, 5, 32])
def test_the_threshold_state_has_its_exact_moments(L):
    block = cdwsim.simulate("statics", L, 400_000)
    mean = theory.z_max_mean(L)
    assert_mean(block.S**2, L / 12)
    assert_mean(block.z_max, mean)
    assert_mean((block.z_max - mean) ** 2, theory.z_max_variance(L))
    strain = block.strain.values * np.sqrt(12 / L)
    for k, site in enumerate(block.strain_site.values):
        assert_mean(strain[:, 0] * strain[:, k], theory.strain_covariance(L, site))


def test_a_dataset_holds_the_plain_means_and_histograms_of_its_realizations():
    n, L = 70_001, 50  # more than two segments, and a last batch that is short
    data = reduced("threshold", {L: n}, u=[1, 7], histogram_u=[7]).sel(L=L)
    block = cdwsim.simulate("threshold", L, n)
    Sigma = np.array([Sigma_at(block, u / L) for u in (0, 1, 7)])
    np.testing.assert_allclose(data.Sigma_mean, Sigma.mean(axis=1), rtol=1e-13)
    np.testing.assert_allclose(data.Sigma_stderr, stats.sem(Sigma, axis=1), rtol=1e-10)
    np.testing.assert_allclose(data.Sigma_batch.isel(batch=5), Sigma[:, 5::64].mean(axis=1))
    np.testing.assert_array_equal(data.s_count, np.histogram(Sigma[0] / L**2, data.s_edges)[0])
    a = Sigma[2] * (7 / L) ** 2
    np.testing.assert_array_equal(data.a_count[0], np.histogram(a, data.a_edges[0])[0])
