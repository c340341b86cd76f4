"""Values go into a user's function, and come out of it, as they are meant."""

import functools
import itertools
import math
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from reduced import reduced
from running import configure
from scipy import stats
from trial_here import tried

import cdwsim
from cdwsim.analysis import moments
from cdwsim.config.file import read_config
from cdwsim.errors import FunctionError
from cdwsim.store import stores
from cdwsim.sweeps.joining import example_of
from cdwsim.sweeps.simulation import sweep_with


def measure(function, n=6, L=8, **keys):
    return cdwsim.simulate("measure", L, n, function=function, **keys)


def test_each_call_gets_its_own_copy_of_the_parameters():
    def f(alpha, edges, nested, array):
        edges.append(1), nested["a"].append(1)
        array += 1
        return {"y": len(edges) + len(nested["a"]) + array[0]}

    given = {"edges": [0], "nested": {"a": []}, "array": np.zeros(2)}
    assert measure(f, parameters=given).y.values.tolist() == [4] * 6
    assert not given["array"].any()


def scan_with(folder, parameters):
    (folder / "mine.py").write_text("def f(alpha): pass")
    keys = "protocol: measure, function: 'mine.py:f', realizations: {8: 1}"
    sweep = f"{{{keys}, parameters: {parameters}}}"
    (folder / "c.yaml").write_text(f"sweeps: {{s: {sweep}}}")
    return read_config(folder / "c.yaml").sweeps["s"]


def test_infinity_is_a_number(tmp_path):
    scan = scan_with(tmp_path, "{a: [.inf, 1, -.INF], b: '.inf'}")
    assert scan.axes == {"a": [-math.inf, 1, math.inf]}
    assert scan.points[2].settings()["parameters"] == {"a": math.inf, "b": ".inf"}
    assert len({point.folder() for point in scan.points}) == 3


@pytest.mark.parametrize(
    ("typed", "arrives"),
    [
        *[(word, False) for word in ("false", "no", "OFF")],
        *[(word, True) for word in ("True", "yes", "On")],
        *[(word, None) for word in ("null", "None", "nil", "~")],
        *[(word, math.inf) for word in ("inf", "+Infinity", "np.inf")],
        ("1/2", 0.5),
        ("4/2", 2.0),
        ("-2^3", -8),
        ("−0.5", -0.5),
        ("2d", "2d"),
        ("2^3", 8),
        ("a/b", "a/b"),
        ("y", "y"),
        ("[[yes]]", [True]),
        ("{b: {c: off}}", {"b": {"c": False}}),
        ("'no'", "no"),
        ("'1/2'", "1/2"),
        ("{'8': 1}", {"8": 1}),
    ],
)
def test_a_parameter_means_what_it_would_under_any_other_key(tmp_path, typed, arrives):
    parameters = scan_with(tmp_path, f"{{on: {typed}}}").points[0].parameters
    assert parameters == {"on": arrives}
    assert type(parameters["on"]) is type(arrives)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("nan", "'nan' is no number"),
        ("1 000", "'1 000' is no number"),
        *[(typed, ".* is no number") for typed in ("2^0.5", "2*3", "1d-3")],
        ("{8: 1}", "the key 8 .*write it as '8'"),
        ("[{no: 1}]", "the key no "),
        ("{b: {None: 1}}", "the key None "),
    ],
)
def test_a_parameter_that_would_arrive_as_something_else_is_refused(tmp_path, typed, cause):
    with pytest.raises(cdwsim.InputError, match=rf"line 1: sweeps\.s\.parameters\.a: {cause}"):
        scan_with(tmp_path, f"{{a: {typed}}}")


def test_a_decimal_comma_between_braces_makes_no_second_parameter(tmp_path):
    with pytest.raises(cdwsim.InputError, match="decimal comma"):
        scan_with(tmp_path, "{p: 0,5}")


@pytest.mark.parametrize("key", [8, 0.5, True, None, np.int64(8)], ids=repr)
def test_python_refuses_a_key_that_would_become_a_text(tmp_path, key):
    keys = {"function": "numpy:mean", "parameters": {"table": {key: 1}}}
    with pytest.raises(cdwsim.InputError, match=r"parameters\.table: the key"):
        cdwsim.simulate("measure", 8, 1, **keys)
    sweep = keys | {"protocol": "measure", "realizations": {8: 1}}
    with pytest.raises(cdwsim.InputError, match=r"parameters\.table: the key"):
        cdwsim.run({"results": tmp_path, "sweeps": {"s": sweep}})


