import io

import numpy as np
import pandas as pd
import pytest

from cdwsim.errors import InputError
from cdwsim.inputs.phase_files import reading
from cdwsim.inputs.phase_files.reading import read_phases

PHASES = [0.1, -0.25, 0.375]
COLUMN = "0.1\n-0.25\n0.375\n"
INDEXED = "0,0.1\n1,-0.25\n2,0.375\n"
ROW = "0.1,-0.25,0.375\n"


@pytest.fixture
def read(tmp_path):
    def read(content, column=None):
        path = tmp_path / "phases"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        phases = read_phases(path, column)
        assert phases.dtype == np.float64
        assert phases.flags.writeable
        return phases.tolist()

    return read


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.mark.parametrize(
    "table", [COLUMN, INDEXED, ROW, "1,0.1\n2,-0.25\n3,0.375\n", "alpha," + ROW, "0,1,2\n" + ROW]
)
@pytest.mark.parametrize(
    ("separator", "mark"),
    [*((s, ".") for s in [",", ", ", ";", "\t", "  "]), *zip(";\t ", ",,,", strict=True)],
)
@pytest.mark.parametrize("above", ["", "# comment\n\nMy phases, run 3\n"])
def test_layouts_separators_and_decimal_marks(read, table, separator, mark, above):
    assert read(above + table.replace(",", separator).replace(".", mark)) == PHASES


@pytest.mark.parametrize(
    "title",
    [
        *("alpha", '"x"', "V1", "Run 3", "L = 3", "F = 0.1, k = 0.2", "F: 0.1", "64 phases"),
        *("2020-01-02", "Exported 02.01.2020 12:00", "1D ring", "-----", "% 1", "! 1", '"# 1, 2"'),
    ],
)
def test_titles(read, title):
    assert read(f"{title}\n{COLUMN}") == PHASES


