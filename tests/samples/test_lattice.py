"""Lattices against the literal model, against known cases, and against the ring's closed forms."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from literal import size_at
from literal_lattice import Torus, laplacian
from strategies import any_ring, floats, lattices

import cdwsim
from cdwsim.engine.fixed import ONE
from cdwsim.engine.lattice.trees import drawn_states
from cdwsim.samples.kinds.toy_lattice import ToyLattice

CASES = json.loads((Path(__file__).parents[1] / "data/lattice.json").read_text())
LAWS = [None, {"width": 0.6}, {"kind": "wrapped_normal", "width": 0.25}]


def assert_history(found, X, Sigma):
    assert found.Sigma.values.tolist() == list(Sigma)
    np.testing.assert_allclose(found.X, X, rtol=0, atol=1e-14)


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(np.shape(case["alpha"])))
def test_known_cases(case):
    plus, minus = (cdwsim.threshold_state(case["alpha"], sign) for sign in (1, -1))
    assert plus.m.values.tolist() == case["m_plus"]
    assert minus.m.values.tolist() == case["m_minus"]
    assert (plus.z.max(), plus.duration) == (pytest.approx(case["z_max"]), case["duration"])
    for start in ("flat", "threshold"):
        assert_history(cdwsim.evolve(case["alpha"], start), **case[start])
    end = cdwsim.state_at(case["alpha"], 0, "flat").m.values
    assert end.sum() == case["flat"]["Sigma"][-1]
    assert bool(np.ptp(end - plus.m.values)) == case["waves_after_flat_history"]


@settings(max_examples=60)
@given(lattices())
def test_thresholds_equal_the_literal_model(alpha):
    for sign in (1, -1):
        torus, found = Torus(sign * alpha), cdwsim.threshold_state(alpha, sign)
        m = torus.states(torus.flat)[-1]
        assert np.array_equal(found.m, sign * m - (sign * m).min())
        assert found.duration == torus.wave(m)[1]
        np.testing.assert_allclose(found.z, laplacian(found.m.values + alpha), atol=1e-13)


@settings(max_examples=120)
@given(lattices((2**53, 2, 4, 10, 100)))
def test_histories_equal_the_literal_model_ties_included(exact):
    alpha, torus, mirror = exact.astype(float), Torus(exact), Torus(-exact)
    assert_history(cdwsim.evolve(alpha, "flat"), *torus.history(torus.flat))
    m_minus = cdwsim.threshold_state(alpha, -1).m.values
    assert mirror.heights(-m_minus).max() == mirror.steps(mirror.flat)[1][-1]
    assert_history(cdwsim.evolve(alpha, "threshold"), *torus.history(m_minus))


@settings(max_examples=60)
@given(lattices((2**53, 2, 10)), st.integers(0, 2**32))
def test_a_wave_from_any_state_equals_the_literal_one(exact, seed):
    m, torus = np.random.default_rng(seed).integers(-1, 2, exact.shape), Torus(exact)
    state, after = (f(exact.astype(float), m) for f in (cdwsim.configuration, cdwsim.wave))
    np.testing.assert_allclose(state.z, (torus.heights(m) / torus.unit).astype(float), atol=1e-13)
    assert np.array_equal(after.m, torus.wave(m)[0])
    assert np.array_equal(after.jumped, after.m - m)


@settings(max_examples=100)
@given(any_ring)
def test_on_a_ring_the_lattice_kernel_equals_the_closed_forms(exact):
    alpha = floats(exact)
    ring, closed = ToyLattice(alpha), cdwsim.threshold_state(alpha)
    assert ring.heights(ring.threshold(1)[0]).max() / ONE == closed.z.max()
    flat = cdwsim.evolve(alpha, "flat")
    history, _ = ring.history(np.zeros(alpha.size, int))
    assert all(np.array_equal(values, flat[name]) for name, values in history.items())


@pytest.mark.parametrize("L", [3, 17, 1000, 5001])
def test_on_a_random_ring_it_has_the_same_states_and_both_histories(L):
    alpha = cdwsim.phases(L, seed=L)
    ring = ToyLattice(alpha)
    for sign, start in ((1, np.zeros(L, int)), (-1, "threshold")):
        assert np.array_equal(ring.threshold(sign)[0], cdwsim.threshold_state(alpha, sign).m)
        closed = cdwsim.evolve(alpha, start)
        assert all(np.array_equal(v, closed[name]) for name, v in ring.history(start)[0].items())


@pytest.mark.parametrize("disorder", LAWS)
@pytest.mark.parametrize(("L", "dim"), [(3, 2), (70, 2), (9, 3), (4, 4)])
def test_a_sweep_equals_its_samples_one_by_one(L, dim, disorder):
    keys = {"L": L, "dim": dim, "disorder": disorder, "seed": 5}
    flat, threshold, statics = (
        cdwsim.simulate(protocol, n=3, first=7, **keys)
        for protocol in ("flat", "threshold", "statics")
    )
    for index in flat.realization.values:
        alpha = cdwsim.phases(index=index, **keys)
        for start, block in (("flat", flat), ("threshold", threshold)):
            one = cdwsim.evolve(alpha, start)
            Sigma = [size_at(one.X.values, one.Sigma.values, x) for x in block.x.values]
            assert block.Sigma.sel(realization=index).values.tolist() == Sigma
        row, state = statics.sel(realization=index), cdwsim.threshold_state(alpha)
        z, m = state.z.values, state.m.values
        assert (row.z_max, row.duration) == (z.max(), state.duration)
        heights = 2 * dim - 1 - np.floor(z.max() - z[z < z.max()]).astype(int)
        np.testing.assert_allclose(row.heights, np.bincount(heights, None, 2 * dim) / (z.size - 1))
        np.testing.assert_allclose(row.m_variance, m.var())
        power = np.abs(np.fft.fftn(m)) ** 2 / m.size
        along_axes = [np.moveaxis(power, a, 0).reshape(L, -1)[row.k, 0] for a in range(dim)]
        np.testing.assert_allclose(row.structure_factor, np.mean(along_axes, 0), 1e-6, 1e-12)


@pytest.mark.parametrize(("L", "dim"), [(3, 2), (4, 2), (33, 2), (3, 3), (8, 3), (5, 4)])
def test_the_phases_of_a_tree_give_back_its_threshold_state(L, dim):
    drawn = cdwsim.simulate("statics", L, n=25, dim=dim, method="trees")
    for index in range(25):
        alpha = cdwsim.phases(L, index=index, dim=dim, method="trees")
        state, row = cdwsim.threshold_state(alpha), drawn.sel(realization=index)
        assert np.abs(alpha).max() <= 0.5
        assert state.duration == row.duration
        found = [state.z.max(), state.m.values.var()]
        np.testing.assert_allclose(found, [row.z_max, row.m_variance], atol=1e-9)


def test_the_wells_of_a_tree_are_those_of_the_dynamics():
    for L, dim in ((24, 2), (7, 3), (4, 4)):
        states, positions = drawn_states(L, dim, 1, 0, 10)
        for m, y in zip(states.m, positions, strict=True):
            driven = cdwsim.threshold_state(np.reshape(y - m, (L,) * dim)).m.values
            assert np.array_equal(driven.ravel(), m - m.min())


@pytest.mark.parametrize("dim", [1, 2, 3, 4])
def test_the_flat_state_is_at_threshold_up_to_a_width_of_one_over_4d(dim):
    dip = np.full((4,) * dim, 0.5)  # it has the greatest height that phases of width 1 can give
    dip.flat[0] = -0.5
    for width, jumps in (0.99 / (4 * dim), False), (1 / (2 * dim), True):
        assert (cdwsim.evolve(width * dip, start="flat").Sigma[-1] > 0) == jumps


def test_each_dimension_has_a_stream_of_its_own():
    samples = [cdwsim.phases(16, dim=dim).ravel()[:16] for dim in (1, 2, 3, 4)]
    samples += [cdwsim.phases(256)[:16], cdwsim.phases(16, index=1, dim=2)[0]]
    assert len(set(np.concatenate(samples))) == 6 * 16


SQUARE = np.zeros((4, 4))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: cdwsim.evolve(np.zeros((2, 5))), "each of 3 sites"),
        (lambda: cdwsim.evolve(np.zeros((3,) * 5)), "up to 4 axes"),
        (lambda: cdwsim.evolve(SQUARE + np.nan), "NaN|finite"),
        (lambda: cdwsim.configuration(SQUARE, F=0.1), "lam: a force needs"),
        (lambda: cdwsim.wave(SQUARE, np.zeros(16)), "shape of alpha"),
        (lambda: cdwsim.sandpile.from_phases(SQUARE), "one-dimensional"),
        (lambda: cdwsim.phases(8193, dim=2), "2\\^26"),
        (lambda: cdwsim.phases(8, dim=5), "dim"),
        (lambda: cdwsim.simulate("hysteresis", 8, 1, dim=2), "ring"),
        (lambda: cdwsim.simulate("statics", 8, 1, dim=2, model="full", lam=10), "only the toy"),
        (lambda: cdwsim.simulate("flat", 8, 1, dim=2, model="full"), "lam: the full model needs"),
        (lambda: cdwsim.simulate("flat", 8, 1, dim=2, lam=10), "lam: changes nothing.*model: full"),
        (lambda: cdwsim.simulate("threshold", 8, 1, dim=2, method="records"), "ring"),
        (lambda: cdwsim.simulate("flat", 8, 1, dim=2, method="trees"), "only for the statics"),
        (lambda: cdwsim.simulate("statics", 8, 1, method="trees"), "dim: 2 or more"),
        (
            lambda: cdwsim.simulate("statics", 8, 1, dim=2, method="trees", disorder=LAWS[1]),
            "uniform",
        ),
    ],
)
def test_what_a_lattice_lacks_is_refused_with_the_reason(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


PEAK = """
import cdwsim
def run(L): cdwsim.simulate({protocol!r}, L, n=1, dim=3, method={method!r})
def peak(): return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
run(4); before = peak(); run(160); print((peak() - before) / 160**3)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("sweep", ["threshold", "avalanches", "statics", "statics trees"])
def test_a_site_needs_at_most_64_bytes(sweep):
    protocol, method = f"{sweep} dynamics".split()[:2]
    program = PEAK.format(protocol=protocol, method=method)
    assert 8 < float(subprocess.check_output([sys.executable, "-c", program])) <= 64


@pytest.mark.parametrize("peak", [5.7, 6.1, 6.3, 6.5, 20])
def test_steep_lattices_on_either_side_of_what_a_byte_holds(peak):
    alpha = cdwsim.phases(5, dim=2) / 4
    alpha[2, 2] = peak
    torus = Torus(alpha)
    assert_history(cdwsim.evolve(alpha, "flat"), *torus.history(torus.flat))
    assert np.array_equal(cdwsim.wave(alpha).m, torus.wave(torus.flat)[0])
