"""The toy model's fast paths against the literal model, and the paper's theorems."""

import itertools
import json
from fractions import Fraction
from pathlib import Path

import literal
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import any_ring, beyond_one_period, bunched, floats, generic, tied

import cdwsim
from cdwsim.engine.fixed import ONE
from cdwsim.samples.kinds.choice import sample_of

CASES = json.loads((Path(__file__).parents[1] / "data/toy.json").read_text())


def assert_history(history, X, Sigma):
    assert history.Sigma.values.tolist() == Sigma
    np.testing.assert_allclose(history.X, X, rtol=0, atol=2e-15)
    assert history.X[-1] == 0
    assert np.all(np.diff(history.X) < 0)


def assert_equals_literal(alpha):
    heights, L = literal.toy(alpha), len(alpha)
    for sign in (1, -1):
        state = cdwsim.threshold_state(floats(alpha), sign)
        z = heights(state.m.values.tolist())
        best = heights(literal.threshold(heights, L, sign))
        assert max(sign * h for h in z) == max(sign * h for h in best)
        assert state.m.min() == 0
        np.testing.assert_allclose(state.z, floats(z), rtol=0, atol=1e-15)
    m_minus = state.m.values.tolist()
    history = cdwsim.evolve(floats(alpha))
    assert_history(history, *literal.history(heights, m_minus))
    assert (history.j_L.values.tolist(), history.j_R.values.tolist()) == literal.extents(
        heights, m_minus
    )
    assert_history(cdwsim.evolve(floats(alpha), "flat"), *literal.history(heights, [0] * L))


@pytest.mark.parametrize("case", CASES)
def test_known_cases(case):
    plus, minus = (cdwsim.threshold_state(case["alpha"], sign) for sign in (1, -1))
    assert (plus.m.values.tolist(), minus.m.values.tolist()) == (case["m_plus"], case["m_minus"])
    assert float(plus.z.max()) == pytest.approx(case["z_max"], abs=1e-15)
    for start in ("flat", "threshold"):
        history = cdwsim.evolve(case["alpha"], start)
        assert_history(history, case[start]["X"], case[start]["Sigma"])
    assert history.j_L.values.tolist() == case["threshold"]["j_L"]
    assert history.j_R.values.tolist() == case["threshold"]["j_R"]


def test_known_cases_cover_every_sign_of_S_and_equal_thresholds():
    assert {np.sign(sample_of(case["alpha"]).cut.S) for case in CASES} == {-1, 0, 1}
    assert any(case["m_plus"] == case["m_minus"] for case in CASES)


@given(generic())
def test_generic_phases(alpha):
    assert_equals_literal(alpha)
    for sign in (1, -1):
        expected = literal.threshold(literal.toy(alpha), len(alpha), sign)
        assert cdwsim.threshold_state(floats(alpha), sign).m.values.tolist() == expected


@settings(max_examples=300)
@given(tied)
def test_tied_phases(alpha):
    assert_equals_literal(alpha)


@given(beyond_one_period)
def test_phases_beyond_one_period(alpha):
    assert_equals_literal(alpha)


@settings(max_examples=15)
@given(bunched())
def test_bunched_phases(alpha):
    assert_equals_literal(alpha)


def test_a_filter_that_catches_nothing_falls_back_to_the_whole_ring():
    alpha = cdwsim.phases(200, disorder={"width": 2**-8})
    assert sample_of(alpha).cut.horizon == 2 * ONE
    assert_equals_literal([Fraction(a) for a in alpha])


def test_equal_omega_rank_by_site():
    cut = sample_of([0.0, 0.0, 0.0, 0.0, 0.0]).cut
    assert (cut.pi0, cut.pi1) == (4, 0)
    assert cdwsim.evolve(np.zeros(1000), "flat").Sigma.values.tolist() == [0]


