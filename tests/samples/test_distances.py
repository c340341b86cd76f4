"""`state_at` against known cases, the literal model and `evolve`."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from literal_drive import Full, Toy, below
from strategies import any_ring, lattices

import cdwsim

CASES = json.loads((Path(__file__).parents[1] / "data/drive.json").read_text())
starts = st.sampled_from(["flat", "threshold", "wells"])
rngs = st.integers(0, 2**32).map(np.random.default_rng)


def start_of(kind, system, rng):
    """The argument, and the wells that it stands for."""
    if kind == "threshold":
        lam = system.lam if system.model == "full" else None
        return kind, cdwsim.threshold_state(system.alpha, -1, system.model, lam).m.values
    m = rng.integers(-2, 3, system.alpha.shape) * (kind == "wells")
    return m if kind == "wells" else kind, m


@pytest.mark.parametrize("case", CASES, ids=lambda c: f"{c['model']} {np.shape(c['alpha'])}")
def test_known_cases(case):
    found = cdwsim.state_at(
        case["alpha"], case["state_at"]["x"], "flat", case["model"], case["lam"]
    )
    assert found.m.values.tolist() == case["state_at"]["m"]


@settings(max_examples=120)
@given(any_ring | lattices((2**53, 2, 10)).filter(lambda a: a.size < 61), starts, rngs)
def test_the_toy_model_equals_the_literal_one_also_exactly_at_a_step(alpha, kind, rng):
    toy = Toy(alpha, 1)
    start, m = start_of(kind, toy, rng)
    z_max = toy.heights(cdwsim.threshold_state(toy.alpha).m.values).max()
    at_steps = [
        (z - z_max) % 1 + int(rng.integers(2)) for z in rng.choice(toy.heights(m).ravel(), 4)
    ]
    x = [*at_steps, 0, Fraction(rng.random()), 10**9]
    found = cdwsim.state_at(toy.alpha, np.array(x, float), start)
    wells = [below(toy, m, z_max + distance) for distance in x]
    np.testing.assert_array_equal(found.m, wells)
    np.testing.assert_allclose(found.z, [toy.heights(w).astype(float) for w in wells], atol=1e-13)
    assert found.Sigma.values.tolist() == [(w - m).sum() for w in wells]


@settings(max_examples=50)
@given(any_ring, st.sampled_from([1 / 30, 1 / 3, 7 / 3, 31 / 3]), starts, rngs)
def test_the_full_model_equals_the_literal_one_at_any_pinning(alpha, strength, kind, rng):
    full = Full(alpha, strength)
    start, m = start_of(kind, full, rng)
    z_max = cdwsim.threshold_state(full.alpha, 1, "full", full.lam).z.values.max()
    x = 10 ** rng.uniform(-6, 0.5, 4)
    found = cdwsim.state_at(full.alpha, x, start, "full", full.lam)
    wells = [below(full, m, z_max + distance) for distance in x]
    np.testing.assert_array_equal(found.m, wells)
    np.testing.assert_allclose(found.z, [full.heights(w) for w in wells], atol=1e-10)


@pytest.mark.parametrize("start", ["flat", "threshold"])
@pytest.mark.parametrize("decimals", [1, 2, 3, 17])
@pytest.mark.parametrize(
    ("shape", "keys"),
    [
        ((3000,), {"lam": 3}),
        ((400,), {"model": "full", "lam": 10}),
        ((400,), {"model": "full", "lam": 0.1}),
        ((32, 64), {}),
        ((9, 10, 11), {}),
    ],
    ids=str,
)
def test_each_step_of_evolve_is_the_state_at_its_own_distance(shape, keys, decimals, start):
    alpha = (np.random.default_rng(2).random(shape) - 0.5).round(decimals)
    history = cdwsim.evolve(alpha, start, **keys)
    X, Sigma = history.X.values, history.Sigma.values
    states = cdwsim.state_at(alpha, X, start, **keys)
    np.testing.assert_array_equal(states.Sigma, Sigma)
    tops = states.z.values.reshape(X.size, -1).max(axis=1)
    np.testing.assert_allclose(tops - tops[-1], X, atol=1e-12)
    if "lam" in keys:
        np.testing.assert_allclose(states.F, history.F, rtol=0, atol=1e-14)
    if decimals > 9:  # typed distances are taken to tie with typed phases
        just_below = cdwsim.state_at(alpha, np.nextafter(X[:-1], 0), start, **keys)
        np.testing.assert_array_equal(just_below.Sigma, Sigma[1:])
    for step in range(-min(X.size, 8), 0):  # alone, a lattice's late states start from a copy
        one = cdwsim.state_at(alpha, X[step], start, **keys)
        xr.testing.assert_identical(one, states.isel(x=step))


def test_distances_keep_their_order_and_may_repeat():
    alpha, x = cdwsim.phases(50), [0.1, 0, 0.7, 0.1]
    found = cdwsim.state_at(alpha, x, "flat")
    assert found.x.values.tolist() == x
    assert found.m.dims == ("x", "site")
    for k, distance in enumerate(x):
        xr.testing.assert_identical(cdwsim.state_at(alpha, distance, "flat"), found.isel(x=k))
    for phases, model in ((alpha, "toy"), (alpha, "full"), (alpha.reshape(5, 10), "toy")):
        assert cdwsim.state_at(phases, [], model=model, lam=10).m.shape == (0, *phases.shape)


def test_a_negative_zero_leaves_no_trace_in_later_calls():
    alpha = cdwsim.phases(37)
    assert [str(cdwsim.state_at(alpha, x).x.item()) for x in (-0.0, 0.0)] == ["0.0", "0.0"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": [1, -0.1]}, "x: is the distance below threshold, and not -0.1"),
        ({"x": np.inf}, r"x\[0\] is inf"),
        ({"x": [[0.1]]}, "x must be one-dimensional"),
        ({"x": "near"}, "x must be real numbers"),
        ({"model": "full"}, "lam: the full model needs"),
        ({"start": [1, 2]}, "start must be 3 whole numbers"),
        ({"alpha": np.zeros(10**6), "x": np.zeros(10**6)}, "16,000.0 GB.* fewer distances"),
    ],
)
def test_bad_arguments_get_one_clear_line(arguments, message):
    with pytest.raises(cdwsim.InputError, match=message):
        cdwsim.state_at(**{"alpha": [0.1, 0.2, 0.4], "x": 0} | arguments)
