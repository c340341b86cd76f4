"""Any function of one sample takes any kind of sample, and says which model made its result."""

from fractions import Fraction

import literal
import literal_lattice
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from literal_lattice import FullTorus, Torus
from strategies import any_ring, floats, lattices, tied

import cdwsim

each_kind = pytest.mark.parametrize(
    ("shape", "model"),
    [(shape, model) for shape in [(60,), (7, 9), (4, 3, 5)] for model in ("toy", "full")],
    ids=str,
)


def phases(shape):
    return np.random.default_rng(0).random(shape) - 0.5


@each_kind
def test_every_result_names_its_model(shape, model):
    alpha, named = phases(shape), {"model": model, "lam": 10}
    for function in (
        cdwsim.configuration,
        cdwsim.threshold_state,
        cdwsim.wave,
        cdwsim.avalanche,
        cdwsim.state_graph,
    ):
        assert function(alpha, **named).attrs == named
    assert (
        cdwsim.state_at(alpha, 0, **named).attrs == cdwsim.drive(alpha, 0, **named).attrs == named
    )
    assert cdwsim.evolve(alpha, 0, **named).attrs == named | {"start": "given"}
    assert cdwsim.pull(alpha, 1).attrs["model"] == cdwsim.slide(alpha, 9).attrs["model"] == "toy"


@each_kind
def test_the_functions_agree_on_states_and_forces(shape, model):
    alpha, named = 3 * phases(shape), {"model": model, "lam": 10}
    start = np.random.default_rng(1).integers(-3, 4, shape)
    history = cdwsim.evolve(alpha, start, **named)
    states = cdwsim.state_at(alpha, history.X, start, **named)
    assert history.sizes["step"] > 20
    np.testing.assert_array_equal(states.Sigma, history.Sigma)
    np.testing.assert_allclose(states.F, history.F, rtol=1e-13)
    np.testing.assert_allclose(history.F[-1], cdwsim.threshold_state(alpha, **named).F_th, 1e-14)

    m, F = states.m[-3].values, history.F[-3].item()
    assert cdwsim.configuration(alpha, m, F, **named).y_tilde.max().item() == pytest.approx(0.5)
    after = cdwsim.avalanche(alpha, m, **named)
    assert after.F.item() == pytest.approx(F)
    np.testing.assert_array_equal(after.m, cdwsim.wave(alpha, m, **named).m)


@pytest.mark.parametrize("dim", [2, 3, 4])
def test_no_function_gives_a_toy_lattices_force_where_a_jump_can_overshoot(dim):
    alpha, lam = cdwsim.phases(3, dim=dim), 2 * dim
    for function, *arguments in (
        (cdwsim.configuration,),
        (cdwsim.threshold_state,),
        (cdwsim.wave,),
        (cdwsim.avalanche,),
        (cdwsim.evolve,),
        (cdwsim.state_graph,),
        (cdwsim.state_at, 0),
        (cdwsim.drive, 0),
    ):
        with pytest.raises(cdwsim.InputError, match=f"lam: must be above {lam} .* full model"):
            function(alpha, *arguments, lam=lam)
    assert cdwsim.threshold_state(alpha, lam=lam + 1e-9).F_th > 0


def literal_graph(up, down, lowest):
    """`down` is the same sample with its phases reversed."""
    graph, waiting = {}, [lowest]
    while waiting:
        m = waiting.pop()
        if (state := tuple((m - lowest).flat)) not in graph:
            ends = [*up.steps(m)[0][1:2], *(-end for end in down.steps(-m)[0][1:2])]
            graph[state] = {tuple((end - lowest).flat) for end in ends}
            waiting += ends
    return graph


@settings(max_examples=40)
@given(
    lattices((2**53, 2, 10)).filter(lambda a: a.size < 28) | any_ring.map(np.array),
    st.sampled_from([None, Fraction(1, 2), 10]),
)
def test_the_graph_of_states_equals_the_literal_one(exact, lam):
    named = {"model": "full", "lam": float(lam)} if lam else {}
    up, down = (FullTorus(a, lam) if lam else Torus(a) for a in (exact, -exact))
    alpha = exact.astype(float)
    lowest = cdwsim.threshold_state(alpha, -1, **named).m.values
    graph = cdwsim.state_graph(alpha, **named)
    assert {state: set(ends) for state, ends in graph.items()} == literal_graph(up, down, lowest)


