"""Means, functions of means and histograms: their errors cover known answers."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from synthetic import assert_covers

from cdwsim.analysis import histograms, moments
from cdwsim.analysis.batches import BatchesOfSize

DRAWS = np.random.default_rng(0).exponential(2, (1000, 1500))  # 1500 sets of 1000 realizations


@pytest.fixture(scope="module")
def data():
    powers = np.stack([DRAWS, DRAWS**2], axis=-1)
    totals = moments.sums(xr.Dataset({"y": (("realization", "set", "power"), powers)}))
    return moments.means(totals, batched=["y"])


def test_a_mean(data):
    assert_covers(data.y_mean[:, 0], data.y_stderr[:, 0], 2, "mean")
    np.testing.assert_allclose(data.y_stderr[:, 0], stats.sem(DRAWS))


def test_a_function_of_means(data):
    def ratio(means):
        return means.isel(power=1) / means.isel(power=0)

    value, error = moments.jackknife(ratio, data.y_batch, data.batch_size)
    np.testing.assert_allclose(value, (DRAWS**2).sum(axis=0) / DRAWS.sum(axis=0))
    assert_covers(value, error, 4, "jackknife")


def test_the_jackknife_of_a_mean_is_the_standard_error_of_its_batches():
    batches = xr.DataArray(DRAWS[:64, 0], dims="batch")
    _, error = moments.jackknife(lambda mean: 3 * mean, batches, xr.full_like(batches, 5))
    assert float(error) == pytest.approx(3 * stats.sem(batches.values))


def test_a_histogram():
    edges = xr.DataArray([0, 0.5, 2, 2, 7], dims="y_edge")
    counts = [histograms.counts(column, edges.values) for column in DRAWS.T]
    assert counts[0].tolist() == np.histogram(DRAWS[:, 0], edges)[0].tolist()
    found = histograms.densities("y", xr.DataArray(counts, dims=("set", "y_bin")), edges, 1000)
    law = histograms.bin_averages(np.exp(-edges / 2), edges)
    assert float(law[0]) == pytest.approx(2 * (1 - np.exp(-0.25)))
    for k in (0, 1, 3):
        assert_covers(found.y_density[:, k], found.y_density_stderr[:, k], law[k], "density")
    assert found.y_density[:, 2].isnull().all()  # a bin with no width


def test_edges_between_multiples_make_a_width_count_its_values():
    edges = histograms.between_multiples(np.array([0, 0.26, 0.75, 1.01]), 0.25)
    assert edges.tolist() == [-0.125, 0.375, 0.625, 1.125]


def test_the_pulls_of_a_collapses_batches_add_up_to_their_standard_error():
    mean, pulls = BatchesOfSize(8, np.ones(3), DRAWS[:9, :3], np.ones(9)).moments()
    np.testing.assert_allclose(mean, DRAWS[:9, :3].mean(axis=0))
    np.testing.assert_allclose(np.linalg.norm(pulls, axis=0), stats.sem(DRAWS[:9, :3]))


@pytest.mark.parametrize("n", [2, 24, 64])
def test_the_jackknife_of_a_mean_is_its_standard_error_even_with_empty_batches(n):
    y = xr.Dataset({"y": ("realization", np.random.default_rng(0).random(n))})
    data = moments.means(moments.sums(y), batched=["y"])
    _, error = moments.jackknife(lambda mean: mean, data.y_batch, data.batch_size)
    assert error == pytest.approx(data.y_stderr.item())
