"""Large waves, made a patch at a time, against the literal model and against single jumps."""

from fractions import Fraction

import numpy as np
import pytest
from literal_lattice import Torus

import cdwsim
from cdwsim.engine.lattice import descent
from cdwsim.engine.lattice.patches import SMALL_WAVE, allocate_patches
from cdwsim.engine.lattice.torus import torus_of


def count_patches(shape, kind=np.int8):
    return allocate_patches(torus_of(shape), np.zeros(np.prod(shape), kind)).state.size


def test_only_whole_patches_of_bytes_in_two_dimensions_are_made():
    assert [count_patches(shape) for shape in ((16, 64), (48, 192))] == [1, 9]
    for shape in ((1024,), (64, 16), (24, 128), (32, 96), (16, 16, 64)):
        assert count_patches(shape) == 0
    assert count_patches((16, 64), np.int16) == 0


@pytest.mark.parametrize("denominator", [2**53, 100])
def test_a_lattice_of_one_patch_equals_the_literal_model_ties_included(denominator):
    drawn = np.random.default_rng(0).integers(-denominator // 2, denominator // 2, (16, 64))
    exact = drawn.astype(object) * Fraction(1, denominator)
    torus, found = Torus(exact), cdwsim.evolve(exact.astype(float), "flat")
    X, Sigma = torus.history(torus.flat)
    assert found.Sigma.values.tolist() == Sigma
    np.testing.assert_allclose(found.X, X, rtol=0, atol=1e-14)
    waves = np.diff([m.sum() for m in torus.states(torus.flat)])
    assert waves.max() > 10 * SMALL_WAVE


@pytest.mark.parametrize("peak", [0, 2.5, 5.7])
@pytest.mark.parametrize("shape", [(16, 128), (32, 64), (48, 192), (80, 320)])
def test_a_lattice_equals_its_transpose_which_has_no_patches(shape, peak):
    assert count_patches(shape) > count_patches(shape[::-1]) == 0
    alpha = np.random.default_rng(shape).random(shape) - 0.5
    alpha[-1, 0] += peak  # a steep corner gives rooms up to the most that a byte holds
    assert np.array_equal(cdwsim.threshold_state(alpha).m, cdwsim.threshold_state(alpha.T).m.T)
    for start in ("flat", "threshold"):
        assert cdwsim.evolve(alpha, start).identical(cdwsim.evolve(alpha.T, start))


@pytest.mark.parametrize("L", [64, 192])
@pytest.mark.parametrize("protocol", ["avalanches", "statics", "sliding"])
def test_a_sweep_is_the_same_without_patches(protocol, L, monkeypatch):
    found = cdwsim.simulate(protocol, L, n=3, dim=2)
    none = allocate_patches(torus_of((3, 3)), np.zeros(9, np.int8))
    monkeypatch.setattr(descent, "allocate_patches", lambda *_: none)
    assert found.equals(cdwsim.simulate(protocol, L, n=3, dim=2))
