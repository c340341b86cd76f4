"""A user's own observable and disorder, called from Python."""

import numpy as np
import pytest
import xarray as xr
from reduced import reduced

import cdwsim
from cdwsim.errors import FunctionError
from cdwsim.sweeps.joining import joined
from cdwsim.sweeps.simulation import sweep_with


def moments(alpha, power=2):
    return {"sum": (alpha**power).sum(), "some": alpha[: alpha.size // 4], "positive": alpha[0] > 0}


def measure(function, n=6, L=8, **keys):
    return cdwsim.simulate("measure", L, n, function=function, **keys)


def test_the_function_sees_each_realizations_phases_and_its_parameters():
    disorder = {"kind": "wrapped_normal", "width": 0.2}
    block = measure(moments, seed=3, first=5, parameters={"power": 4}, disorder=disorder)
    for index in range(5, 11):
        for name, value in moments(cdwsim.phases(8, 3, index, disorder), 4).items():
            np.testing.assert_array_equal(block[name].sel(realization=index), value)


def test_a_generator_belongs_to_its_realization():
    def noise(alpha, rng):
        return {"r": rng.random(), "phase": alpha[0]}

    whole = measure(noise, 40)
    xr.testing.assert_equal(joined([measure(noise, 15), measure(noise, 25, first=15)]), whole)
    law = {"kind": "custom", "function": lambda alpha, rng: 0 * alpha + rng.random() / 2}
    others = [measure(noise, 40, seed=1).r, measure(noise, 40, L=9).r]
    others.append(2 * measure(noise, 40, disorder=law).phase)
    assert np.unique([whole.r, *others]).size == 160


def test_means_batches_padding_and_the_fitted_power():
    data = reduced("measure", {8: 500, 32: 500, 128: 300}, function=moments)
    values = measure(moments, 500, 32)
    np.testing.assert_allclose(data.sum_mean.sel(L=32), values["sum"].mean())
    np.testing.assert_allclose(data.sum_stderr.sel(L=32), values["sum"].std(ddof=1) / 500**0.5)
    np.testing.assert_allclose(
        data.some_batch.sel(L=32, batch=3)[:8], values.some[3::64].mean(axis=0)
    )
    assert data.some_mean.notnull().sum("some_index").values.tolist() == [2, 8, 32]
    assert abs(data.sum_exponent - 1) < 4 * data.sum_exponent_stderr < 0.05


def at_the_fourth(bad, good=None):
    calls = iter(range(99))
    return lambda alpha: bad() if next(calls) == 3 else good or {"a": 1.0}


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (lambda: {"a": np.nan}, "'a' is NaN or infinite"),
        (lambda: {"a": [1, 2]}, r"'a' has shape \(2,\), but before that \(\)"),
        (lambda: {"b": 1}, r"it returned \['b'\], but before that \['a'\]"),
        (lambda: {"a": "1"}, "'a' must be a real number"),
        (lambda: {"a": 1j}, "'a' must be a real number"),
        (lambda: {"a": [[1], [1, 2]]}, "'a' must be a real number"),
        (lambda: None, "it must return a dict"),
        (lambda: 1 / 0, r"test_measure.py, line \d+, in <lambda>: `.*1 / 0.*`: ZeroDivisionError"),
        (lambda: exit(0), ".*SystemExit"),
    ],
)
def test_a_fault_names_its_realization(bad, message):
    with pytest.raises(FunctionError, match=f"at L = 8, realization 13: {message}"):
        measure(at_the_fourth(bad), first=10)


@pytest.mark.parametrize(
    "names", [["../up"], [".x"], [3], ["realization"], ["a", "A"], ["a", "a_index"]]
)
def test_names_that_cannot_be_stored(names):
    with pytest.raises(FunctionError, match="name"):
        measure(lambda alpha: dict.fromkeys(names, 1))


CODE = """
def helper(alpha):
    return alpha.sum() + 1

def f(alpha):
    return {"a": helper(alpha)}
"""


