"""Whatever a user names, scans or returns arrives whole, or is refused in words at the trial."""

import csv
import json
import math
import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st

import cdwsim
from cdwsim.cluster.remote import Site
from cdwsim.config.file import Config
from cdwsim.errors import FunctionError, InputError
from cdwsim.figures.render import render
from cdwsim.inputs.names import full_name
from cdwsim.inputs.validation import checked
from cdwsim.inputs.values import real
from cdwsim.pipeline import later_steps, tasks
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.precision import realizations_for
from cdwsim.pipeline.watching.preview import ThisProcess
from cdwsim.protocols.registry import release, rows
from cdwsim.store import stores
from cdwsim.sweeps import trial
from cdwsim.sweeps.reduction import points_of

N, SIZES, NAN = 4, (8, 16), np.nan
# For each kind of value: how it is made from a number y, what must be stored, and the labels.
KINDS = {
    "float": (lambda y: y, lambda y: y, None),
    "0-d DataArray": (xr.DataArray, lambda y: y, None),
    "bool": (lambda y: y > 0, lambda y: 1.0, None),
    "masked": (lambda y: np.ma.masked, lambda y: NAN, None),
    "NA": (lambda y: pd.NA, lambda y: NAN, None),
    "list": (lambda y: [y, np.ma.masked, 2 * y], lambda y: [y, NAN, 2 * y], None),
    "Series": (lambda y: pd.Series([y, NAN], [0.5, 4.25]), lambda y: [y, NAN], [0.5, 4.25]),
    "nullable": (
        lambda y: pd.Series([None, y], ["$a", "=b"], "Float64"),
        lambda y: [NAN, y],
        ["$a", "=b"],
    ),
    "objects": (lambda y: pd.Series([pd.NA, y], [7, 3]), lambda y: [NAN, y], [7, 3]),
    "DataArray": (lambda y: xr.DataArray([y, NAN], {"a b": [2, 1]}), lambda y: [y, NAN], [2, 1]),
    "DataFrame": (
        lambda y: pd.DataFrame({"u": [y, NAN], "v": y}, ["up", "down"]),
        lambda y: [[y, y], [NAN, y]],
        ["up", "down"],
    ),
}
BAD = [None, "1", 1j, NAN, [1, [2]], [], {}, 2**1100, pd.Series(["1"]), pd.Series([np.inf])]

OURS = ["L", "x", "batch", "realization", "scan", "Sigma", "v_index", "v_exponent", "cell"]
ODD = ["T", "l", "k/L", "a b", "a\\b", "", " a", ".a", "__a", "zarr.json", "χ²", "$x", "=1", "_a"]
ODD += ["realization_label", "a_label", "a_scatter", "a.b", "{a}", "a" * 100, "é" * 60, "a\nb"]
names = st.sampled_from(OURS + ODD) | st.text("aB_ -/.$é", min_size=1, max_size=4)
values = st.sampled_from(
    [None, True, 0, 1, 2**60 + 1, 2**70, 0.25, -1e-300, np.inf, "0.25", "inf", "null", "a", "A", ""]
) | st.sampled_from([[1, 2], {"a": 1}, "two words", "$", "../up"])


def number(alpha, scale, value):
    """It depends on the scanned value and on its type, so that no two points can be mixed up."""
    return scale * (1 + alpha[0]) * (1 + sum(json.dumps(value).encode()))


def observe(alpha, the_name, the_kind, the_scale, **scanned):
    (value,) = scanned.values()
    return {the_name: KINDS[the_kind][0](number(alpha, the_scale, value))}


@pytest.fixture(scope="module", autouse=True)
def no_hosts():
    """The functions run in this process, since a host takes 2 s to start."""
    with pytest.MonkeyPatch.context() as patch:
        for module in ("sweeps.trial", "sweeps.simulation"):
            patch.setattr(f"cdwsim.{module}.run_apart", lambda _, __, task, *a, **k: task(*a))
        patch.setattr(trial, "_MOST_CALLS", 1)
        yield