@settings(max_examples=150)
@given(tied, st.sampled_from([Fraction(1, 2), 2, 7]))
def test_a_full_ring_whose_thresholds_tie_ends_at_the_first(exact, lam):
    start, named = np.zeros(len(exact), int), {"model": "full", "lam": float(lam)}
    total = FullTorus(np.array(exact), lam).history(start)[1][-1]
    history = cdwsim.evolve(floats(exact), start, **named)
    assert history.Sigma[-1] == total
    F_th = history.F[-1].item()
    if cdwsim.configuration(floats(exact), F=F_th, **named).y_tilde.min() > -0.5:
        assert cdwsim.drive(floats(exact), F_th, start=start, **named).Sigma == total


@each_kind
def test_the_rising_edges_of_the_graph_are_the_history(shape, model):
    alpha, named = phases(shape), {"model": model, "lam": 10}
    graph, history = cdwsim.state_graph(alpha, **named), cdwsim.evolve(alpha, **named)
    state = next(iter(graph))
    for size, F in zip(np.diff(history.Sigma), history.F.values, strict=False):
        ((state, edge),) = (item for item in graph[state].items() if item[1]["direction"] == 1)
        assert (edge["size"], edge["F"]) == (size, pytest.approx(F))
    assert [edge["direction"] for edge in graph[state].values()] == [-1]


def test_a_graph_that_would_fill_the_memory_is_refused(monkeypatch):
    monkeypatch.setattr("cdwsim.samples.hysteresis.fits", lambda size: size < 2**20)
    with pytest.raises(cdwsim.InputError, match="states of 4,096 sites, and memory is running out"):
        cdwsim.state_graph(cdwsim.phases(64, dim=2))


def open_threshold(alpha, lam):
    """m⁺ and its max z with free ends, wave by wave. A site at an end lacks a neighbour."""

    def laplacian(v):
        padded = np.pad(v, 1, "edge")
        return literal_lattice.laplacian(padded)[(slice(1, -1),) * v.ndim].ravel()

    delta = np.array([laplacian(row.reshape(alpha.shape)) for row in np.eye(alpha.size)])
    scale = literal.eta(lam) if lam and alpha.ndim == 1 else 1 / (lam or 1)
    response = np.linalg.solve(lam * np.eye(alpha.size) - delta, delta) / scale if lam else delta

    def heights(m):
        return list(response @ (m + alpha.ravel()))

    m = literal.by_waves(heights, [0] * alpha.size)[0]
    return (m - m.min()).reshape(alpha.shape), max(heights(m))


@pytest.mark.parametrize("lam", [None, 2])
@pytest.mark.parametrize("shape", [(9,), (4, 6)], ids=str)
def test_mirrored_phases_stand_for_free_ends(shape, lam):
    for seed in range(20):
        alpha = np.random.default_rng(seed).random(shape) - 0.5
        m, z_max = open_threshold(alpha, lam)
        mirrored = np.pad(alpha, [(0, side) for side in shape], mode="symmetric")
        state = cdwsim.threshold_state(mirrored, model="full" if lam else "toy", lam=lam)
        assert state.z.max().item() == pytest.approx(z_max)
        assert np.ptp(state.m.values[tuple(map(slice, shape))] - m) == 0


@pytest.mark.parametrize("lam", [2, 10])
@pytest.mark.parametrize("L", [64, 500])
def test_a_ring_of_copies_makes_the_last_waves_of_each(L, lam):
    """No float tells these waves from the ties between the copies."""
    named = {"model": "full", "lam": lam}
    for seed in range(6):
        alpha = cdwsim.phases(L, seed)
        for start in ("flat", "threshold"):
            one, three = (cdwsim.evolve(a, start, **named) for a in (alpha, np.tile(alpha, 3)))
            assert three.Sigma[-1] == 3 * one.Sigma[-1]
        mirrored = np.pad(alpha, (0, L), "symmetric")
        m = cdwsim.threshold_state(mirrored, **named).m.values
        assert np.ptp(cdwsim.state_at(mirrored, 0, **named).m.values - m) == 0
        np.testing.assert_array_equal(m, m[::-1])


def test_a_chain_with_free_ends_has_the_jumps_of_exact_arithmetic():
    mirrored = np.pad(cdwsim.phases(32, seed=2), (0, 32), "symmetric")
    X, Sigma = FullTorus(mirrored, 10).history(np.zeros(64, int))
    assert X[-2] < 1e-15
    assert cdwsim.evolve(mirrored, "flat", "full", 10).Sigma[-1] == Sigma[-1]


@pytest.mark.parametrize("lam", [1e4, 1e15])
def test_the_threshold_force_of_tied_rings_reaches_the_end_of_the_history(lam):
    for seed in range(100):
        alpha = np.random.default_rng(seed).integers(-1, 2, 200) / 2
        history = cdwsim.evolve(alpha, model="full", lam=lam)
        assert cdwsim.drive(alpha, history.F[-1], lam, model="full").Sigma == history.Sigma[-1]
