import json

import pytest

from cdwsim.errors import InputError
from cdwsim.inputs.document import MAX_BYTES, MAX_DEPTH, read_document

CLEAN = "seed: 1\nsweep:\n  L: [8, 16]\n  name: a b\n"
DATA = {"seed": "1", "sweep": {"L": ["8", "16"], "name": "a b"}}


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "config.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_document(path)

    return read


def nested(depth):
    return "{a: " * depth + "1" + "}" * depth


def chain(template, length):
    """Anchors of which each refers to the one before."""
    links = [f"a{i}: &a{i} " + template.replace("*", f"*a{i - 1}") for i in range(1, length)]
    return "\n".join(["a0: &a0 {x: 1}", *links])


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        ("# Größe…\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("  ", "\xa0\xa0").replace(": ", ":\xa0"),
        CLEAN.replace(": ", ":\t").replace("\n", "\t# note\n\t\n\t# note\n"),
        f"---\n{CLEAN}---\n",
        json.dumps(DATA, indent="\t"),
        '{"seed":1,"sweep":{"L":[8,16],"name":"a b"}}',
    ],
)
def test_forms_of_one_document(read, content):
    assert read(content).data == DATA


@pytest.mark.parametrize("typed", ["1e6", "010", "12:00:00", "no", "2020-01-02", "1_0", "a\xa0b"])
def test_scalars_stay_as_typed(read, typed):
    assert read(f"{typed}: {typed}").data == {typed: typed}


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("", None),
        ("~", None),
        ("null", None),
        *[(word, None) for word in ("None", "none", "NULL", "nil")],
        ("'null'", "null"),
        ("'None'", "None"),
        ('"a,\tb"', "a,\tb"),
        ("''", ""),
        ("[gpu:1]", ["gpu:1"]),
        ("\n  - gpu:1", ["gpu:1"]),
        ("\n  tcp://host:1", "tcp://host:1"),
        ("\n  C:\\new", "C:\\new"),
        ("|\n  module:load\n  \tx\n", "module:load\n\tx\n"),
        (json.dumps("𝛼"), "𝛼"),
    ],
)
def test_values(read, typed, value):
    assert read(f"a: {typed}").data == {"a": value}


def test_lines(read):
    lines = read("# title\na:\n  b:\n    - 1\n    - c: 2\n").lines
    assert lines == {
        ("a",): 2,
        ("a", "b"): 3,
        ("a", "b", "1", "c"): 5,
    }


def test_own_keys_win_over_merged_ones_and_earlier_merges_over_later(read):
    document = read("a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc:\n  x: 3\n  <<: [*a, *b]\nd: *a")
    assert document.data["c"] == {"x": "3", "y": "1", "z": "2"}
    assert document.lines["c", "x"] == 4
    assert document.data["d"] == document.data["a"]
    assert document.data["d"] is not document.data["a"]


def test_the_deepest_document_is_read(read):
    assert ("a",) * MAX_DEPTH in read(nested(MAX_DEPTH)).lines


REFUSED = [
    ("a: 1\nb: 2\n'a': 3", "line 3: .*duplicate key .a.*; merge"),
    ("a: &a {x: 1}\nb: {<<: *a, y: 1, y: 2}", "line 2: .*duplicate key"),
    ("a:\n\tb: 1", "line 2: .*tab; use spaces"),
    ("a:\n  b: 1\n  \tc: 1", "line 3: .*tab; use spaces"),
    ("a:1\nb: 2", "line 2: .*space after each colon"),
    ("a: {b:1}", "line 1: 'b:1' needs a space"),
    ("a: [1, 2\nb: 3", "from line 1; .*brackets"),
    ("a: 'x\nb: 3", "from line 1; .*quotes"),
    ("a:\n    b: 1\n  c: 2", "line 3: .*indentation"),
    ("a: 1\nb = 2\nc: 3", "expected ':' .*from line 2"),
    ("a: *b", "line 1: .*undefined alias"),
    ("a: 1\n---\nb: 2", "line 3: a second document"),
    ("", "empty"),
    ("---\n# nothing\n", "empty"),
    ("- 1", "line 1: expected 'key: value'"),
    ("a = 1\nb = 2", "line 1: expected 'key: value'"),
    ("a: !!int 1", "line 1: tags such as !!int"),
    ("a: !<tag:yaml.org,2002:set> b", "line 1: tags"),
    ('a: "\\U00110000"', "bad escape"),
    ("%YAML 2.0\n---\na: 1", "version"),
    ("[a]: 1", "line 1: a key must be a name"),
    ("<<: 1", "line 1: expected a mapping .*for merging"),
    ("a: 1\nb: Größe".encode("cp1252"), "line 2: .*save the file as UTF-8"),
    ("a: “x”", "line 1: .*curly quotes"),
    ('a: "C:\\new"', "line 1: .*single quotes"),
    ('a: "C:\\Users"', "line 1: .*single quotes"),
    ('a: "\\UFFFFFFFF"', "single quotes"),
    ("a: 1\nb: \x7f", "line 2: unprintable"),
    ("a: &a [*a]", "line 1: .*recursive"),
    ("a: &a {<<: *a}", "line 1: .*recursive"),
    (nested(MAX_DEPTH + 1), "20 levels"),
    ("[" * 100_000, "20 levels"),
    (chain("[*]", 30), "20 levels"),
    (chain("{<<: *}", 30), "20 levels"),
    (chain("[*, *, *, *, *, *, *, *, *]", 10), "100,000 keys and values"),
    (chain("{<<: [*, *, *, *, *, *, *, *, *]}", 10), "100,000 keys and values"),
    (f"a: [{'1,' * 400_000}]", "100,000 keys and values"),
    (f"a: &a {'x' * 2000}\nb: [{'*a, ' * 600}]", "1 MiB once aliases"),
    ("#" * (MAX_BYTES + 1), "limit of 1 MiB"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[case[1] for case in REFUSED])
def test_refusals_are_one_line_with_the_place_and_cause(read, content, message):
    with pytest.raises(InputError, match=rf"\A.*config\.yaml: .*{message}.*\Z"):
        read(content)