@pytest.mark.parametrize("value", [math.comb(80, 40), Fraction(1, 3), Decimal("0.1")], ids=str)
def test_any_real_number_is_stored_as_a_float(value):
    block = measure(lambda alpha: {"one": value, "many": [1, value], "deep": [[value]]}, n=1)
    assert block.one.item() == block.many[0, 1] == block.deep.item() == float(value)


def test_a_number_beyond_the_range_of_floats_is_refused():
    with pytest.raises(FunctionError, match="must be a real number"):
        measure(lambda alpha: {"y": 10**400})


@pytest.mark.parametrize("wrap", [lambda a: a, lambda a: [a], xr.DataArray, lambda a: list(a)])
def test_the_mask_of_a_dask_array_is_kept(wrap):
    block = measure(lambda alpha: {"y": wrap(da.ma.masked_greater(da.from_array(alpha), 0))}, n=1)
    alpha = cdwsim.phases(8)
    np.testing.assert_array_equal(block.y.values.ravel(), np.where(alpha > 0, np.nan, alpha))


def masked(alpha):
    high = np.ma.masked_less(alpha, 0.4)
    never = np.ma.masked_invalid([np.nan, 1.0])
    return {"high": high.mean(), "rows": [high[:2], never], "offset": 1e9 + high[0]}


def test_means_are_over_the_realizations_that_define_them():
    block = measure(masked, 640)
    alpha = np.array([cdwsim.phases(8, 0, index) for index in range(640)])
    high = np.ma.masked_less(alpha, 0.4)
    np.testing.assert_array_equal(block.high, high.mean(axis=1).filled(np.nan))
    sweep = sweep_with(protocol="measure", function=masked, realizations={8: 640})
    block["offset"][:64] = np.nan  # so that the first part defines none
    parts = [
        sweep.code.tally(block.isel(realization=slice(k, k + 64)), sweep, 8)
        for k in range(0, 640, 64)
    ]
    data = moments.means(functools.reduce(moments.add, parts), batched=["high"])
    for name, values in ("high", high.mean(axis=1)), ("offset", 1e9 + high[64:, 0]):
        values = values.compressed()
        assert data[f"{name}_count"] == values.size < data.n_realizations == 640
        assert float(data[f"{name}_mean"]) == pytest.approx(values.mean(), rel=1e-14)
        assert float(data[f"{name}_stderr"]) == pytest.approx(
            stats.sem(values - values[0]), rel=1e-9
        )
    assert float(data.high_batch[5]) == pytest.approx(high.mean(axis=1)[5::64].mean())
    assert data.rows_count.values.tolist() == [high[:, :2].count(axis=0).tolist(), [0, 640]]
    assert data.rows_mean[1, 0].isnull()


def test_a_number_that_is_rarely_or_never_defined():
    def f(alpha):
        return {"rare": np.ma.masked_less(alpha[0], 0.4), "never": np.ma.masked}

    data = reduced("measure", {8: 200, 16: 200, 32: 200}, function=f)
    assert "defined in under 64 realizations" in data.rare_exponent_fit
    assert "that define it" in data.never_exponent_fit
    assert (data.rare_histogram.sum("rare_bin") == data.rare_count).all()
    assert all(cdwsim.plot(data, name).axes for name in ("never", "never-distribution"))


def test_custom_disorder_refuses_a_mask():
    with pytest.raises(FunctionError, match="masked phase"):
        cdwsim.phases(
            64, disorder={"kind": "custom", "function": lambda a: np.ma.masked_less(a, 0)}
        )
    assert cdwsim.phases(8, disorder={"kind": "custom", "function": np.ma.array}).size == 8


