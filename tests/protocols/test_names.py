"""No name of a user's takes the place of one of ours, and a path holds all that shapes a block."""

import pytest
from pydantic import TypeAdapter
from reduced import reduced
from trial_here import tried

from cdwsim.config.file import Config
from cdwsim.errors import InputError
from cdwsim.inputs.names import twins_among
from cdwsim.inputs.validation import checked
from cdwsim.sweeps.reduction import gathered, points_of, sweep_of
from cdwsim.sweeps.scan import AnyScan
from cdwsim.sweeps.simulation import sweep_with
from cdwsim.sweeps.stored_names import RELEASED_TWINS

CODE = """
def law(alpha, **ignored):
    return alpha

def twin(alpha, **ignored):
    return alpha

def observe(alpha, **ignored):
    return {"L": alpha[0], "Sigma": 0, "y": alpha[:2], "y_mean": 1}
"""


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(CODE)


def scan_of(**keys):
    scan = TypeAdapter(AnyScan).validate_python({"realizations": {8: 2}} | keys)
    return scan.with_trials([found.trial for found in tried(*scan.points)])


@pytest.mark.parametrize(
    "keys",
    [
        {"protocol": "threshold"},
        {"protocol": "flat"},
        {"protocol": "statics"},
        {"protocol": "hysteresis"},
        {"protocol": "avalanches"},
        {"protocol": "regions"},
        {"protocol": "flat", "model": "full", "lam": 2},
        {"protocol": "flat", "dim": 2},
        {"protocol": "statics", "dim": 2},
        {"protocol": "measure", "function": "mine.py:observe"},
    ],
    ids=str,
)
def test_no_scanned_parameter_can_take_any_name_in_the_dataset(keys):
    data = reduced(realizations={8: 2}, **keys)
    assert set(twins_among(data.variables)) <= set(RELEASED_TWINS)
    names = sorted({*data.variables, *data.dims})
    law = {"kind": "custom", "function": "mine.py:law"}
    scan = scan_of(**keys, disorder=law | {"parameters": {name: [1] for name in names}})
    assert list(scan.axes) == [f"disorder_parameters_{name}" for name in names]


@pytest.mark.parametrize("name", ["alpha_mean", "p", "m", "z", "sigma", "Sigma", "D", "tau"])
def test_a_name_that_is_free_stays(name):
    law = {"kind": "custom", "function": "mine.py:law", "parameters": {name: [1, 2]}}
    scan = scan_of(protocol="threshold", disorder=law)
    assert list(scan.axes) == [name]


def test_the_fit_survives_a_scan_of_its_name():
    law = {"kind": "custom", "function": "mine.py:law", "parameters": {"zeta": [7, 8]}}
    scan = scan_of(protocol="flat", disorder=law)
    points = [reduced(realizations={8: 2}, **p.physics()).assign(zeta=1.5) for p in scan.points]
    data = gathered(points, scan)
    assert data.zeta.values.tolist() == [1.5, 1.5]
    assert [at for at, _ in points_of(data)] == [{"disorder_parameters_zeta": k} for k in (7, 8)]
    with pytest.raises(InputError, match="name of one of the sweep's own variables"):
        gathered([point.assign(disorder_parameters_zeta=0) for point in points], scan)


def test_an_observable_named_as_ours_changes_no_meaning():
    data = reduced("measure", {8: 2}, function="mine.py:observe")
    assert data.L.long_name == "number of sites"
    assert (data.y_mean.long_name, data.y_mean_mean.long_name) == ("mean of y", "mean of y_mean")
    assert sweep_of(data).function.name == "observe"


def folder(**keys):
    return sweep_with(realizations={8: 1}, **keys).folder()