def by_sorting(alpha):
    """The paper's method, in Python's unbounded integers where they matter."""
    a, L = np.rint(alpha * ONE).astype(np.int64), alpha.size
    n, omega = np.divmod(np.roll(a, 1) - 2 * a + np.roll(a, -1) + ONE // 2, ONE)
    order, S, J = np.argsort(omega, kind="stable"), n.sum(), np.zeros(L, np.int64)
    if S > 0:
        J[order[: S - 1]] = 1
    else:
        J[order[L + S - 1 :]] = -1
    zeta = omega + J * ONE
    level = np.roll(zeta - np.sort(zeta)[1], -(-np.sum(np.arange(L) * (J - n)) % L))
    right, left = np.minimum.accumulate(level), np.minimum.accumulate(np.r_[level[0], level[:0:-1]])
    X = np.unique(np.maximum(np.r_[left, right], 0))[::-1]
    return X / ONE, -np.searchsorted(-left, -X), np.searchsorted(-right, -X)


@pytest.mark.parametrize("L", [2047, 2048, 2049, 2050, 4097, 131072, 1_000_003])
@pytest.mark.parametrize("disorder", [None, {"kind": "wrapped_normal", "width": 0.08}])
def test_large_rings_equal_a_plain_sort(L, disorder):
    n = 3 if L > 10**6 else 12 if L > 10**4 else 150
    block = cdwsim.simulate("threshold", L, n, seed=3, first=5, disorder=disorder)
    for row, index in enumerate(block.realization.values):
        X, j_L, j_R = by_sorting(cdwsim.phases(L, 3, index, disorder))
        assert block.n_avalanches.values[row] == X.size - 1
        for name, expected in {"X": X, "j_L": j_L, "j_R": j_R, "Sigma": -j_L * j_R}.items():
            padded = np.pad(expected, (0, block.sizes["step"] - X.size), "edge")
            np.testing.assert_array_equal(block[name].values[row], padded)


def ring_with(zeta, k_minus):
    """Phases, and their m⁻, that have these ζ up to a common shift."""
    z = zeta - zeta.mean() - 1 / zeta.size + (np.arange(zeta.size) == k_minus)
    slope = np.cumsum(z)
    y = np.r_[0, np.cumsum(slope - slope.mean())[:-1]]
    return np.rint((y - np.rint(y)) * ONE) / ONE, np.rint(y).astype(int), z


def test_smooth_levels_with_thousands_of_records():
    alpha = ring_with(0.4 * np.sin(2 * np.pi * np.arange(5000) / 5000 + 2), 4600)[0]
    X, j_L, j_R = by_sorting(alpha)
    assert X.size > 1000
    assert_history(cdwsim.evolve(alpha), X, (-j_L * j_R).tolist())


@pytest.mark.slow
def test_the_largest_ring():
    L = 2**26
    threshold, statics = (cdwsim.simulate(name, L, 1) for name in ("threshold", "statics"))
    assert 0 < threshold.Sigma[0, -1] <= L**2 / 4
    assert 0.002 < statics.Sigma[0] / L**2.5 < 0.06  # so Σ has not overflowed


@given(any_ring)
def test_waves_equal_the_literal_ones_and_no_site_jumps_twice(alpha):
    heights, m = literal.toy(alpha), [0] * len(alpha)
    for _ in range(4):
        unguarded, state = literal.wave(heights, m, guard=False), cdwsim.wave(floats(alpha), m)
        assert state.m.values.tolist() == unguarded
        assert (state.m.values - m).tolist() == state.jumped.values.tolist()
        m = unguarded


@settings(max_examples=40)
@given(generic(max_size=5))
def test_m_plus_is_the_brute_force_optimum(alpha):
    heights = literal.toy(alpha)
    wells = (m for m in itertools.product(range(4), repeat=len(alpha)) if min(m) == 0)
    best = min(wells, key=lambda m: max(heights(m)))
    assert tuple(cdwsim.threshold_state(floats(alpha)).m.values) == best


def test_the_papers_rank_example():
    # The example's ten sites, with k⁻ at the overlined 15, and nine more to close the ring.
    ranks = np.array([0, 10, 12, 17, 15, 16, 18, 11, 13, 1, 2, 3, 4, 5, 6, 7, 8, 9, 14])
    alpha, m, z = ring_with(ranks / 20, 4)
    assert cdwsim.threshold_state(alpha, -1).m.values.tolist() == (m - m.min()).tolist()

    first = cdwsim.wave(alpha, m)
    second = cdwsim.wave(alpha, first.m)
    assert ranks[first.jumped].tolist() == [17, 15, 16, 18]
    assert ranks[second.jumped].tolist() == [15, 16]
    assert np.rint(second.z.values - z)[:10].tolist() == [0, 0, 1, 0, -1, -1, 0, 1, 0, 0]
    history = cdwsim.evolve(alpha)
    assert (history.j_L[1], history.j_R[1]) == (-2, 3)
    np.testing.assert_allclose(20 * history.X[:-1] + 1, [15, 12, 11, 10])  # the ranks that start


@given(any_ring)
def test_the_sandpile_topples_as_often_as_the_ring_jumps(alpha):
    pile, site = cdwsim.sandpile.from_phases(floats(alpha))
    after, topplings = cdwsim.sandpile.topple(pile, site)
    assert pile.size == len(alpha) - 2
    assert pile.sum() >= pile.size - 1  # recurrent
    assert after.sum() >= pile.size - 1
    assert topplings == cdwsim.evolve(floats(alpha)).Sigma[-1]


@given(st.lists(st.sampled_from([0, 1, 1, 1]), min_size=1, max_size=30), st.data())
def test_waves_end_as_single_topplings_in_any_order_do(heights, data):
    site = data.draw(st.integers(0, len(heights) - 1))
    h, topplings = [0, *heights, 0], 0
    h[site + 1] += 1
    while unstable := [i for i in range(1, len(h) - 1) if h[i] >= 2]:
        i = data.draw(st.sampled_from(unstable))
        h[i - 1], h[i], h[i + 1], topplings = h[i - 1] + 1, h[i] - 2, h[i + 1] + 1, topplings + 1
    after, count = cdwsim.sandpile.topple(heights, site)
    assert (after.tolist(), count) == (h[1:-1], topplings)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cdwsim.phases(2), "L: must be at least 3, not 2"),
        (lambda: cdwsim.phases(2**26 + 1), "L: must be at most 67108864"),
        (lambda: cdwsim.phases(8.5), "L: must be a whole number"),
        (lambda: cdwsim.phases(8, seed=-1), "seed: must be at least 0"),
        (lambda: cdwsim.phases(8, disorder="wrapped normal"), "needs a width"),
        (lambda: cdwsim.evolve([0.1, np.nan, 0.2]), r"alpha\[1\] is nan"),
        (lambda: cdwsim.evolve([0.1, 1e9, 0.2]), r"alpha\[1\] .* beyond"),
        (lambda: cdwsim.evolve([0.1, 0.2]), "from 3 to"),
        (lambda: cdwsim.state_graph(0.3), "a phase for each site"),
        (lambda: cdwsim.evolve([1j, 0, 0]), "real numbers"),
        (lambda: cdwsim.evolve([0, 0, 0], start="flta"), 'Did you mean "flat"'),
        (lambda: cdwsim.evolve([0, 0, 0], model="full"), "lam: the full model needs"),
        (lambda: cdwsim.evolve([0, 0, 0], model="full", lam=0), "lam: must be greater than 0"),
        (lambda: cdwsim.evolve([0, 1e6] * 99, "flat"), "too steep"),
        (lambda: cdwsim.evolve([0, 1e3, 0], "flat", "full", 10), "too steep"),
        (lambda: cdwsim.threshold_state([0, 0, 0], sign=0), "sign: must be 1 or -1"),
        (lambda: cdwsim.wave([0, 0, 0], [0, 1]), "m must be 3 whole numbers"),
        (lambda: cdwsim.avalanche([0, 0, 0]), "needs the pinning strength"),
        (lambda: cdwsim.sandpile.topple([1, 2], 0), "only 0 and 1"),
    ],
)
def test_bad_arguments_get_one_clear_line(call, message):
    with pytest.raises(cdwsim.InputError, match=message) as error:
        call()
    assert "\n" not in str(error.value)