@pytest.mark.parametrize(
    "content",
    [
        ",alpha\n" + INDEXED,
        ",0\n" + INDEXED,
        "site,0\n" + INDEXED,
        "site,alpha\n-,-\n" + INDEXED,
        'Title\n""\nalpha\n' + COLUMN,
        "alpha,site\n0.1,0\n-0.25,1\n0.375,2",
        ",site,alpha\n0,1,0.1\n1,2,-0.25\n2,3,0.375",
        ",0,1,2\n0," + ROW,
        ",a,b,c\n0," + ROW,
        "a,b,c\n" + ROW,
        "site,1,2,3\nalpha," + ROW,
        "my phases = " + ROW,
        '"","x"\n"1",0.1\n"2",-0.25\n"3",0.375',
        '"x"\n"a" 0.1\n"b" -0.25\n"c" 0.375',
        '"V1" "V2" "V3"\n"1" 0.1 -0.25 0.375',
        '"0,1","-0,25","0,375"',
        '"0","0.1"\n"",""\n"1","-0.25"\n"2","0.375"',
        "0.0e+00 0.1\n1.0e+00 -0.25\n2.0e+00 0.375",
        "sep=;\n0,1;\n;\n-0,25;\n0,375;",
        "sep=|\n0|0.1\n1|-0.25\n2|0.375",
        ",alpha\n,0.1\n,-0.25\n,0.375",
        "0.1 # a\n\n\t-0.25 % b\n0.375, ! c",
        " 1.0D-01\n−2.5d−1\n+.375\xa0",
        ("Größe\r\n" + COLUMN).encode("cp1252"),
        ("α\r" + COLUMN).encode("utf-16-be"),
        npy(PHASES),
        npy([PHASES]),
        npy(np.array([PHASES], dtype=">f8").T),
    ],
)
def test_forms_of_the_same_phases(read, content):
    assert read(content) == PHASES


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("0.25", [0.25]),
        ("0\n0.5\n7.25", [0, 0.5, 7.25]),
        ("0 1 2", [0, 1, 2]),
        ("0,0.5", [0, 0.5]),
        (",alpha\n0,0.5", [0.5]),
        ("0,1\n1,0.5", [1, 0.5]),
        ("0,1e-05\n1,0.5", [1e-5, 0.5]),
        ("0,1\n0,25", [0.1, 0.25]),
        ("sep=;\n0,1\n1,25", [0.1, 1.25]),
        ("sep=,\n0,1\n1,25", [1, 25]),
        ("site,alpha\n0,1\n1,25", [1, 25]),
        (npy(np.array([1, -2], dtype=np.int8)), [1, -2]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*phases are in periods")
def test_values_are_kept_as_given(read, content, values):
    assert read(content) == values


@pytest.mark.parametrize("separator", ["\n", ","])
def test_a_long_file_is_read_exactly(read, separator):
    values = np.random.default_rng(1).uniform(-0.5, 0.5, 60_000).tolist()
    assert read(separator.join(map(repr, values))) == values


@pytest.mark.parametrize(
    "bad",
    ["nan", "-Inf", "NA", "#N/A", "1.#INF", "1e999", "0.1x", "O.1", "x0.1", "0..1", "1_0", "25%"],
)
@pytest.mark.parametrize(
    ("template", "line"),
    [
        ("{}\n0.1\n0.2", 1),
        ("alpha\n{}\n0.1\n0.2", 2),
        ("0.1\n\n{}\n0.2", 3),
        ("0,{}\n1,0.1\n2,0.2", 1),
        ("{},0.1,0.2", 1),
        ("alpha,0.1,{}", 1),
    ],
)
def test_a_bad_value_is_named_wherever_it_stands(read, template, line, bad):
    with pytest.raises(InputError) as refusal:
        read(template.format(bad))
    assert f"phases: line {line}: {bad!r} is not a" in str(refusal.value)


NOTED = [
    'notes,alpha,more\n"a\n""b""",0.1,"c\n0.5"\n,-0.25,"\n,0.375,"',
    "notes,alpha\nimpurity here,0.1\n,-0.25\n,0.375",
    "notes,value\nimpurity here,0.1\n,-0.25\n,0.375",
    "impurity here,0.1\n,-0.25\n,0.375",
    "alpha,notes\n0.1,see run 3\n-0.25\n0.375,phase",
    "notes,Phase\nsite #1!,0.1\n50% sure,-0.25\nphase,0.375",
    'site,notes,alpha,error\n7,"a, b",0.1,0.01\n8,,-0.25,\n9,3,0.375,nan',
    "x,alpha (periods),T (deg C)\nm,-,-\n0.5,0.1,4\n0.7,-0.25,4\n0.2,0.375,4",
    "site,α,notes\n1,0.1,odd, is it not\n2,-0.25,\n3,0.375 # last",
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("table", NOTED)
@pytest.mark.parametrize(("separator", "mark"), [",.", ";.", ";,", "\t.", "\t,"])
def test_other_columns_do_not_matter(read, table, separator, mark):
    assert read(table.replace(",", separator).replace(".", mark)) == PHASES


@pytest.mark.parametrize(
    "title",
    ["0.5 K", "2024", "Phase, as measured", "Phase data", "force,0.25\nL,3", "alpha", "64 sites"],
)
@pytest.mark.parametrize(
    "table",
    [
        "x,alpha,y\n5,0.1,2.5\n3,-0.25,2.5\n8,0.375,2.5",
        "# x alpha y\n5 0.1 2.5\n3 -0.25 2.5\n8 0.375 2.5",
        "site notes alpha\n1 impurity here 0.1\n2 -0.25\n3 odd 0.375",
        "alpha notes\n0.1 impurity here\n-0.25\n0.375 see run 3",
        '"alpha" "y"\n"1" 0.1 7\n"2" -0.25 7\n"3" 0.375 7',
    ],
)
def test_a_named_column_is_read_under_any_title(read, title, table):
    assert read(f"{title}\n{table}") == PHASES


@pytest.mark.parametrize("title", ["Phase data", "My phase", "Phase, as measured", "Run 3, phase"])
@pytest.mark.parametrize("table", [COLUMN, INDEXED, ROW, "0 0.1\n1 -0.25\n2 0.375"])
def test_a_title_that_mentions_phases_is_no_header(read, title, table):
    assert read(f"{title}\n{table}") == PHASES


@pytest.mark.parametrize("column", ["3", "b", "B (periods)"])
@pytest.mark.parametrize("other", ["alpha", "a"])
def test_a_column_is_picked_by_name_or_number(read, column, other):
    table = f"Run 3\nnotes,{other},B (periods)\nimpurity here,0.5,0.1\n,0.5,-0.25\n,0.5,0.375"
    assert read(table, column) == PHASES


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        (INDEXED, "3", "no column 3"),
        (INDEXED, "0", "from 1 up"),
        ("a,b\n" + INDEXED, "c", "named 'c'"),
        (npy(PHASES), "1", "no columns"),
    ],
)
def test_a_column_that_is_not_there_is_refused(read, content, column, message):
    with pytest.raises(InputError, match=message):
        read(content, column)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("site,alpha (rad)\n" + INDEXED, "says 'rad'.*by 2π"),
        ("site,phase_deg\n" + INDEXED, "says 'deg'.*by 360"),
        ("site,alpha\n-,°\n" + INDEXED, "by 360"),
        ("# in radians\n" + COLUMN, "by 2π"),
        ("0.3\n-3.1\n1.2", "reach 3.1.*by 2π"),
        (npy([30, 170, 355]), "by 360"),
        ("impurity here 0.4\n" + COLUMN, "taken for a title"),
        ("notes,alpha\n#1,0.4\n,0.1\n,0.2\n,0.3", "line 2: .*like a comment"),
        ("phase,alpha\n0.5,0.1\n0.5,0.2\n0.5,0.3", "reading 'alpha', not 'phase'"),
    ],
)
def test_doubtful_files_are_read_with_a_warning(read, content, message):
    with pytest.warns(UserWarning, match=message):
        assert len(read(content)) == 3


