import math

import numba
import numpy as np
import pytest
from scipy import stats

import cdwsim
from cdwsim.engine.compiling.lanes import lane, spread
from cdwsim.engine.fixed import ONE
from cdwsim.engine.grid import LEVELS, X_GRID, points_below
from cdwsim.engine.lattice.torus import laplacian
from cdwsim.engine.randomness import elementary
from cdwsim.engine.randomness.disorder import source_of
from cdwsim.engine.randomness.generator import threefry, xoshiro
from cdwsim.engine.randomness.tiles import TILE, allocate_ring, fill_ring, seeded_ring
from cdwsim.samples.disorder import Uniform

MASK = 2**64 - 1


@numba.njit
def encrypt(c, key):
    x = threefry((spread(c[0]), spread(c[1]), spread(c[2]), spread(c[3])), key)
    return [lane(word, 5) for word in x]


def rotate(x, bits):
    return (x << bits | x >> (64 - bits)) & MASK


def plain_xoshiro(s):
    while True:
        yield (rotate((s[0] + s[3]) & MASK, 23) + s[0]) & MASK
        t = s[1] << 17 & MASK
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= t
        s[3] = rotate(s[3], 45)


def test_threefry_gives_the_known_answers_of_random123():
    zeros = [0x09218EBDE6C85537, 0x55941F5266D86105, 0x4BD25E16282434DC, 0xEE29EC846BD2E40B]
    ones = [0x29C24097942BBA1B, 0x0371BBFB0F6F4E11, 0x3C231FFA33F83A1C, 0xCD29113FDE32D168]
    assert [word & MASK for word in encrypt((0,) * 4, (0,) * 4)] == zeros
    assert [word & MASK for word in encrypt((-1,) * 4, (-1,) * 4)] == ones


def test_xoshiro_gives_the_known_answers_of_its_reference_code():
    @numba.njit
    def first_words(n):
        state, out = (spread(1), spread(2), spread(3), spread(4)), []
        for _ in range(n):
            words, state = xoshiro(state)
            out.append(lane(words, 7))
        return out

    known = [41943041, 58720359, 3588806011781223, 3591011842654386, 9228616714210784205]
    assert [word & MASK for word in first_words(5)] == known


def test_phases_follow_the_documented_recipe():
    L, seed, index = TILE + 100, 11, 7
    numbers = []
    for tile in range(2):
        states = [encrypt((L, index, tile, k), (seed, 0, 0, 0)) for k in range(8)]
        streams = [plain_xoshiro([word & MASK for word in state]) for state in states]
        numbers += [next(streams[i % 8]) >> 11 for i in range(TILE)]
    expected = np.roll(numbers[:L], -1) / ONE - 0.5
    np.testing.assert_array_equal(cdwsim.phases(L, seed, index), expected)


@pytest.mark.parametrize("disorder", [Uniform(), Uniform(width=0.3)], ids=str)
@pytest.mark.parametrize("tiles", [0, 1, 2, 3, 4, 5])
def test_the_kernels_see_the_curvature_of_those_phases_wherever_a_tile_ends(tiles, disorder):
    source = source_of(11, disorder.kind, disorder.width)
    for L in (tiles * TILE + more for more in (-63, -1, 0, 1, 2, 3, 8, 65)):
        if L > 2:
            whole, alpha = allocate_ring(L), cdwsim.phases(L, 11, 7, disorder)
            fill_ring(seeded_ring(L, source), 7, whole)
            np.testing.assert_array_equal(whole.given[:L], laplacian((alpha * ONE).astype(int)))
            assert not whole.given[L:].any()


def test_no_two_streams_share_a_number():
    rings = [cdwsim.phases(L, s, i) for L in (5000, 5001) for s in range(4) for i in range(4)]
    assert np.unique(np.concatenate(rings)).size == sum(ring.size for ring in rings)


@pytest.mark.parametrize(
    ("disorder", "law"),
    [
        (None, stats.uniform(-0.5, 1)),
        ({"width": 0.3}, stats.uniform(-0.15, 0.3)),
        ({"kind": "wrapped_normal", "width": 0.05}, stats.norm(0, 0.05)),
        ({"kind": "wrapped_normal", "width": 0.4}, stats.norm(0, 0.4)),
    ],
)
def test_each_disorder_is_the_quantile_of_its_law(disorder, law):
    uniform, alpha = cdwsim.phases(200_000), cdwsim.phases(200_000, disorder=disorder)
    assert stats.kstest(uniform + 0.5, "uniform").pvalue > 1e-4
    assert np.abs(alpha).max() <= 0.5
    np.testing.assert_allclose((alpha - law.ppf(uniform + 0.5) + 0.5) % 1, 0.5, atol=1e-10)


def test_elementary_functions_match_the_c_library():
    values = numba.njit(
        lambda p: (elementary.log(p), elementary.log_complement(p), elementary.exp(-30 * p))
    )
    for p in [*np.logspace(-18, -0.01, 200), *np.linspace(0.01, 1 - 1e-15, 200)]:
        expected = (math.log(p), math.log1p(-p), math.exp(-30 * p))
        assert values(p) == pytest.approx(expected, rel=1e-14, abs=0)


def test_the_grid_is_logarithmic_and_its_lookup_exact():
    np.testing.assert_allclose(X_GRID, np.r_[0, 2 ** (np.arange(-160, 9) / 8)], rtol=2e-10)
    lookup = numba.njit(lambda x: points_below(x))
    spread_out = 2 ** np.random.default_rng(0).uniform(0, 54, 5000)
    for x in np.r_[LEVELS[1:] - 1, LEVELS[1:], LEVELS[:-1] + 1, spread_out.astype(np.int64)]:
        assert lookup(x) == np.searchsorted(LEVELS, x)
