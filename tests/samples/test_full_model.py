"""The long-range model against the literal one, and the theorems that hold for both models."""

import itertools
import json
from pathlib import Path

import literal
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from strategies import any_ring, floats, generic, lams

import cdwsim
from cdwsim.engine.full import waves
from cdwsim.samples.kinds.choice import sample_of
from cdwsim.samples.parameters import Model

CASES = json.loads((Path(__file__).parents[1] / "data/full.json").read_text())
models = st.tuples(st.just("full"), lams) | st.just(("toy", 10.0))


def assert_same_sizes(history, X, Sigma, resolution):
    """Σ(x) just above and below every step of either history.

    The steps themselves need not pair up: at large λ a run of them can lie within η^d of each
    other, which is below what the literal model's floats resolve.
    """
    levels = np.r_[history.X, X]
    for x in np.r_[levels + resolution, levels - resolution]:
        if x > 0 and np.abs(levels - x).min() > resolution / 2:
            ours = literal.size_at(history.X.values, history.Sigma.values, x)
            assert ours == literal.size_at(X, Sigma, x)
    assert history.Sigma[-1] == Sigma[-1]


@pytest.mark.parametrize("case", CASES)
def test_known_cases(case):
    alpha, lam = case["alpha"], case["lam"]
    plus, minus = (cdwsim.threshold_state(alpha, sign, "full", lam) for sign in (1, -1))
    assert (plus.m.values.tolist(), minus.m.values.tolist()) == (case["m_plus"], case["m_minus"])
    assert float(plus.z.max()) == pytest.approx(case["z_max"], abs=1e-12)
    assert float(plus.F_th) == pytest.approx(case["F_th"], abs=1e-12)
    for start in ("flat", "threshold"):
        history = cdwsim.evolve(alpha, start, "full", lam)
        sizes = [literal.size_at(history.X, history.Sigma, x) for x in case[start]["x"]]
        assert sizes == case[start]["Sigma"]
        assert float(history.F[-1]) == pytest.approx(case["F_th"], abs=1e-12)


def assert_equals_literal(alpha, lam):
    heights, L = literal.full(alpha, lam), len(alpha)
    for sign in (1, -1):
        state = cdwsim.threshold_state(floats(alpha), sign, "full", lam)
        assert state.m.values.tolist() == literal.threshold_by_waves(heights, L, sign)
        np.testing.assert_allclose(state.z, heights(state.m.values), atol=1e-10)
    for start, m in {"flat": [0] * L, "threshold": state.m.values}.items():
        history = cdwsim.evolve(floats(alpha), start, "full", lam)
        assert_same_sizes(history, *literal.by_waves(heights, m)[1:], resolution=1e-11)


@given(generic(max_size=40) | generic(max_size=8, spread=8), lams)
def test_equals_the_literal_model(alpha, lam):
    assert_equals_literal(alpha, lam)


@pytest.mark.parametrize(("L", "lam"), [(60, 10), (130, 2), (130, 10), (130, 100)])
def test_waves_that_lower_max_z_by_less_than_the_last_bit_still_count(L, lam):
    rings = (cdwsim.phases(L, 1, index) for index in range(200))
    hard = (a for a in rings if 2**-53 in cdwsim.evolve(a, "flat", "full", lam).X.values)
    for _ in range(3):
        assert_equals_literal(next(hard), lam)


@pytest.mark.parametrize("lam", [0.1, 2, 10, 100, 1e6])
@pytest.mark.parametrize("L", [200, 1025])
def test_a_wave_moves_every_site_of_a_large_threshold_state(L, lam):
    for index in range(10):
        alpha = cdwsim.phases(L, 1, index)
        for sign in (1, -1):
            m = cdwsim.threshold_state(alpha, sign, "full", lam).m
            assert cdwsim.wave(sign * alpha, sign * m, "full", lam).jumped.all()


def by_single_jumps(alpha, lam):
    """max z and Σ before each wave, and the last wells, by the kernel that takes no short cut."""
    ring = sample_of(alpha, Model(model="full", lam=lam))
    rule, z, m, tops, sizes = ring.response, ring.heights(np.zeros(alpha.size, int)), 0, [], [0]
    while True:
        tops.append(z.max())
        moved = waves.sites_of_wave(z, rule)
        if np.all(m + moved):
            return np.array(tops), np.array(sizes), m, moved.all()
        m = m + moved
        sizes.append(m.sum())


