"""The full model on a lattice against known cases, the literal model and its limits."""

import json
import tracemalloc
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from literal_lattice import FullTorus, laplacian
from strategies import lattices

import cdwsim
from cdwsim.engine.fixed import ONE
from cdwsim.engine.full_lattice import waves
from cdwsim.engine.grid import X_GRID
from cdwsim.samples.kinds.choice import sample_of
from cdwsim.samples.parameters import Model

CASES = json.loads((Path(__file__).parents[1] / "data/pinning.json").read_text())
small = lattices((2**53, 2, 4, 10)).filter(lambda alpha: alpha.size < 37)
lams = st.sampled_from([Fraction(1, 64), Fraction(1, 2), 2, 10])
rngs = st.integers(0, 2**32).map(np.random.default_rng)


def full(lam):
    return {"model": "full", "lam": float(lam)}


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(np.shape(case["alpha"])))
def test_known_cases(case):
    alpha, model = case["alpha"], full(case["lam"])
    top = cdwsim.threshold_state(alpha, **model)
    assert top.m.values.tolist() == case["m_plus"]
    assert cdwsim.threshold_state(alpha, -1, **model).m.values.tolist() == case["m_minus"]
    np.testing.assert_allclose([top.F_th, top.z.max()], [case["F_th"], case["z_max"]], atol=1e-13)
    for start in ("flat", "threshold"):
        history = cdwsim.evolve(alpha, start, **model)
        assert history.Sigma.values.tolist() == case[start]["Sigma"]
        np.testing.assert_allclose(history.X, case[start]["X"], atol=1e-13)
    drive = case["drive"]
    found = cdwsim.drive(alpha, drive["forces"], start=drive["start"], **model)
    assert found.m.values.tolist() == drive["m"]


@settings(max_examples=80)
@given(small, lams, rngs)
def test_it_equals_the_literal_model_ties_and_all(exact, lam, rng):
    alpha, torus, model = exact.astype(float), FullTorus(exact, lam), full(lam)
    start = rng.integers(-1, 2, alpha.shape) * rng.integers(2)
    z = (torus.heights(start) / torus.unit).astype(float)
    np.testing.assert_allclose(cdwsim.configuration(alpha, start, **model).z, z, atol=1e-13)
    np.testing.assert_array_equal(cdwsim.wave(alpha, start, **model).m, torus.wave(start)[0])

    path, tops = torus.steps(start)
    X, Sigma = torus.history(start)
    history = cdwsim.evolve(alpha, start, **model)
    assert history.Sigma.values.tolist() == Sigma
    np.testing.assert_allclose(history.X, np.array(X, float), atol=1e-13)
    np.testing.assert_array_equal(cdwsim.state_at(alpha, history.X, start, **model).m, path)
    assert torus.heights(cdwsim.threshold_state(alpha, **model).m.values).max() == tops[-1]


