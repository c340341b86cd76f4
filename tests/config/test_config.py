"""Configs as people write them give the clean form's result, or one line that says why not."""

import codecs

import pytest
from running import ROOT

from cdwsim import InputError
from cdwsim.config.file import config_text, read_config, read_overrides

CLEAN = """\
seed: 10
cluster:
  kind: slurm
  walltime: 720m
sweeps:
  one:
    protocol: threshold
    realizations:
      131072: 1000000
    disorder: {kind: wrapped_normal, width: 0.25}
"""


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(content, overrides=None):
        data = content if isinstance(content, bytes) else content.encode()
        (tmp_path / "config.yaml").write_bytes(data)
        return read_config(overrides=overrides)

    return read


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


def test_the_clean_form(read):
    config = read(CLEAN)
    assert (config.seed, config.cluster.walltime, str(config.results)) == (10, 43200, "results")
    assert config.sweeps["one"].realizations == {131072: 1_000_000}


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        f"# réglages\n{CLEAN}".encode("cp1252"),
        edited("\n", "\r\n"),
        *[edited("1000000", n) for n in ("1e6", "1E+6", "1.0e6", "1_000_000", "10^6", '"1000000"')],
        *[edited("131072", L) for L in ("2^17", "2**17", "'131072'", "131_072")],
        edited("seed: 10", "seed: 010"),
        *[edited("720m", time) for time in ("12:00:00", '"12:00:00"', "0-12:00:00", "12h")],
        edited("slurm", "SLURM"),
        edited("threshold", "Threshold"),
        edited("wrapped_normal", "Wrapped Normal"),
        edited("0.25", "2.5e-1"),
        f"{CLEAN}figures:\n",
    ],
)
def test_other_forms_of_it(read, content):
    assert read(content) == read(CLEAN)


@pytest.mark.parametrize(
    "line",
    [
        *(f"results: {text}" for text in ("2024_01_05", "007", "1e3", "1.10", "True", "a::b", "")),
        "seed: 010",
        "seed: 2^4",
        "figures: {dpi: 6e1, illustrations: False}",
        "sweeps: {m: {protocol: measure, function: 'm.py:f', realizations: {8: 1}, "
        "parameters: {a: '2', b: 2, c: null, d: 1_0, e: 'no'}}}",
    ],
)
def test_an_override_is_read_as_that_line_of_the_file(read, tmp_path, line):
    (tmp_path / "m.py").write_text("def f(alpha, **keys): return {}")
    rest = (
        "" if line.startswith("sweeps") else "sweeps: {s: {protocol: flat, realizations: {8: 1}}}"
    )
    whole = read(f"{line}\n{rest}")
    given = read(rest or "seed: 2013", read_overrides([line.replace(": ", "=", 1)]))
    assert (given.results, given.settings()) == (whole.results, whole.settings())


def test_the_config_that_a_report_or_an_export_shows_reads_back_the_same(read, tmp_path):
    (tmp_path / "m.py").write_text("def f(alpha, **keys): return {}")
    texts = "['1/2', '1e3', '2^3', 'no', 'None', 'inf', 'nan', '0,5', '', a b]"
    values = f"{{a: [{texts}], b: [[1e-6, .inf, null, off]], c: {{'8': 1}}}}"
    keys = f"function: 'm.py:f', version: 1.10, parameters: {values}, realizations: {{8: 1}}"
    settings = read(f"sweeps: {{m: {{protocol: measure, {keys}}}}}").settings()
    assert read(config_text(settings)).settings() == settings


def test_overrides_add_up_and_need_no_brackets():
    words = ["figures=dpi: 60", "figures={illustrations: no}"]
    assert read_overrides(words) == {"figures": {"dpi": "60", "illustrations": "no"}}
    with pytest.raises(InputError, match=r"^--config: .*needs a space after the colon"):
        read_overrides(["figures={dpi:60}"])