@pytest.mark.parametrize("decimals", [1, 2, 16])
@pytest.mark.parametrize("lam", [0.2, 2, 10, 1e4, 1e20])
@pytest.mark.parametrize("L", [100, 512, 1101])
def test_fronts_that_leap_equal_single_jumps(L, lam, decimals):
    """Rings long enough for open stretches, with ties and without."""
    alpha = cdwsim.phases(L, 3, decimals).round(decimals)
    tops, sizes, m, is_whole = by_single_jumps(alpha, lam)
    history = cdwsim.evolve(alpha, "flat", "full", lam)
    firsts = np.r_[True, np.diff(tops) < 0]
    if decimals < 16:  # a history ends at the first of the thresholds that tie
        firsts[1:] &= tops[:-1] > tops[-1] + waves.TIE
    assert history.Sigma.values[: firsts.sum()].tolist() == sizes[firsts].tolist()
    X = (tops[firsts] - tops[firsts][-1]) / 2**53
    found = history.X.values[: X.size]
    np.testing.assert_allclose(found - found[-1], X, rtol=0, atol=2**-51)
    assert found[-1] <= (waves.TIE if decimals < 16 else 1) / 2**53
    if decimals == 16 and lam < 1e20:
        assert is_whole
        assert history.Sigma[-1] == sizes[-1]
        assert np.array_equal(cdwsim.threshold_state(alpha, 1, "full", lam).m, m)


@given(generic(), lams, st.floats(-1, 1))
def test_positions_balance_the_forces(alpha, lam, F):
    m = np.arange(len(alpha)) % 3
    state = cdwsim.configuration(floats(alpha), m, F, "full", lam)
    np.testing.assert_allclose(state.y, m + floats(alpha) + state.y_tilde)
    springs = np.array(literal.laplacian(state.y.values))
    np.testing.assert_allclose(springs + F, lam * state.y_tilde, atol=1e-11)


@given(any_ring, st.sampled_from([5e-324, 1e-12, 1e-3, 1.0, 7.0, 1e12, 1.7e308]))
def test_ends_for_ties_and_extreme_lam(alpha, lam):
    z_max = cdwsim.threshold_state(floats(alpha), 1, "full", lam).z.max()
    for start, m in {"flat": 0, "threshold": None}.items():
        history = cdwsim.evolve(floats(alpha), start, "full", lam)
        if m is None:
            m = cdwsim.threshold_state(floats(alpha), -1, "full", lam).m
        top = cdwsim.configuration(floats(alpha), m, 0, "full", lam).z.max()
        assert float(history.X[0]) == pytest.approx(float(top - z_max), abs=1e-12)
        assert history.X[-1] == 0
        assert np.all(np.diff(history.X) < 0)


@given(generic(max_size=40))
def test_tends_to_the_toy_model(alpha):
    for start in ("flat", "threshold"):
        toy, full = (cdwsim.evolve(floats(alpha), start, model, 1e9) for model in ("toy", "full"))
        assert_same_sizes(full, toy.X.values, toy.Sigma.values, resolution=1e-8)


@settings(max_examples=50)
@given(generic(), models)
def test_both_algorithms_give_the_literal_sequence(alpha, model):
    name, lam = model
    heights = literal.toy(alpha) if name == "toy" else literal.full(alpha, lam)
    m, F = [0] * len(alpha), 0.0
    for _ in range(6):
        waved, forced = (step(floats(alpha), m, *model) for step in (cdwsim.wave, cdwsim.avalanche))
        assert waved.m.values.tolist() == literal.wave(heights, m)
        assert set(waved.m.values - m) <= {0, 1}
        m, F = literal.avalanche_with_force(heights, m, F, lam)
        assert forced.m.values.tolist() == waved.m.values.tolist() == m
        assert float(forced.F) == pytest.approx(F, abs=1e-11)
        assert forced.y_tilde.max() <= 0.5 + 1e-12


@given(generic(max_size=60), models)
def test_a_wave_takes_m_plus_to_m_plus_plus_one(alpha, model):
    m = cdwsim.threshold_state(floats(alpha), 1, *model).m
    np.testing.assert_array_equal(cdwsim.wave(floats(alpha), m, *model).m, m + 1)


@given(generic(), models, st.integers(0, 999))
def test_noncrossing(alpha, model, seed):
    rng = np.random.default_rng(seed)
    upper = np.zeros(len(alpha), int)
    for _ in range(rng.integers(12)):
        upper = cdwsim.wave(floats(alpha), upper, *model).m.values
    lower = upper - (rng.random(len(alpha)) < 0.2)
    top = [cdwsim.configuration(floats(alpha), m, 0, *model).z.max() for m in (lower, upper)]
    after = [cdwsim.wave(floats(alpha), m, *model).m for m in (lower, upper)]
    assume(top[0] >= top[1])
    assert np.all(after[0] <= (upper if top[0] > top[1] + 1e-12 else after[1]))


@settings(max_examples=30)
@given(generic(max_size=5), lams)
def test_m_plus_is_the_brute_force_optimum(alpha, lam):
    heights = literal.full(alpha, lam)
    wells = (m for m in itertools.product(range(4), repeat=len(alpha)) if min(m) == 0)
    best = min(wells, key=lambda m: max(heights(m)))
    assert tuple(cdwsim.threshold_state(floats(alpha), 1, "full", lam).m.values) == best
