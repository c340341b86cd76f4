"""`pull` and `slide` against the round-by-round model, and against known answers."""

import json
import math
import tracemalloc
from fractions import Fraction

import literal_lattice as literal
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from running import ROOT

import cdwsim
from cdwsim import InputError

CASES = json.loads((ROOT / "tests/data/steady.json").read_text())
SHAPES = [(3,), (7,), (20,), (3, 3), (4, 6), (3, 3, 4), (3, 3, 3, 3)]


@st.composite
def samples(draw):
    """Random phases, or few values so that they tie. Some lie whole periods away."""
    shape, rng = draw(st.sampled_from(SHAPES)), np.random.default_rng(draw(st.integers(0, 2**32)))
    if levels := draw(st.sampled_from([0, 0, 1, 2, 8, 10])):
        reach = draw(st.sampled_from([1, 1, 3])) * levels
        return rng.integers(-reach // 2, reach // 2 + 1, shape) / levels
    return rng.random(shape) - 0.5


@pytest.mark.parametrize("case", CASES)
def test_the_known_answers(case):
    period = cdwsim.pull(case["alpha"], 1 / case["K"])
    for name, expected in case["pull"].items():
        np.testing.assert_allclose(period[name], expected, rtol=0, atol=1e-12, err_msg=name)
    cycles = cdwsim.slide(case["alpha"], case["f"])
    found = map(Fraction, cycles.cycle_jumps.values.tolist(), cycles.cycle_rounds.values.tolist())
    assert list(found) == list(map(Fraction, case["velocity"]))


@settings(max_examples=60)
@given(samples(), st.sampled_from([1, 2, 3, 10, 37]))
def test_a_period_is_the_literal_one(alpha, K):
    m, avalanches, (label, round_of), room = literal.pulled(alpha, K)
    period = cdwsim.pull(alpha, 1 / K)
    np.testing.assert_array_equal(period.m, m.astype(int))
    np.testing.assert_array_equal(period.label, label)
    np.testing.assert_array_equal(period["round"], round_of)
    found = np.transpose([period.w, period["size"], period.duration])
    np.testing.assert_allclose(found, np.array(avalanches, float), rtol=0, atol=1e-15)
    assert float(period.room) == pytest.approx(float(room), abs=1e-12)


@settings(max_examples=60)
@given(samples(), st.sampled_from([0, 1e-9, 0.1, 0.125, 0.3, 0.5, 1, 1.7, 3.2, 6, 9, 1e6]))
def test_the_velocity_is_the_literal_one(alpha, f):
    expected = literal.velocity(alpha, cdwsim.threshold_state(alpha).m.values, f)
    assert cdwsim.slide(alpha, f).velocity.values.tolist() == [float(expected)]


@pytest.mark.parametrize("shape", [(600,), (65, 9), (9, 65), (24, 24), (5, 13, 9), (4, 3, 7, 7)])
def test_the_velocity_of_lattices_that_span_several_vectors(shape):
    alpha = np.random.default_rng(1).random(shape) - 0.5
    state, f = cdwsim.threshold_state(alpha), [1 / 64, 0.25, 1.625 * len(shape)]
    expected = [float(literal.velocity(alpha, state.m.values, force)) for force in f]
    assert cdwsim.slide(alpha, f).velocity.values.tolist() == expected
    both = float(state.z.max() + cdwsim.threshold_state(-alpha).z.max())
    mirrored = cdwsim.slide(-alpha, both - np.array(f[:2])).velocity
    np.testing.assert_allclose(1 - mirrored, expected[:2], atol=1e-15)


@pytest.mark.parametrize("shape", [(9,), (8, 8), (4, 5, 3)])
def test_a_soft_spring_gives_the_wave_from_the_threshold_state(shape):
    alpha = np.random.default_rng(2).random(shape) - 0.5
    period, state = cdwsim.pull(alpha, 2**-20), cdwsim.threshold_state(alpha)
    assert period["size"].values.tolist() == [alpha.size]
    assert np.ptp((period.m - state.m).values) == 0
    assert float(period.room) == pytest.approx(float(state.z.max()), abs=1e-5)
    assert period.duration[0] == literal.Torus(alpha).wave(state.m.values)[1]


def test_a_search_that_is_cut_short_gives_a_bracket_and_no_velocity():
    alpha, f = cdwsim.phases(32, dim=2), [0.01, 0.1, 0.4, 9]
    truth = cdwsim.slide(alpha, f).velocity
    with pytest.warns(UserWarning, match="3 of 4 searches found no cycle in max_rounds = 40"):
        short = cdwsim.slide(alpha, f, max_rounds=40)
    assert short.cycle_found.values.tolist() == [False, False, False, True]
    assert short.velocity.isnull().values.tolist() == [True, True, True, False]
    assert ((short.velocity_low <= truth) & (truth <= short.velocity_high)).all()

    z, jumps = cdwsim.threshold_state(alpha).z.values, []
    ceiling = z.max() - f[2]
    for _ in range(40):
        jumps.append(z > ceiling)
        z = z + literal.laplacian(jumps[-1].astype(int))
    last = np.mean(jumps[30:], axis=0)
    assert (short.velocity_low[2], short.velocity_high[2]) == (last.min(), last.max())


@pytest.mark.parametrize(
    ("stiffness", "cause"),
    [
        (0.3, r"not 0.3. The nearest are 1/3 = 0.333333333333 and 1/4 = 0.25"),
        (2, "The nearest are 1/1 = 1 and 1/2 = 0.5"),
        (1e-320, "The nearest are 1/1048575 = .* and 1/1048576"),
        ("1/2.5", "The nearest are 1/2 = 0.5 and 1/3"),
        (0, "must be above 0"),
        (math.nan, "must be a number"),
    ],
)
def test_a_stiffness_that_is_not_one_over_a_whole_number(stiffness, cause):
    with pytest.raises(InputError, match=f"stiffness: .*{cause}"):
        cdwsim.pull([0.1, 0.2, 0.3], stiffness)


@pytest.mark.parametrize(("f", "cause"), [(-1, "f: is the force"), ([math.inf], r"f\[0\] is inf")])
def test_a_force_that_cannot_be(f, cause):
    with pytest.raises(InputError, match=cause):
        cdwsim.slide([0.1, 0.2, 0.3], f)


@pytest.mark.parametrize(
    "work",
    [
        lambda alpha: cdwsim.pull(alpha, 1),
        lambda alpha: cdwsim.slide(alpha, 9),
        lambda alpha: cdwsim.simulate("spring", len(alpha), 1, dim=2, stiffness=1),
        lambda alpha: cdwsim.simulate(
            "spring", len(alpha), 1, dim=2, stiffness=1, method="forests"
        ),
        lambda alpha: cdwsim.simulate("sliding", len(alpha), 1, dim=2, f=9),
    ],
)
def test_a_site_needs_at_most_64_bytes(work):
    work(cdwsim.phases(8, dim=2))
    alpha = cdwsim.phases(400, dim=2)
    tracemalloc.start()
    work(alpha)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak / alpha.size <= 64