def test_variables_in_the_results_path(read, monkeypatch):
    monkeypatch.setenv("SCRATCH", "far")
    monkeypatch.setenv("EMPTY", "")
    for typed, meant in {"$SCRATCH/a": "far/a", "a${SCRATCH}b": "afarb", "$a$": "$a$"}.items():
        assert str(read(f"{CLEAN}results: {typed}").results) == meant
    for name in ("NOT_SET", "EMPTY"):
        with pytest.raises(InputError, match=f"line 11: results: the variable {name} is not set"):
            read(f"{CLEAN}results: ${name}/a")


def test_overrides_arrive_as_strings_and_are_blamed_as_such(read):
    config = read(CLEAN, {"seed": 7, "sweeps": {"one": {"realizations": {"64": "1e3"}}}})
    assert (config.seed, config.sweeps["one"].realizations) == (7, {64: 1000, 131072: 10**6})
    with pytest.raises(InputError, match=r'^--config: sed: unknown key. Did you mean "seed"'):
        read(CLEAN, {"sed": 7})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (edited("realizations", "realisations"), 'line 8: sweeps.one.realisations: .* "realizat'),
        (edited("threshold", "treshold"), 'line 7: sweeps.one.protocol: .* mean "threshold"'),
        (f"{CLEAN}seed: 3\n", "line 11.*seed"),
        (edited("  kind", "\tkind"), "line 3.*tab"),
        (edited("131072: ", "131072:"), "line 8: .*must be a mapping.*131072:1000000"),
        (edited("131072", "2"), "line 9: .*must be at least 3, not 2"),
        (edited("131072", "2^27"), "L must be at most 67108864"),
        (edited("1000000", "-5"), "line 9: .*must be at least 1, not -5"),
        (edited("1000000", "1.5"), "must be a whole number"),
        (edited("1000000", "1,000,000"), "ambiguous"),
        (edited("1000000", "1e13"), "must be at most 1000000000000"),
        (edited("1000000", "1e6\n      2^17: 5"), "2\\^17: is the same L as 131072"),
        (f"{CLEAN}    block_size: 1\n", "over the limit of 100000. Raise block_size"),
        (f"{CLEAN}    method: records\n", "line 11: .*only for uniform phases"),
        (f"{CLEAN}    model: full\n", "lam: the full model needs"),
        (f"{CLEAN}    u: {{min: 5, max: 1}}\n", "u.max: must be above min"),
        (edited("720m", "12:00"), "must be a time such as 12:00:00"),
        (edited("slurm", "local"), "walltime: needs a batch queue"),
        (edited("slurm\n  walltime: 720m", "address"), "cluster.address: is missing"),
        *[
            (edited("one:", f"{name}:"), "a sweep's name is")
            for name in ("../up", "/tmp/x", "..", "_model", "'=1+1'", "<b>", "'$x$'", "'{w}'")
        ],
        (f"{CLEAN}  ONE: {{protocol: flat, realizations: {{8: 1}}}}\n", "only in letter case"),
        (f"{CLEAN}results: config.yaml/below\n", "config.yaml is a file, not a folder"),
        ("seed: 1\n", "sweeps: is missing"),
        (f"{CLEAN}figures: {'[' * 5000}{']' * 5000}\n", "nest"),
        (CLEAN + "# padding\n" * 500_000, "larger than|limit"),
    ],
    ids=lambda value: value[-40:],
)
def test_refusals_name_the_file_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=rf"^config\.yaml: .*({message})") as error:
        read(content)
    assert "\n" not in str(error.value)


def test_the_shipped_configs():
    configs = {path.stem: read_config(path) for path in ROOT.glob("workflow/configs/*.yaml")}
    assert configs["cluster"].sweeps["threshold"].realizations[131072] == 10**7
    assert len({config.results for config in configs.values()}) == len(configs) >= 4
    assert read_config(ROOT / "config.yaml").sweeps["threshold"].realizations[131072] == 262144
