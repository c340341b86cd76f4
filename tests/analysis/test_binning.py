"""A histogram that chooses its own bins counts rightly, and shows the law of its values."""

import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from synthetic import assert_covers

from cdwsim.analysis import binning
from cdwsim.analysis.cells import Cells


def histogram_of(values):
    return binning.histogram(*binning.cells_of(np.asarray(values, float)))


NUMBERS = st.floats(-1e300, 1e300) | st.floats(1, 1 + 1e-14) | st.integers(-5, 5).map(float)


@given(st.lists(NUMBERS, max_size=30), st.integers(0, 30), st.integers(0, 30))
def test_a_histogram_does_not_depend_on_how_its_values_were_cut(values, first, second):
    values = np.array(values)
    whole = Cells.of(values)
    joined = functools.reduce(
        Cells.joined, map(Cells.of, np.split(values, sorted([first, second])))
    )
    np.testing.assert_equal(tuple(whole), tuple(joined))
    if values.size:
        edges, counts = whole.bins(8)
        assert counts.sum() == values.size >= 1 <= counts.size <= 8
        assert edges[0] <= values.min() <= values.max() <= edges[-1]


@pytest.mark.parametrize(
    ("law", "is_even"),
    [
        (stats.norm(1e6, 1e-3), True),
        (stats.poisson(3), True),
        (stats.pareto(0.5), False),
        (stats.zipf(1.5), False),
    ],
    ids=["narrow", "whole", "wide", "wide and whole"],
)
def test_the_density_is_that_of_a_known_law(law, is_even):
    found = []
    for seed in range(40):
        values = law.rvs(3000, random_state=seed).astype(float)
        edges, counts = histogram_of(values)
        assert counts.tolist() == np.histogram(values, edges)[0].tolist()
        assert (np.ptp(np.diff(edges)) == 0) == is_even
        shares = np.diff(law.cdf(edges.clip(max=1e5) if law.dist.name == "zipf" else edges))
        found += [
            (count, count**0.5, 3000 * p)
            for count, p in zip(counts, shares, strict=True)
            if 0.01 < p < 0.2 and edges[0] < 1e7
        ]
    assert_covers(*np.transpose(found), name="bins")


@given(st.lists(NUMBERS | st.integers(-3000, 3000).map(lambda k: k / 7), min_size=1, max_size=90))
def test_every_value_is_counted_once_in_at_most_64_bins(values):
    edges, counts = histogram_of(values)
    assert counts.sum() == len(values)
    assert 1 <= counts.size == edges.size - 1 <= 64
    assert (np.diff(edges) > 0).all()


SIZES = np.floor(np.random.default_rng(0).random(4000) ** -2).clip(max=1e6)  # 29% are 1
SMOOTH = np.random.default_rng(1).random(4000) ** -2


@pytest.mark.parametrize(
    "values",
    [
        SIZES - 1,
        (SIZES - 1) / 100,
        1 - SIZES,
        np.r_[SIZES, -1],
        SIZES * np.resize([1, -1], 4000),
        np.r_[SMOOTH, 0],
        np.r_[-SMOOTH, 0],
        np.r_[SMOOTH, 1e-17],
        np.r_[SMOOTH, -1e9],
        np.r_[0, 1 + 1e-9 * np.arange(1, 99), SMOOTH],
        np.r_[SMOOTH, -SMOOTH, 0],
        np.r_[np.log(SMOOTH), 1000],
    ],
    ids=range(12),
)
def test_zeros_signs_and_strays_leave_a_heavy_tail_resolved(values):
    edges, counts = histogram_of(values)
    assert counts.tolist() == np.histogram(values, edges)[0].tolist()
    assert counts.max() < 0.45 * values.size


def test_a_heavy_tail_on_both_sides_has_no_false_peak_at_zero():
    for seed in range(20):
        edges, counts = histogram_of(stats.cauchy.rvs(size=1000, random_state=seed))
        assert (counts / np.diff(edges)).max() / 1000 < 2 / np.pi


@pytest.mark.parametrize("n", [30, 100, 10_000])
def test_a_bell_about_zero_keeps_even_bins(n):
    for seed in range(20):
        assert np.ptp(np.diff(histogram_of(stats.norm.rvs(size=n, random_state=seed))[0])) == 0


@pytest.mark.parametrize("trials", [100, 1000, 30_000])
@pytest.mark.parametrize(
    "value_of",
    [
        lambda k: k / 100,
        lambda k: k / 99,
        lambda k: 2 * k - 100,
        lambda k: k + 0.5,
        lambda k: 0.1 * k - 0.3,
        lambda k: k / 12**0.5 + 1000,
        lambda k: (k / 100).astype(np.float32),
        lambda k: np.nextafter(k / 100, np.resize([0, np.inf], k.size)),
    ],
    ids=["over L", "over L − 1", "even", "halves", "shifted", "scaled", "single", "rounded"],
)
def test_multiples_of_a_step_do_not_alias_against_the_edges(value_of, trials):
    """Each whole number near the peak occurs exactly as often as the binomial law expects."""
    k = np.arange(trials + 1)
    times = np.rint(2e5 * stats.binom.pmf(k, trials, 0.5)).astype(int)
    edges, counts = histogram_of(value_of(k.repeat(times)))
    values = value_of(k).astype(float)
    step = (values[-1] - values[0]) / trials
    assert counts.tolist() == np.histogram(values, edges, weights=times)[0].tolist()
    np.testing.assert_allclose(np.diff(edges) / step, np.histogram(values, edges)[0], rtol=0.01)