def planned(root, function, count=N, **parameters):
    sweep = {"protocol": "measure", "function": f"{__file__}:{function}", "parameters": parameters}
    sweep["realizations"] = dict.fromkeys(SIZES, count)
    return Plan(checked(Config, results=root, sweeps={"s": sweep}, figures={"illustrations": 0}))


def dataset_of(plan):
    """Do all that a run does, up to its dataset."""
    root = plan.results.root
    (root / "state").mkdir()
    site = Site(root, plan.results.new_scratch(), tasks.__name__, release)
    plan.results.write_manifest(plan.manifest())
    for block in plan.missing.values():
        tasks.block(site, block)
    later_steps.make(plan.steps["datasets/s"], plan, ThisProcess(site), root)
    return stores.read(root / "datasets/s.zarr")


def figures_of(plan):
    """Return the plan's figures, under their paths below figures/."""
    return {
        path.removeprefix("figures/"): figure
        for path, (figure, _) in plan.pictures.items()
        if path.startswith("figures/")
    }


def assert_is_drawn(plan, data, means):
    """The last point's figure has these means in its table, and `plot` finds it by its name."""
    files = [f"{path}.png".casefold() for path in figures_of(plan)]
    assert len(set(files)) == len(files) > len(plan.sweeps["s"].points)
    assert all(len(Path(file).name) < 256 and re.fullmatch(r"s/[\w.~=+-]+", file) for file in files)
    last = len(plan.sweeps["s"].points) - 1
    figure = next(figure for figure in figures_of(plan).values() if figure.point == last)
    render(figure, [data], 0, 30, [table := plan.results.root / "table.csv"])
    with table.open(encoding="utf-8") as file:
        shown = [float(row.get("value") or row["y"] or "nan") for row in csv.DictReader(file)]
    assert all(np.isclose(shown, mean, rtol=1e-12, atol=0).any() for mean in means[means > 0])
    assert cdwsim.plot(data, "scan").axes
    return figure


def assert_arrives(name, kind, scale, key, scanned):
    with tempfile.TemporaryDirectory() as folder:
        fixed = {"the_name": name, "the_kind": kind, "the_scale": scale}
        try:
            plan = planned(Path(folder), "observe", **fixed, **{key: scanned})
        except InputError as error:
            reasons = "cannot name a file|must be a short text|is taken; choose|none twice"
            assert re.search(reasons, str(error))  # noqa: PT017 (most cases are not refused)
            return
        data, (dim,) = dataset_of(plan), plan.sweeps["s"].axes
        assert dim == key or dim.startswith(full_name(["parameters", key]))
        assert sorted(json.dumps(at[dim]) for at, _ in points_of(data)) == sorted(
            map(json.dumps, scanned)
        )
        _, stored_as, labels = KINDS[kind]
        for (at, point), label in zip(points_of(data), data[dim].values, strict=True):
            value = at[dim]
            assert label in (value, json.dumps(value))
            for L, given_as in zip(SIZES, (value, label), strict=True):
                rings = (cdwsim.phases(L, 2013, index) for index in range(N))
                expected = np.array([stored_as(number(alpha, scale, value)) for alpha in rings])
                where = {dim if key in ("L", "sweep") else key: given_as}
                block = cdwsim.load(folder, "s", L, **where)
                np.testing.assert_array_equal(block[name], expected)
                means, unit = point.sel(L=L), 1 if kind == "bool" else scale
                np.testing.assert_allclose(means[f"{name}_mean"], expected.mean(0), 1e-13)
                error = (expected / unit).std(0, ddof=1) / N**0.5
                np.testing.assert_allclose(means[f"{name}_stderr"] / unit, error, 1e-9)
                for part in (block, means) if labels else ():
                    assert part.coords[f"{name}_index_label"].values.tolist() == labels
        figure = assert_is_drawn(plan, data, expected.mean(0, keepdims=True).ravel())
        assert cdwsim.plot(data, figure.name).axes


