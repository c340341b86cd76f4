"""Each protocol's kernel against the literal model, or against `evolve`, which equals that."""

from unittest import mock

import literal
import numpy as np
import pytest
import xarray as xr

import cdwsim
from cdwsim.engine.full.response import response
from cdwsim.engine.full.sizes import sizes_of_one
from cdwsim.samples.exact import exact_form
from cdwsim.samples.parameters import eta
from cdwsim.sweeps.joining import joined
from cdwsim.sweeps.reduction import dataset_of_block, sweep_of
from cdwsim.sweeps.simulation import sweep_with

DISORDERS = [
    None,
    {"kind": "uniform", "width": 0.3},
    {"kind": "uniform", "width": 0.01},
    {"kind": "wrapped_normal", "width": 0.2},
]
each_disorder = pytest.mark.parametrize("disorder", DISORDERS, ids=str)


def rings(protocol, L, n, disorder=None, **options):
    """Each realization of a block, with its phases."""
    block = cdwsim.simulate(protocol, L, n, seed=11, first=7, disorder=disorder, **options)
    for index in range(7, 7 + n):
        yield cdwsim.phases(L, 11, index, disorder), block.sel(realization=index)


def on_grid(X, Sigma, row):
    return [literal.size_at(X, Sigma, x) for x in row.x.values]


@each_disorder
@pytest.mark.parametrize("L", [3, 4, 7, 16])
def test_threshold_equals_the_literal_model(L, disorder):
    for alpha, row in rings("threshold", L, 20, disorder):
        heights = literal.toy(alpha)
        m = literal.threshold(heights, L, -1)
        X, Sigma = literal.history(heights, m)
        assert row.n_avalanches == len(X) - 1
        expected = (X, Sigma, *literal.extents(heights, m))
        for name, values in zip(("X", "Sigma", "j_L", "j_R"), expected, strict=True):
            padding = values[-1:] * (row.sizes["step"] - len(X))
            assert row[name].values.tolist() == values + padding


@each_disorder
@pytest.mark.parametrize("L", [3, 5, 24])
def test_flat_equals_the_literal_model(L, disorder):
    for alpha, row in rings("flat", L, 12, disorder):
        history = literal.history(literal.toy(alpha), [0] * L)
        assert row.Sigma.values.tolist() == on_grid(*history, row)


@each_disorder
@pytest.mark.parametrize("L", [63, 64, 65, 2049, 131072])
def test_flat_in_bins_equals_the_history_in_true_order(L, disorder):
    for alpha, row in rings("flat", L, 3, disorder):
        history = cdwsim.evolve(alpha, "flat")
        first_below = np.searchsorted(-history.X.values, -row.x.values)
        np.testing.assert_array_equal(row.Sigma, history.Sigma.values[first_below])
        assert row.Sigma[0] == cdwsim.threshold_state(alpha).m.sum()


@each_disorder
@pytest.mark.parametrize("L", [3, 6, 21])
def test_statics_equal_the_literal_model(L, disorder):
    for alpha, row in rings("statics", L, 12, disorder, lam=3):
        heights, n = literal.toy(alpha), np.rint(literal.laplacian(alpha))
        m = np.array(literal.threshold(heights, L))
        z = np.array(heights(m), float)
        assert (row.S, row.Sigma, row.z_max) == (n.sum(), m.sum(), z.max())
        assert row.n_defects == np.count_nonzero(literal.laplacian(m) + n)
        assert float(row.F_th) == pytest.approx(3 * (0.5 - literal.eta(3) * z.max()))
        np.testing.assert_array_equal(row.strain, (np.roll(m, -1) - m)[row.strain_site])
        np.testing.assert_array_equal(row.z, z[row.height_site].astype(np.float32))


@pytest.mark.parametrize("L", [9, 100, 2049, 4096, 4097, 4103, 10_001])
def test_a_history_is_the_same_by_walks_as_grain_by_grain(L):
    """The walks pass eight sites at a time, and draw a sheet again as they enter it."""
    for alpha, row in rings("threshold", L, 40):
        by_grains = cdwsim.evolve(alpha, start=cdwsim.threshold_state(alpha, -1).m)
        n_steps = int(row.n_avalanches) + 1
        for history in (row.isel(step=slice(n_steps)), cdwsim.evolve(alpha)):
            assert history.Sigma.values.tolist() == by_grains.Sigma.values.tolist()
            np.testing.assert_array_equal(history.X, by_grains.X)


def test_statics_of_a_ring_of_many_tiles():
    for alpha, row in rings("statics", 10_001, 5):
        state = cdwsim.threshold_state(alpha)
        assert (row.Sigma, row.z_max) == (state.m.sum(), state.z.max())


@each_disorder
@pytest.mark.parametrize("start", ["threshold", "flat"])
@pytest.mark.parametrize(("L", "lam"), [(3, 1), (12, 0.3), (45, 10), (70, 30)])
def test_the_full_model_equals_the_literal_one(L, lam, start, disorder):
    for alpha, row in rings(start, L, 4, disorder, model="full", lam=lam):
        heights = literal.full(alpha, lam)
        m = literal.threshold_by_waves(heights, L, -1) if start == "threshold" else [0] * L
        top, *history = literal.by_waves(heights, m)
        assert row.Sigma.values.tolist() == on_grid(*history, row)
        z_max = max(heights(top))
        assert float(row.z_max) == pytest.approx(z_max, abs=1e-12)