REFUSED = [
    ("notes,alpha\n,0.1\n,0.2\nTotal,0.3", "line 4: .*a summary"),
    ('notes,alpha\n"two\nlines",0.1\n,0.2\n,x', "line 5: 'x'"),
    ("notes,alpha\nimpurity here,\n,0.1\n,0.2", "line 2: a value is missing"),
    ("x,alpha,y\n5,0.1,1.5\n3,,1.5\n8,0.2,1.5", "line 3: a value is missing"),
    ("x alpha y\n5 0.1 1.5\n3 1.5\n8 0.2 1.5", "line 3: .*does not fit"),
    ("site,alpha\n1,0.1\n2,0,2\n3,0.3", "line 3: .*does not fit"),
    ("site,alpha,y\n1,0.1,5\n2,0.2,5\n4,0.3,5", "line 4: expected site number 3"),
    ("x,alpha\n5,0.1\nx,alpha\n3,0.2\n8,0.3", "line 3: 'alpha'"),
    ("", "no phases"),
    ("alpha\n# nothing", "no phases"),
    ("0.1\nabc\n0.2", "line 2: 'abc'"),
    ("0.1\n25 %\n0.2", "line 2: '25 %'"),
    ("0.1,,0.2", "line 1: a value is missing"),
    ("a,b,c\n0.1,0.2,", "line 2: a value is missing"),
    ('alpha\n""\n0.1\n0.2', "line 2: a value is missing"),
    ("site\n0\n1\n2", "line 2: .*lacks a value"),
    (",0.1,0.2", "line 1: a value is missing"),
    ('alpha\n0.1\n""\n0.2', "line 3: a value is missing"),
    ("0,\n1,0.1\n2,0.2", "line 1: .*lacks a value"),
    (",alpha\n0,\n1,\n2,", "line 2: .*lacks a value"),
    ("0,abc\n1,0.1\n2,0.2", "line 1: 'abc'"),
    ("0,0.1\n1,0.2\n3,0.3", "line 3: expected site number 2, found '3'"),
    ("0.1,0.2\n0.3,0.4", "line 1: .*2 columns of data"),
    ("0,0.1,0.2\n1,0.3,0.4", "line 1: .*3 columns of data"),
    ("a,0.1,0.2\nb,0.3,0.4", "line 1: .*3 columns of data"),
    ("x,y\n5,2\n3,4", "line 2: .*2 columns of data"),
    ("alpha 0.1\n0.2\n0.3", "line 1: .*2 columns, not 1"),
    ("0,1,2\n0.1,0.2", "line 2: 2 values below the 3 site numbers"),
    ("0,1\n1,25", "line 1: .*decimal commas or separators"),
    ("0,1,0,25", "line 1: .*decimal commas or separators"),
    ("0.1\n0,2\n0.3", "line 2: .*decimal mark, but line 1"),
    ("3\n" + COLUMN, "line 1: .*the number of values"),
    (f"0\n{1 / 3}\n{1 / 7}", "line 1: .*pandas' column name"),
    ("–0.1\n0.2".encode("cp1252"), "line 1: .*not UTF-8"),
    (npy(PHASES)[:-1], "truncated after 2 of 3 values"),
    (npy(PHASES)[:20], "header is truncated"),
    (npy(PHASES) * 2, "more data follows"),
    (npy(np.array([0.1, None])), "type object"),
    (npy([1j]), "type complex128"),
    (npy([True]), "type bool"),
    (npy(np.zeros((2, 2))), r"shape \(2, 2\)"),
    (npy([]), "no phases"),
    (npy([0.1, np.nan]), "index 1: nan"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[case[1] for case in REFUSED])
def test_refusals_are_one_line_with_the_place_and_cause(read, content, message):
    with pytest.raises(InputError, match=rf"\A.*phases: .*{message}.*\Z"):
        read(content)


@pytest.mark.parametrize("content", [COLUMN, ROW, npy(PHASES)], ids=["column", "row", "npy"])
def test_the_limit_on_values(read, monkeypatch, content):
    monkeypatch.setattr(reading, "MAX_VALUES", 2)
    with pytest.raises(InputError, match="limit of 2 values"):
        read(content)


@pytest.mark.parametrize("corner", [None, "y", "site_0", "row number"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_grid_from_pandas_with_or_without_a_name_for_its_rows(tmp_path, corner, separator):
    alpha = np.random.default_rng(1).uniform(-0.5, 0.5, (4, 5)).round(3)
    pd.DataFrame(alpha).rename_axis(corner).to_csv(tmp_path / "grid.csv", sep=separator)
    np.testing.assert_array_equal(read_phases(tmp_path / "grid.csv", grid=True), alpha)