CASES = (
    names,
    st.sampled_from(list(KINDS)),
    st.sampled_from([1.0, 1e-200, 1e200]),
    names,
    st.lists(values, min_size=1, max_size=2),
)


@settings(max_examples=4)
@given(*CASES)
@example("mean profile", "Series", 1e-200, "k/L", [None, 0.25])
def test_names_scanned_values_and_returned_types(name, kind, scale, key, scanned):
    assert_arrives(name, kind, scale, key, scanned)


@pytest.mark.slow
@settings(max_examples=60)
@given(*CASES)
@example("v", "float", 1.0, "T", [True, 0])
@example("v", "DataFrame", 1e200, "T", [True, False])
def test_many_more_of_those(name, kind, scale, key, scanned):
    assert_arrives(name, kind, scale, key, scanned)


def curve(alpha):
    """Its points are constant, quiet, noisy and half defined, and 0 on average."""
    noisy = 1 + alpha[1] if alpha[2] > 0 else np.ma.masked
    return {"v": [5, 9 + alpha[0], noisy, alpha[3]]}


def test_plan_asks_for_the_realizations_that_the_noisiest_point_needs(tmp_path):
    plan = planned(tmp_path, "curve", count=400)
    data = dataset_of(plan).sel(L=16, v_index=2)
    plan.survey()
    needed = math.ceil(400 * float(data.v_stderr / data.v_mean / 0.01) ** 2)
    last_row = realizations_for(plan, "1%").splitlines()[-1]
    assert last_row.split()[:5] == ["s", "16", "v", "400", str(needed)]
    assert needed == pytest.approx(2 / 12 / 0.01**2, rel=0.3)


def bad(alpha, k):
    return {"v": BAD[k]}


@pytest.mark.parametrize("k", range(len(BAD)))
def test_what_is_no_number_is_refused_at_the_trial(tmp_path, k):
    with pytest.raises(FunctionError, match=r"'v' (must be a real number|is NaN or infinite)"):
        planned(tmp_path, "bad", k=k)


@pytest.mark.parametrize("value", [*BAD, (np.zeros(8), 1.5), [np.ma.masked, [1, 2]]], ids=str)
def test_custom_disorder_refuses_the_same(value):
    with pytest.raises(FunctionError, match="it must return real phases of shape"):
        cdwsim.phases(8, disorder={"kind": "custom", "function": lambda alpha: value})


def test_a_mask_among_the_rows_of_a_sample_is_refused():
    rows = [np.ma.masked_less(row, -0.4) for row in cdwsim.phases(8, dim=2)]
    with pytest.raises(InputError, match="masked"):
        cdwsim.threshold_state(rows)


def changing(alpha, n, with_L):
    n_axes = n + (with_L == "axes" and alpha.size > 8)
    extra = {"w": 1} if with_L == "names" and alpha.size > 8 else {}
    return {"v": np.ones((2,) * n_axes)} | extra


@pytest.mark.parametrize(
    ("n", "with_L", "cause"),
    [
        ([0, 1], "", "'v' is a number at n = 0, but an array with 1 axis at n = 1"),
        ([2, 1], "", "'v' is an array with 1 axis at n = 1, but an array with 2 axes at n = 2"),
        (0, "axes", "'v' is a number at L = 8, but an array with 1 axis at L = 16"),
        (0, "names", "'w' is missing at L = 8, but a number at L = 16"),
    ],
)
def test_an_output_that_changes_its_kind_is_refused_at_the_trial(tmp_path, n, with_L, cause):
    with pytest.raises(FunctionError, match=cause):
        planned(tmp_path, "changing", n=n, with_L=with_L)


def test_and_at_the_reduction_if_the_trial_left_that_size_out(tmp_path, monkeypatch):
    monkeypatch.setattr(trial, "_MOST_SECONDS", 0)
    plan = planned(tmp_path, "changing", n=0, with_L="axes")
    with pytest.raises(FunctionError, match="a number at L = 8, but an array with 1 axis"):
        dataset_of(plan)