@pytest.mark.parametrize("lam", [4.5, 10, 100, 1e6])
@pytest.mark.parametrize(("L", "n"), [(3, 200), (4, 200), (17, 200), (130, 100), (2000, 10)])
def test_a_start_from_the_toy_models_guess_changes_no_bit_of_the_full_model(L, n, lam):
    for alpha, row in rings("threshold", L, n, model="full", lam=lam):
        Sigma, z_max = sizes_of_one(exact_form(alpha)[1], response(L, eta(lam)), True)
        assert (row.Sigma.values.tolist(), float(row.z_max)) == (Sigma.tolist(), z_max)


@pytest.mark.parametrize("lam", [0.01, 0.1, 2, 10])
def test_a_random_ring_of_the_full_model_is_not_driven_twice_at_any_pinning(lam, monkeypatch):
    """At weak pinning the toy model's guess is so far off that the steps outgrow their space."""
    again = mock.Mock(wraps=sizes_of_one)
    monkeypatch.setattr("cdwsim.engine.full.sizes.sizes_of_one", again)
    cdwsim.simulate("threshold", 1024, 8, model="full", lam=lam)
    again.assert_not_called()


@pytest.mark.parametrize("start", ["threshold", "flat"])
def test_rings_of_the_full_model_whose_sites_tie_are_driven_as_one_sample_is(start):
    def in_quarters(alpha):
        return np.rint(4 * alpha) / 4

    for alpha, row in rings(
        start, 12, 30, {"kind": "custom", "function": in_quarters}, model="full", lam=10
    ):
        history = cdwsim.evolve(alpha, start, "full", 10)
        assert row.Sigma.values.tolist() == on_grid(history.X.values, history.Sigma.values, row)


@each_disorder
def test_hysteresis_counts_the_states_of_the_graph(disorder):
    for alpha, row in rings("hysteresis", 9, 15, disorder):
        heights = literal.toy(alpha)
        assert row.n_states == len(literal.state_graph(heights, literal.threshold(heights, 9, -1)))
    for alpha, row in rings("hysteresis", 130, 5, disorder):
        assert (row.n_states, row.capped) == (len(cdwsim.state_graph(alpha)), False)


def test_a_search_that_hits_the_cap_says_so():
    whole = cdwsim.simulate("hysteresis", 64, 50).n_states
    cap = int(whole.values[0])
    with pytest.warns(UserWarning, match=f"{int((whole > cap).sum())} of 50 searches stopped"):
        block = cdwsim.simulate("hysteresis", 64, 50, max_states=cap)
    np.testing.assert_array_equal(block.capped, whole > cap)
    np.testing.assert_array_equal(block.n_states, whole.clip(max=cap))


@pytest.mark.parametrize(
    "options",
    [
        {"protocol": "threshold"},
        {"protocol": "threshold", "method": "records"},
        {"protocol": "threshold", "model": "full", "lam": 4},
        {"protocol": "flat"},
        {"protocol": "statics"},
        {"protocol": "hysteresis"},
    ],
    ids=str,
)
def test_a_realization_does_not_depend_on_its_block(options):
    cuts = ((0, 1), (1, 9), (10, 30))
    parts = [cdwsim.simulate(L=70, n=n, first=first, **options) for first, n in cuts]
    xr.testing.assert_equal(joined(parts, "step"), cdwsim.simulate(L=70, n=40, **options))
    assert not parts[2].equals(cdwsim.simulate(L=70, n=30, first=10, seed=1, **options))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"L": 2}, "L: must be at least 3"),
        ({"n": -1}, "n: must be at least 1, not -1"),
        ({"L": 2**30}, "method: records goes up to 2\\^31"),
        ({"L": 2**31 + 1, "method": "records"}, "at most 2147483648"),
        ({"protocol": "treshold"}, 'Did you mean "threshold"'),
        ({"lambda": 3}, 'lambda: unknown key. Did you mean "lam"'),
        ({"lam": 3}, "lam: has no effect .* Add model: full"),
        ({"method": "records", "protocol": "flat"}, "only for the threshold protocol"),
        ({"method": "records", "model": "full", "lam": 1}, "only for the toy model"),
        ({"method": "records", "disorder": {"width": 0.5}}, "only for uniform phases"),
        ({"protocol": "statics", "model": "full", "lam": 1}, "only the toy model has"),
        ({"disorder": {"width": 2}}, "at most 1 wide"),
        ({"max_states": 5}, "max_states: has no effect"),
        ({"block_size": 5}, "block_size: has no effect"),
        ({"realizations": {8: 5}}, "realizations: has no effect"),
        ({"title": "mine"}, "title: unknown key"),
        ({"function_version": 2}, "function_version: unknown key"),
    ],
)
def test_bad_options_are_refused_with_the_reason(arguments, message):
    with pytest.raises(cdwsim.InputError, match=message):
        cdwsim.simulate(**{"protocol": "threshold", "L": 8, "n": 1} | arguments)


@pytest.mark.parametrize(
    ("protocol", "keys"),
    [
        ("threshold", {"u": [1, 10], "histogram_u": [5], "bins": 4}),
        ("threshold", {"u": {"min": 1, "per_decade": 1}, "method": "records"}),
        ("statics", {"bins": 4, "lam": 3}),
        ("hysteresis", {"lam": 3}),
    ],
    ids=str,
)
def test_the_keys_that_shape_a_dataset_reach_it_from_simulate(protocol, keys):
    block = cdwsim.simulate(protocol, 16, 20, **keys)
    wanted = sweep_with(protocol=protocol, realizations={16: 20}, **keys)
    assert sweep_of(dataset_of_block(block)) == wanted
    assert cdwsim.simulate(n=20, **block.attrs).identical(block)


def test_a_label_for_no_axes_is_refused():
    with pytest.raises(cdwsim.InputError, match=r"label: .*Pass `ax` too"):
        cdwsim.plot(cdwsim.simulate("threshold", 16, 20), "collapse", label="mine")
