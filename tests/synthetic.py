"""Data whose answers are known, and the test that an error bar covers an answer as it should."""

import numpy as np
import xarray as xr
from scipy import stats

ONE_SIGMA = stats.norm.cdf(1) - stats.norm.cdf(-1)


def assert_covers(value, stderr, truth, name=""):
    """Over many sets of data, value ± stderr holds the truth 68% of the time, within 3.3 errors."""
    inside = np.abs(np.asarray(value) - np.asarray(truth)) < np.asarray(stderr)
    print(f"{name}: coverage {inside.mean():.1%} in {inside.size} sets")
    assert inside.size >= 150
    assert abs(inside.mean() - ONE_SIGMA) < 3.3 * (ONE_SIGMA * (1 - ONE_SIGMA) / inside.size) ** 0.5


def along_L(sizes):
    return xr.DataArray(np.array(sizes, float), {"L": list(sizes)})


def noisy(truth, stderr, sets=2000, seed=0):
    """So many measurements of the truth, along `set`."""
    noise = np.random.default_rng(seed).standard_normal((sets, *truth.shape))
    return truth + stderr * xr.DataArray(noise, dims=("set", *truth.dims))


def unit_noise(n, *shape, seed=0):
    """n rows whose mean is exactly 0 and whose standard deviation is exactly 1."""
    noise = np.random.default_rng(seed).standard_normal((n, *shape))
    noise -= noise.mean(axis=0)
    return noise / noise.std(axis=0, ddof=1)