def test_the_path_follows_the_code_and_not_its_looks(tmp_path):
    def folder(code, file="mine.py", **keys):
        (tmp_path / file).write_text(code)
        keys = {"function": f"{tmp_path / file}:f", "realizations": {8: 1}} | keys
        return sweep_with(protocol="measure", **keys).folder()

    looks = CODE.replace(" + 1", "+(1)  # one").replace(
        "f(alpha):", 'f(\n alpha,\n):\n    """Doc."""'
    )
    assert folder(CODE) == folder(looks.replace("\n", "\r\n")) == folder(CODE, "renamed.py")
    assert folder(CODE) == "measure-toy-f~e834f5f630811d91/engine1"  # in every version of Python
    changed = [folder(CODE.replace("+ 1", edit)) for edit in ("+ 1", "+ 2", "+ 1.0", "- 1")]
    changed += [
        folder(CODE, version=2),
        folder(CODE, parameters={"a": 1}),
        folder(CODE, parameters={"a": "1"}),
    ]
    assert len(set(changed)) == 7


def test_a_function_in_an_installed_package(tmp_path, monkeypatch):
    (tmp_path / "toolbox").mkdir()
    (tmp_path / "toolbox/__init__.py").write_text("SCALE = 3")
    code = "from . import SCALE\ndef f(alpha): return {'a': SCALE * alpha.size}"
    (tmp_path / "toolbox/shapes.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    assert measure("toolbox.shapes:f").a.values.tolist() == [24] * 6
    with pytest.raises(FunctionError, match=r"no function g. Choose from f"):
        measure("toolbox.shapes:g")


LAWS = {
    "bimodal": lambda alpha: np.where(alpha > 0.1, 0.3, -0.1),
    "halves": lambda alpha: np.rint(2 * alpha) / 2,
    "smooth": lambda alpha: np.cumsum(alpha - alpha.mean()) / 3,
}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("L", [7, 70])
def test_own_disorder_goes_through_every_kernel(L, law):
    disorder = {"kind": "custom", "function": LAWS[law]}
    kinds = [
        (start, keys)
        for start in ("threshold", "flat")
        for keys in ({}, {"model": "full", "lam": 3})
    ]
    blocks = [cdwsim.simulate(start, L, 12, disorder=disorder, **keys) for start, keys in kinds]
    statics, states = (
        cdwsim.simulate(p, L, 12, disorder=disorder) for p in ("statics", "hysteresis")
    )
    for index in range(12):
        alpha = cdwsim.phases(L, 0, index, disorder)
        periods = alpha - LAWS[law](cdwsim.phases(L, 0, index))
        assert np.abs(alpha).max() <= 0.5
        np.testing.assert_allclose(periods, np.rint(periods), atol=1e-12)
        for (start, keys), block in zip(kinds, blocks, strict=True):
            history, row = cdwsim.evolve(alpha, start, **keys), block.isel(realization=index)
            if "step" in row.dims:
                assert np.unique(row.Sigma).tolist() == history.Sigma.values.tolist()
            else:
                at = np.searchsorted(-history.X.values, -row.x.values)
                np.testing.assert_array_equal(row.Sigma, history.Sigma[at])
        assert statics.z_max[index] == cdwsim.threshold_state(alpha).z.max()
        assert states.n_states[index] == len(cdwsim.state_graph(alpha))


@pytest.mark.parametrize("protocol", ["threshold", "flat", "statics", "hysteresis"])
def test_a_law_that_changes_nothing_gives_the_same_bits(protocol):
    same = cdwsim.simulate(protocol, 50, 30, disorder={"kind": "custom", "function": np.positive})
    xr.testing.assert_equal(same, cdwsim.simulate(protocol, 50, 30))


@pytest.mark.parametrize("law", [lambda a: a[1:], lambda a: None, lambda a: a * np.nan])
def test_phases_that_cannot_be_used(law):
    with pytest.raises(FunctionError, match=r"at L = 8, realization 2: it (must return|returned)"):
        cdwsim.phases(8, 0, 2, {"kind": "custom", "function": law})
