import itertools
from fractions import Fraction

import literal
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import floats, generic, tied

import cdwsim
from cdwsim.engine.ring.hysteresis import searched_states, state_counts
from cdwsim.engine.ring.loops import allocate_workspace, states_of_loop
from cdwsim.samples.kinds.choice import sample_of

LAM = 10.0


def force_range(alpha):
    return [float(cdwsim.threshold_state(alpha, sign, lam=LAM).F_th) for sign in (-1, 1)]


def near_thresholds(alpha, fractions):
    """Forces where things happen: positive fractions count down from F_th, negative ones up."""
    low, high = force_range(alpha)
    return [high - f if f > 0 else low - f for f in fractions]


@settings(max_examples=60)
@given(generic(max_size=16) | tied)
def test_the_graph_equals_the_literal_one(alpha):
    m_minus = cdwsim.threshold_state(floats(alpha), -1).m.values
    graph = {
        tuple(m_minus + state): {tuple(m_minus + end) for end in ends}
        for state, ends in cdwsim.state_graph(floats(alpha)).items()
    }
    assert graph == literal.state_graph(literal.toy(alpha), m_minus.tolist())


def test_networkx_takes_the_graph():
    alpha = cdwsim.phases(48, seed=1)
    graph, history = nx.DiGraph(cdwsim.state_graph(alpha)), cdwsim.evolve(alpha)
    assert nx.is_strongly_connected(graph)
    state, sizes = (0,) * 48, []
    while up := [(end, edge) for end, edge in graph[state].items() if edge["direction"] > 0]:
        state = up[0][0]
        sizes.append(up[0][1]["size"])
    assert sizes == np.diff(history.Sigma).tolist() != []


@given(generic(), st.lists(st.floats(-1, 1), min_size=1, max_size=8))
def test_drive_equals_jumps_at_the_cusps(alpha, fractions):
    forces = near_thresholds(floats(alpha), [f + np.copysign(1e-9, f) for f in fractions])
    heights, m = literal.toy(alpha), np.zeros(len(alpha), int)
    driven = cdwsim.drive(floats(alpha), forces, LAM, start="flat")
    for F, wells in zip(forces, driven.m.values, strict=True):
        while np.abs(y := literal.eta(LAM) * floats(heights(m)) + F / LAM).max() > 0.5:
            m[np.abs(y).argmax()] += np.sign(y[np.abs(y).argmax()]).astype(int)
        np.testing.assert_array_equal(wells, m)


@given(generic(max_size=200), st.floats(0.001, 0.3), st.floats(0.001, 0.3), st.data())
def test_return_point_memory(alpha, up, down, data):
    inner = st.floats(up, 0.5) | st.floats(-0.5, -down)
    fractions = [up, -down, *data.draw(st.lists(inner, max_size=8)), -down, up]
    m = cdwsim.drive(floats(alpha), near_thresholds(floats(alpha), fractions), LAM).m.values
    np.testing.assert_array_equal(m[-2], m[1])
    np.testing.assert_array_equal(m[-1], m[0])


def test_the_threshold_forces_themselves_are_allowed_and_no_more():
    alpha = cdwsim.phases(64)
    low, high = force_range(alpha)
    total = int(cdwsim.evolve(alpha).Sigma[-1])
    assert cdwsim.drive(alpha, [high, low], LAM).Sigma.values.tolist() == [total, 0]
    with pytest.raises(cdwsim.InputError, match=r"forces\[1\] .* slides"):
        cdwsim.drive(alpha, [0, high + 1e-6], LAM)
    with pytest.raises(cdwsim.InputError, match="more than 2 states"):
        cdwsim.state_graph(alpha, max_states=2)


@pytest.mark.parametrize("lam", [1.5, 10, 1000])
def test_each_state_of_a_history_stands_at_its_own_force(lam):
    for index in range(30):
        alpha = cdwsim.phases(50, index=index)
        history = cdwsim.evolve(alpha, lam=lam)
        np.testing.assert_array_equal(cdwsim.drive(alpha, history.F, lam).Sigma, history.Sigma)


@pytest.mark.parametrize("L", range(3, 9))
def test_the_exact_mean_is_that_over_all_orders_of_the_levels(L):
    """The walls are the two lowest levels, and k⁻ is any site."""
    space, total = allocate_workspace(L), Fraction(2, L)
    for inside in range(1, L - 1):
        orders = list(itertools.permutations(range(inside)))
        for order, k in itertools.product(orders, range(1, inside + 1)):
            space.level[1 : inside + 1] = order
            count = states_of_loop(space, inside + 1, k, 10**6)
            total += Fraction(2 * count, L * (L - 1) * len(orders))
    known = ["4/3", "5/3", "31/15", "227/90", "953/315", "8999/2520"]
    assert total == Fraction(known[L - 3])
    assert cdwsim.theory.mean_states(L) == pytest.approx(float(total), rel=1e-13)


def test_the_exact_mean_at_large_sizes():
    mean = cdwsim.theory.mean_states([128, 131072, 2**40])
    np.testing.assert_allclose(mean[:2], [210.99969, 10_429_537], rtol=5e-8)
    assert mean[2] / 2 ** (40 * cdwsim.theory.STATES_EXPONENT) == pytest.approx(0.1064134, rel=1e-6)
    with pytest.raises(ValueError, match="at least 3"):
        cdwsim.theory.mean_states(2)


@given(generic(max_size=16) | tied)
def test_the_count_equals_the_literal_one(alpha):
    m_minus = cdwsim.threshold_state(floats(alpha), -1).m.values.tolist()
    count = len(literal.state_graph(literal.toy(alpha), m_minus))
    assert state_counts(sample_of(floats(alpha)).ring, 0, 1, 10**6) == [count]


@given(generic(max_size=1500), st.sampled_from([1, 7, 1000, 10**6]))
def test_the_recursion_equals_the_search(alpha, cap):
    ring = sample_of(floats(alpha)).ring
    assert state_counts(ring, 0, 1, cap) == [searched_states(ring, cap)]


def test_smooth_levels_with_very_many_states_fit_the_stack():
    """Levels that rise and fall in one long tooth give deep loops, and a crowded stack."""
    L, rng = 20000, np.random.default_rng(0)
    space = allocate_workspace(L)
    guarded = np.full((len(space.waiting) + 999, 4), -1, np.int32)
    for level in (np.arange(L), -np.abs(np.arange(L) - L // 2)):
        space.level[:] = 9 * L * level + rng.permutation(L) * rng.choice([1, 40])
        assert states_of_loop(space._replace(waiting=guarded), L - 1, L // 2, 10**7) > 1
        assert (guarded[-999:] == -1).all()