@pytest.mark.parametrize(
    ("parameters", "files"),
    [
        ({"T": [5, 9.5]}, ["v-T=5", "v-T=9.5"]),
        ({"side": ["Up", None]}, ["v-side=Up", "v-side=null"]),
    ],
)
def test_a_figure_of_a_scan_is_named_by_its_key_and_value(tmp_path, parameters, files):
    plan = planned(tmp_path, "observe", the_name="v", the_kind="list", the_scale=1, **parameters)
    assert list(figures_of(plan)) == ["s/scan", *(f"s/{file}" for file in files)]


@pytest.mark.parametrize("typed", ["1/8", " 1 / 8", "1/2^3", "2^-3", "0.5/4", "-1/-8", "125e-3"])
def test_every_key_reads_a_number_by_one_grammar(typed):
    sweeps = {
        "a": {"protocol": "spring", "stiffness": typed, "disorder": {"width": typed}},
        "b": {"protocol": "sliding", "f": typed},
        "c": {"protocol": "threshold", "u": [typed]},
        "d": {"protocol": "statics", "lam": typed},
    }
    config = checked(Config, sweeps={k: sweeps[k] | {"realizations": {8: 1}} for k in sweeps})
    a, b, c, d = (scan.points[0] for scan in config.sweeps.values())
    assert {a.stiffness, a.disorder.width, *b.f, *c.u.points, d.lam} == {1 / 8}


@pytest.mark.parametrize("typed", ["1/0", "1/", "/2", "1/2/3", "0^2", "1/2 3"])
def test_what_is_no_fraction_is_refused(typed):
    with pytest.raises(ValueError, match=r"must be a number|is ambiguous"):
        real(typed)


@pytest.mark.parametrize("kind", [list, np.array, pd.Series, xr.DataArray])
def test_forces_may_be_any_array(kind):
    assert cdwsim.simulate("sliding", 8, 1, f=kind([1, 0.5])).f.values.tolist() == [0.5, 1]


JUNK = ["x", "", -1, 0, 1e300, True, [], [[]], ["x"], {}, {"x": []}, list(range(1001)), b"x"]
NEEDED = {"function": f"{__file__}:bad", "stiffness": 1, "lam": 2, "T": 1, "time": 1}
VALIDATORS_WORDS = r"(?i)\binput\b|should|\bvalid\b|validation|\bitems?\b|instance|: cannot be \S*$"


def configs_with_junk():
    for row in rows():
        protocol, fields = row.served_by, row.served_by.model_fields
        required = (key for key in protocol.key_names() if fields[key].is_required())
        sweep = {key: getattr(row, key)[-1] for key in ("protocol", "dim", "model")}
        sweep |= {"realizations": {8: 1}} | ({"lam": 2} if sweep["model"] == "full" else {})
        sweep |= {key: NEEDED[key] for key in set(required) - set(sweep)}
        for key in protocol.key_names():
            yield from ({"sweeps": {"s": sweep | {key: junk}}} for junk in JUNK)
    sweeps = {"s": {"protocol": "flat", "realizations": {8: 1}}}
    for junk in JUNK:
        yield {"sweeps": {"s": junk}}
        for key, field in Config.model_fields.items():
            yield {"sweeps": sweeps, key: junk}
            for inner in getattr(field.annotation, "model_fields", ()):
                kind = {"kind": "slurm"} if key == "cluster" else {}
                yield {"sweeps": sweeps, key: kind | {inner: junk}}


def test_no_message_is_the_validators_own():
    messages = []
    for config in configs_with_junk():
        try:
            checked(Config, **config)
        except InputError as error:
            messages.append(str(error))
    assert len(messages) > 1000
    assert {text for text in messages if re.search(VALIDATORS_WORDS, text)} == set()