def by_whole_stencil(alpha, lam, m):
    """max z and Σ before each wave, with every kick added in full. It needs phases with no ties."""
    sample = sample_of(alpha, Model(**full(lam)))
    z, kicks = sample.heights(m), sample.kicks()
    R = np.zeros(alpha.shape, np.int64)
    R[np.ix_(*(np.arange(n) - n // 2 for n in kicks.shape))] = kicks
    tops, sizes = [], []
    while not sizes or sizes[-1] < z.size:
        top, moved = z.max(), np.zeros(z.shape, bool)
        while (due := (z >= top) & ~moved).any():
            for site in np.argwhere(due):
                z = z + np.roll(R, site, range(z.ndim))
            moved |= due
        tops.append(top)
        sizes.append(moved.sum())
    return np.array(tops), np.cumsum(sizes) - sizes


@pytest.mark.parametrize(
    ("shape", "lam", "steepness"),
    [
        ((64, 50), 10, 0),
        ((70, 41), 2, 0),
        ((200, 3), 5, 1),
        ((3, 200), 0.1, 0),
        ((20, 33), 30, 9),
        ((12, 11, 19), 10, 0),
        ((5, 6, 7, 9), 25, 0),
    ],
    ids=str,
)
def test_the_cut_stencil_and_the_watch_list_change_no_bit(shape, lam, steepness):
    rng = np.random.default_rng(0)
    alpha, m = rng.random(shape) - 0.5, rng.integers(0, steepness + 1, shape)
    tops, Sigma = by_whole_stencil(alpha, lam, m)
    history = cdwsim.evolve(alpha, m, **full(lam))
    is_first = np.r_[True, np.diff(tops[:-1]) < 0, True]
    np.testing.assert_array_equal(history.Sigma, Sigma[is_first])
    np.testing.assert_allclose(
        history.X, (tops - tops[-1])[is_first] / ONE, rtol=3e-16, atol=1.01 / ONE
    )


@pytest.mark.parametrize("lam", [3, 100])
def test_a_margin_so_wide_that_most_sites_are_in_doubt_changes_no_bit(lam):
    sample = sample_of(cdwsim.phases(24, dim=2), Model(**full(lam)))
    z, response = sample.heights(np.zeros(sample.shape, int)), sample.response
    assert response.far.weights.any()
    doubtful = waves.to_threshold(z, response._replace(doubt=0.1))
    for found, expected in zip(doubtful, waves.to_threshold(z, response), strict=True):
        np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("shape", [(90, 75), (300, 4), (35, 9, 20), (6, 5, 4, 33)], ids=str)
@pytest.mark.parametrize("lam", [0.01, 1, 10, 1e6])
def test_the_heights_and_the_kicks_solve_their_equation(shape, lam):
    alpha = np.random.default_rng(0).random(shape) - 0.5
    waves = np.meshgrid(*(2 * np.pi * np.fft.fftfreq(n) for n in shape), indexing="ij")
    K = lam / (lam + sum(2 - 2 * np.cos(q) for q in waves))
    z = np.fft.ifftn(K * np.fft.fftn(laplacian(alpha))).real
    np.testing.assert_allclose(cdwsim.configuration(alpha, **full(lam)).z, z, atol=1e-14)

    kicks = sample_of(alpha, Model(**full(lam))).kicks()
    R = laplacian(np.fft.ifftn(K).real)[np.ix_(*(np.arange(n) - n // 2 for n in kicks.shape))]
    assert kicks.sum() == 0
    assert np.count_nonzero(kicks < 0) == 1
    np.testing.assert_allclose(kicks[kicks >= 0] / ONE, R[kicks >= 0], atol=1e-14)


@pytest.mark.parametrize("shape", [(30, 30), (7, 8, 9), (4, 5, 4, 5)], ids=str)
def test_it_tends_to_the_toy_lattice(shape):
    alpha = np.random.default_rng(0).random(shape) - 0.5
    toy = cdwsim.threshold_state(alpha)
    for lam in (1e7, 1e12, 1e300):
        state = cdwsim.threshold_state(alpha, **full(lam))
        np.testing.assert_array_equal(state.m, toy.m)
        np.testing.assert_allclose(state.z, toy.z, atol=100 / lam + 1e-15)
    X = cdwsim.evolve(alpha, "flat").X.values
    x = (X[1:] + X[:-1]) / 2
    np.testing.assert_array_equal(
        cdwsim.state_at(alpha, x, "flat", **full(1e12)).m, cdwsim.state_at(alpha, x, "flat").m
    )


@pytest.mark.parametrize("lam", [0.5, 10])
def test_copies_of_a_lattice_tie_all_the_way(lam):
    """They do so in a tiling, and in the mirror images that stand for free ends."""
    alpha = cdwsim.phases(24, dim=2)
    one = cdwsim.evolve(alpha, **full(lam))
    four = cdwsim.evolve(np.tile(alpha, (2, 2)), **full(lam))
    np.testing.assert_array_equal(four.Sigma[four.X > 1e-12], 4 * one.Sigma[one.X > 1e-12])
    assert four.Sigma[-1] == 4 * one.Sigma[-1]
    m = cdwsim.threshold_state(np.pad(alpha, (0, 24), "symmetric"), **full(lam)).m.values
    np.testing.assert_array_equal(m, np.pad(m[:24, :24], (0, 24), "symmetric"))


@pytest.mark.parametrize("protocol", ["flat", "threshold"])
@pytest.mark.parametrize(("L", "dim", "lam"), [(3, 2, 1), (37, 2, 10), (9, 3, 2), (4, 4, 0.3)])
def test_a_block_has_the_histories_of_its_samples(protocol, L, dim, lam):
    block = cdwsim.simulate(protocol, L, 4, seed=3, first=7, dim=dim, **full(lam))
    for index in block.realization.values:
        alpha, row = cdwsim.phases(L, 3, index, dim=dim), block.sel(realization=index)
        history = cdwsim.evolve(alpha, protocol, **full(lam))
        steps = np.searchsorted(-history.X.values, -X_GRID)
        np.testing.assert_array_equal(row.Sigma, history.Sigma[steps])
        assert lam / 2 - row.z_max.item() == pytest.approx(history.F[-1].item(), abs=1e-13)


@pytest.mark.parametrize(
    ("lam", "F_th", "spread", "P"),
    [
        (2, (0.49043, 11e-5), (0.1684, 12e-4), (0.853, 3e-3)),
        (10, (3.99278, 22e-5), (0.3482, 25e-4), (1.280, 4e-3)),
    ],
)
def test_the_means_at_16_by_16_are_those_of_an_independent_program(lam, F_th, spread, P):
    n = 2000
    block = cdwsim.simulate("flat", 16, n, dim=2, **full(lam))
    forces, polarizations = lam / 2 - block.z_max.values, block.Sigma.values[:, 0] / 256
    for (known, known_error), found, error in (
        (F_th, forces.mean(), forces.std() / n**0.5),
        (spread, 16 * forces.std(), 16 * forces.std() / (2 * n) ** 0.5),
        (P, polarizations.mean(), polarizations.std() / n**0.5),
    ):
        assert abs(found - known) < 4 * np.hypot(error, known_error)


def test_a_sweep_needs_under_100_bytes_a_site():
    keys = {"dim": 2, **full(10)}
    cdwsim.simulate("threshold", 8, 1, **keys)
    tracemalloc.start()
    try:
        cdwsim.simulate("threshold", 200, 1, **keys)
        assert tracemalloc.get_traced_memory()[1] < 100 * 200**2
    finally:
        tracemalloc.stop()


def test_pinning_that_is_too_weak_is_refused_with_the_limit():
    with pytest.raises(cdwsim.InputError, match=r"lam: must be at least 0.0001 on .* 100 × 100"):
        cdwsim.threshold_state(np.zeros((100, 100)), **full(9e-5))
    with pytest.raises(
        cdwsim.InputError, match=r"L: lam must be at least 0.1 on .* 100 × 100 × 100"
    ):
        cdwsim.simulate("flat", 100, 1, dim=3, **full(0.09))


def test_the_limit_that_a_refusal_names_is_that_of_the_size_asked_for():
    with pytest.raises(cdwsim.InputError, match=r"^L: lam must be .* 64 × 64"):
        cdwsim.simulate("flat", 64, 1, dim=2, **full(1e-8))


def test_the_weakest_pinning_that_is_allowed_is_still_exact():
    for seed in range(5):
        alpha = cdwsim.phases(5, seed, dim=2)
        X, Sigma = FullTorus(alpha, Fraction(25, 10**8)).history(np.zeros((5, 5), int))
        history = cdwsim.evolve(alpha, "flat", **full(25e-8))
        assert history.Sigma.values.tolist() == Sigma
        np.testing.assert_allclose(history.X, np.array(X, float), rtol=0, atol=1e-14)