def test_each_key_of_a_function_is_in_the_path():
    variants = [
        {"function": "mine.py:law"},
        {"function": "mine.py:twin"},  # the same code under another name
        {"function": "mine.py:law", "version": 1},
        {"function": "mine.py:law", "version": "A"},
        {"function": "mine.py:law", "version": "a"},
        {"function": "mine.py:law", "parameters": {"a": 1}},
        {"function": "mine.py:law", "parameters": {"a": 1.0}},
        {"function": "mine.py:law", "parameters": {"b": 1}},
        {"function": "mine.py:law", "parameters": {"a": 1}, "version": 1},
    ]
    paths = [folder(protocol="measure", **keys) for keys in variants]
    paths += [folder(protocol="flat", disorder={"kind": "custom"} | keys) for keys in variants]
    assert len({path.casefold() for path in paths}) == 2 * len(variants)
    one, other = ({"a": 1, "b": 2}, {"b": 2, "a": 1})
    assert folder(protocol="measure", **variants[0], parameters=one) == folder(
        protocol="measure", **variants[0], parameters=other
    )


def test_functions_whose_names_a_path_cannot_tell_apart_have_their_own_fingerprints(tmp_path):
    names = ["f", "F", "x" * 30 + "1", "x" * 30 + "2"]
    (tmp_path / "many.py").write_text("".join(f"def {name}(alpha): pass\n" for name in names))
    assert len({folder(protocol="measure", function=f"many.py:{name}") for name in names}) == 4


@pytest.mark.parametrize(
    ("keys", "path"),
    [
        (
            {"protocol": "measure", "function": "mine.py:law", "dim": 2, "version": 3},
            "measure-toy-dim=2-law~59fa0601d6800a40-version=~a4aab3f1f08004e9/engine1",
        ),
        (
            {
                "protocol": "measure",
                "function": "mine.py:law",
                "version": "Two words",
                "parameters": {"a": [1.5, "x"]},
            },
            "measure-toy-law~59fa0601d6800a40-parameters=~009df3a7c7e7ffca-version=~4ccdba810f1e9b77/engine1",
        ),
        (
            {
                "protocol": "flat",
                "disorder": {
                    "kind": "custom",
                    "function": "mine.py:twin",
                    "parameters": {"a": 1},
                    "version": "b",
                },
            },
            "flat-toy-custom=twin~0c2a19bb32ecf776~dc834d235f266a02/engine1",
        ),
        ({"protocol": "hysteresis", "lam": 5}, "hysteresis-toy-cap1000000/engine1"),
        (
            {
                "protocol": "threshold",
                "model": "full",
                "lam": 0.5,
                "disorder": {"kind": "wrapped_normal", "width": 0.25},
            },
            "threshold-full-lam0.5-wrapped_normal0.25/engine1",
        ),
        ({"protocol": "statics", "dim": 3, "method": "trees"}, "statics-toy-trees-dim=3/engine1"),
        (
            {"protocol": "threshold", "method": "records", "bins": 9},
            "threshold-toy-records/engine1",
        ),
    ],
)
def test_the_paths_of_the_release(keys, path):
    assert folder(**keys) == path


def scan_with(**keys):
    return checked(Config, sweeps={"s": {"realizations": {8: 1}} | keys}).sweeps["s"]


def test_any_key_is_scanned_by_the_values_that_its_declaration_makes_of_a_list():
    scan = scan_with(protocol="hysteresis", max_states=["1e3", 10], lam=[4, "3"])
    assert scan.axes == {"lam": [3.0, 4.0], "max_states": [10, 1000]}
    pairs = [(point.lam, point.max_states) for point in scan.points]
    assert pairs == [(3, 10), (3, 1000), (4, 10), (4, 1000)]
    laws = scan_with(protocol="flat", disorder=[{"kind": "wrapped_normal", "width": 1}, "uniform"])
    assert [point.disorder.kind for point in laws.points] == ["uniform", "wrapped_normal"]
    assert scan_with(protocol="threshold", u=[1, 2], histogram_u=[3, 4]).axes == {}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"max_states": [10, "1e1"]}, "max_states: a list to scan needs at least one value"),
        ({"max_states": []}, "max_states: a list to scan needs at least one value"),
        ({"max_states": [10, 0]}, "max_states: must be at least 1"),
        ({"block_size": [1, 2]}, "block_size: must be a number"),
        ({"dim": [1, 2]}, "dim: chooses the kind of sweep, so it takes no list"),
    ],
)
def test_a_list_that_cannot_be_scanned(keys, cause):
    with pytest.raises(InputError, match=cause):
        scan_with(protocol="hysteresis", **keys)