def labelled(alpha):
    q = 2 * np.pi * np.arange(1, alpha.size // 2) / alpha.size
    return {
        "S": xr.DataArray((1 + alpha[0]) / q**2, {"q": q}),
        "signs": pd.Series(alpha > 0).value_counts().reindex([False, True], fill_value=0),
        "table": pd.DataFrame(alpha[:4].reshape(2, 2), ["up", "down"], [10, 20]),
    }


def test_labels_are_kept_for_each_L_and_drawn_against(tmp_path):
    stores.write(reduced("measure", {16: 9, 32: 9}, function=labelled), tmp_path / "d.zarr")
    data = xr.open_zarr(tmp_path / "d.zarr")
    np.testing.assert_allclose(data.S_index_label.sel(L=16)[:7], 2 * np.pi * np.arange(1, 8) / 16)
    assert data.S_index.values.tolist() == list(range(15))
    assert data.table_index_label.sel(L=16).values.tolist() == ["up", "down"]
    (axes,) = cdwsim.plot(data, "S").axes
    assert (axes.get_xlabel(), axes.get_xscale(), axes.get_yscale()) == ("q", "log", "log")
    np.testing.assert_array_equal(axes.lines[2].get_xdata(), data.S_index_label.sel(L=32))
    assert [t.get_text() for t in cdwsim.plot(data, "signs").axes[0].get_xticklabels()] == [
        "False",
        "True",
    ]
    assert [t.get_text() for t in cdwsim.plot(data, "table").axes[0].get_xticklabels()] == [
        "10",
        "20",
    ]


@pytest.mark.parametrize(
    "value",
    [
        lambda alpha: pd.Series(alpha > 0).value_counts(),
        lambda alpha: xr.DataArray([1, 2], {"q": alpha[:2]}),
        lambda alpha: xr.DataArray([1, 2], {"q": ("k", alpha[:2])}, "k"),
        lambda alpha: xr.DataArray(np.eye(2), dims=["a", "b"] if alpha[0] > 0 else ["b", "a"]),
        lambda alpha: pd.Series([1, 2], [5, 6]) if alpha[0] > 0 else [1, 2],
        lambda alpha: [pd.Series([1, 2], ["a", "b"]), pd.Series([1, 2], ["b", "a"])],
    ],
)
def test_entries_are_never_averaged_under_different_labels(value):
    with pytest.raises(FunctionError, match="labels"):
        measure(lambda alpha: {"y": value(alpha)}, 40, 33)


def test_nor_are_those_of_two_blocks():
    def f(alpha):
        return {"y": pd.Series([1, 2], alpha[:2])}

    one, other = (measure(f, 1, first=first) for first in (0, 1))
    example_of([one, one.assign_coords(y_index_label=one.y_index_label * (1 + 1e-15))])
    example_of([one.drop_vars("y_index_label"), other])  # as version 1.1 stored it
    with pytest.raises(FunctionError, match="realization 1: it returned the labels"):
        example_of([one, other])


def test_the_trial_tells_an_array_that_grows_from_one_that_does_not(tmp_path, monkeypatch):
    clock = itertools.count(step=0.06)  # by which the largest size is too slow to be tried
    monkeypatch.setattr("cdwsim.sweeps.trial.time", SimpleNamespace(perf_counter=clock.__next__))
    (tmp_path / "mine.py").write_text("def f(a): return dict(fixed=[0] * 100, row=a[0], one=1)")
    keys = {"function": f"{tmp_path}/mine.py:f", "dim": 3}
    sweep = sweep_with(protocol="measure", realizations={4: 9, 8: 9, 256: 9}, **keys)
    values = tried(sweep)[0].trial.values
    assert values == pytest.approx({L: 101 + L**2 for L in (4, 8, 256)})


def test_a_measured_lattice_takes_the_method_that_it_uses(tmp_path):
    (tmp_path / "mine.py").write_text("def f(alpha): pass")
    folders = set()
    for keys in ({}, {"method": "dynamics"}):
        configure(tmp_path, sweep={"protocol": "measure", "function": "mine.py:f", "dim": 2} | keys)
        folders.add(read_config(tmp_path / "config.yaml").sweeps["t"].points[0].folder())
    assert len(folders) == 1


def test_each_number_gets_its_distribution_at_every_L():
    def f(alpha):
        return {"sum": alpha.sum(), "sum_density": alpha[0] > 0, "same": 0.1, "row": alpha[:2]}

    data = reduced("measure", {8: 4000, 64: 100}, function=f)
    values, ring = measure(f, 4000)["sum"].values, data.sel(L=8)
    edges = ring.sum_edges.dropna("sum_edge").values
    np.testing.assert_allclose(
        ring.sum_density[: edges.size - 1], np.histogram(values, edges, density=True)[0]
    )
    assert ring.sum_density_edges.values.tolist() == [-0.5, 0.5, 1.5]
    assert float(ring.sum_density_density[1]) == float(ring.sum_density_mean)
    assert data.same_histogram.values.tolist() == [[4000], [100]]
    assert "row_density" not in data
    assert all(len(cdwsim.plot(data, f"{name}-distribution").axes) == 2 for name in ("sum", "same"))
