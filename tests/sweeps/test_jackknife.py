"""`cdwsim.jackknife` gives known answers, with errors that cover them as often as they should."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from reduced import reduced, scanned
from scipy import stats
from synthetic import assert_covers

import cdwsim
from cdwsim.sweeps.stored_names import for_disk

SETS = 1500


def realizations(**variables):
    return xr.Dataset({name: (("realization", "set"), v) for name, v in variables.items()})


def ratio_of(n):
    s = np.random.default_rng(n).gamma(8, size=(n, SETS))
    found = cdwsim.jackknife(lambda mean: mean.s2 / (2 * mean.s), realizations(s=s, s2=s**2))
    np.testing.assert_allclose(found.value, (s**2).sum(axis=0) / (2 * s.sum(axis=0)))
    return found


@pytest.mark.parametrize("n", [64, 100, 1000])
def test_the_error_of_a_ratio_covers_the_truth_for_equal_and_unequal_batches(n):
    found = ratio_of(n)
    assert_covers(found.value, found.stderr, 9 / 2, f"ratio of {n}")


def test_with_empty_batches_the_error_is_right_on_average():
    """With so few realizations it is itself noisy, and so covers the truth less often."""
    found = ratio_of(40)
    print(f"ratio of 40: coverage {(abs(found.value - 9 / 2) < found.stderr).mean():.1%}")
    expected = pytest.approx(float(found.value.var()), rel=3.3 * (2 / SETS) ** 0.5)
    assert float((found.stderr**2).mean()) == expected


def test_the_error_of_a_mean_pooled_over_events_covers_the_truth():
    rng = np.random.default_rng(0)
    events = rng.poisson(2, (500, SETS))
    data = realizations(events=events, total=rng.gamma(3 * events))
    found = cdwsim.jackknife(lambda mean: mean.total / mean.events, data)
    assert_covers(found.value, found.stderr, 3, "pooled mean")


@pytest.mark.parametrize("share", [0.05, 0.5])
def test_the_error_covers_the_truth_where_each_variable_has_its_own_mask(share):
    rng = np.random.default_rng(0)
    a, noise = rng.normal(5, 1, (2, 1000, SETS))
    a, b = (np.where(rng.random(a.shape) < share, v, np.nan) for v in (a, a + noise))
    found = cdwsim.jackknife(lambda mean: mean.b / mean.a, realizations(a=a, b=b))
    np.testing.assert_allclose(found.value, np.nanmean(b, axis=0) / np.nanmean(a, axis=0))
    assert_covers(found.value, found.stderr, 2, f"masks that keep {share}")


def test_the_error_of_a_power_covers_the_truth_where_all_points_share_their_noise():
    rng, K = np.random.default_rng(0), xr.DataArray([4, 8, 16, 32], dims="K")
    shared, own = rng.normal(size=(300, SETS, 1)), rng.normal(size=(300, SETS, 4))
    y = xr.DataArray(1 + 0.3 * shared + 0.05 * own, dims=("realization", "set", "K")) * K**0.6

    def power(mean):
        return np.polyfit(np.log(mean.K), np.log(mean.y.T), 1)[0]

    found = cdwsim.jackknife(power, xr.Dataset({"y": y}, {"K": K}))
    assert_covers(found.value, found.stderr, 0.6, "power")


def test_equal_batches_give_the_textbooks_jackknife():
    s = np.random.default_rng(0).exponential(size=(640, 1))
    left_out = np.log([np.delete(s, slice(k, None, 64)).mean() for k in range(64)])
    found = cdwsim.jackknife(lambda mean: np.log(mean.s.item()), realizations(s=s))
    assert found.stderr.item() == pytest.approx(63**0.5 * left_out.std())


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_a_plain_mean_gets_its_standard_error_in_any_unit(unit):
    s = np.random.default_rng(0).exponential(size=(50, 1))
    found = cdwsim.jackknife(lambda mean: mean.s, realizations(s=unit * s))
    assert found.stderr.item() / unit == pytest.approx(stats.sem(s[:, 0]))


def test_one_realization_gives_a_value_and_no_error():
    found = cdwsim.jackknife(lambda mean: mean.s, realizations(s=[[3, np.nan], [np.nan] * 2]))
    np.testing.assert_array_equal([found.value, found.stderr], [[3, np.nan], [np.nan] * 2])


def observables(alpha, cut=0.0):
    high = np.ma.masked_less(alpha[0], cut)
    return {"high": high, "s": alpha[0] + 1, "row": alpha[: alpha.size // 4], "L": alpha[1]}


def test_a_dataset_gives_what_its_realizations_give_for_each_size_and_point():
    keys = {"protocol": "measure", "function": observables}
    data = scanned(realizations={8: 100, 16: 30}, parameters={"cut": [-1, 0.1]}, **keys)

    def function(mean):
        return mean.high * mean.s * mean.row

    found = cdwsim.jackknife(function, data)
    assert dict(found.sizes) == {"cut": 2, "L": 2, "row_index": 4}
    for L, n, cut in (8, 100, -1), (8, 100, 0.1), (16, 30, 0.1):
        block = cdwsim.simulate(L=L, n=n, parameters={"cut": cut}, **keys)
        alone, at = cdwsim.jackknife(function, block), found.sel(L=L, cut=cut)
        for part in ("value", "stderr"):
            np.testing.assert_allclose(at[part].dropna("row_index"), alone[part])
        selected = cdwsim.jackknife(function, data.sel(L=L, cut=cut))
        xr.testing.assert_allclose(selected, at)
    xr.testing.assert_allclose(
        cdwsim.jackknife(lambda mean: mean.L_mean, data).value.reset_coords(drop=True),
        data.L_mean.reset_coords(drop=True),
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"protocol": "threshold"},
        {"protocol": "flat"},
        {"protocol": "statics"},
        {"protocol": "avalanches"},
        {"protocol": "regions"},
        {"protocol": "hysteresis"},
        {"protocol": "statics", "dim": 2},
        {"protocol": "flat", "dim": 2},
        {"protocol": "flat", "model": "full", "lam": 10},
        {"protocol": "sliding", "dim": 2},
        {"protocol": "spring", "dim": 2, "stiffness": 1 / 4},
        {"protocol": "thermal", "dim": 2, "T": 1e-3, "time": 300, "f": [-1, 0.5]},
    ],
    ids=lambda keys: f"{keys['protocol']}{keys.get('dim', '')}",
)
def test_every_measured_mean_of_every_protocol_is_there(keys):
    data = reduced(realizations={8: 40, 16: 20}, **keys)
    means = [name for name, v in data.items() if name.endswith("_mean") and "L" in v.dims]

    def every(mean):
        return np.concatenate([mean[name.removesuffix("_mean")].values.ravel() for name in means])

    found = cdwsim.jackknife(every, for_disk(data, lambda: True))
    for part, end in ("value", "_mean"), ("stderr", "_stderr"):
        stored = np.concatenate([data[name[:-5] + end].values.ravel() for name in means])
        np.testing.assert_allclose(found[part], stored, rtol=1e-6, atol=1e-9)


def test_a_velocity_that_was_not_found_is_not_left_out():
    with pytest.warns(UserWarning, match="no cycle"):
        block = cdwsim.simulate("sliding", 16, 30, dim=2, max_rounds=60)
    found = cdwsim.jackknife(lambda mean: mean.velocity, block)
    assert (block.cycle_found.any("realization") & found.value.isnull()).any()
    assert (found.value.notnull() == block.cycle_found.all("realization")).all()


def test_realizations_on_disk_are_read_in_parts(monkeypatch):
    rings = cdwsim.simulate("flat", 16, 300)
    whole = cdwsim.jackknife(lambda mean: mean.Sigma / mean.L, rings)
    monkeypatch.setattr("cdwsim.sweeps.jackknife._BYTES_AT_ONCE", 1)
    parts = cdwsim.jackknife(lambda mean: mean.Sigma / mean.L, rings.chunk(realization=50))
    xr.testing.assert_allclose(parts, whole)


@pytest.fixture(scope="module")
def flat():
    return reduced("flat", {16: 70, 32: 70}).isel(x=0)


def test_the_function_may_return_lists_series_and_masks_and_may_change_its_argument(flat):
    def spoiling(mean):
        mean["Sigma"] *= 2
        return mean.Sigma

    plain = cdwsim.jackknife(lambda mean: 2 * mean.Sigma, flat)
    xr.testing.assert_identical(cdwsim.jackknife(spoiling, flat), plain)
    listed = cdwsim.jackknife(lambda mean: [2 * one for one in mean.Sigma], flat)
    np.testing.assert_array_equal(listed.stderr, plain.stderr)
    series = cdwsim.jackknife(lambda mean: pd.Series(2 * mean.Sigma, ["a", "b"]), flat)
    assert series.stderr.sel(dim_0="b") == plain.stderr[1]
    masked = cdwsim.jackknife(lambda mean: np.ma.array(2 * mean.Sigma, mask=[1, 0]), flat)
    np.testing.assert_array_equal(masked.stderr, [np.nan, plain.stderr[1]])


@pytest.mark.parametrize(
    ("function", "spoil", "cause"),
    [
        (lambda mean: mean, lambda data: data, "must return a real number"),
        (lambda mean: None, lambda data: data, "must return a real number"),
        (lambda mean: np.ones(int(100 * mean.Sigma[0])), lambda data: data, "shape or the labels"),
        (lambda mean: 1, lambda data: data.Sigma_mean, "must be a sweep's dataset"),
        (lambda mean: 1, lambda data: data[["Sigma_mean"]], "needs its `batch_size`"),
        (lambda mean: 1, lambda data: realizations(s=np.ones((0, 2))), "has no realizations"),
        ("Sigma", lambda data: data, "must be a function"),
    ],
)
def test_bad_input_is_refused(flat, function, spoil, cause):
    with pytest.raises(cdwsim.InputError, match=cause):
        cdwsim.jackknife(function, spoil(flat))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: data.drop_vars("high_defined"),
        lambda data: data.drop_vars("high_batch"),
        lambda data: data.assign(high_mean=data.high_mean / data.L),
    ],
)
@pytest.mark.parametrize("n", [100, 2000])
def test_a_mean_that_its_batches_do_not_give_is_not_guessed(spoil, n):
    data = spoil(reduced("measure", {8: n}, function=observables))
    with pytest.raises(AttributeError, match=r"no batches that give its means of high\."):
        cdwsim.jackknife(lambda mean: mean.high, data)


def test_blocks_of_several_sizes_do_not_take_the_size_of_the_first():
    blocks = [cdwsim.simulate("statics", L, 70)[["Sigma"]] for L in (16, 32)]
    with pytest.raises(AttributeError, match="'L'"):
        cdwsim.jackknife(lambda mean: mean.Sigma / mean.L, xr.concat(blocks, "size"))
    joined = xr.concat(blocks, pd.Index([16, 32], name="L"))
    found = cdwsim.jackknife(lambda mean: mean.Sigma / mean.L, joined)
    np.testing.assert_allclose(found.value, [block.Sigma.mean() / block.L for block in blocks])
