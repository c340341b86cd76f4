import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cdwsim.errors import InputError
from cdwsim.inputs.phase_files import reading
from cdwsim.inputs.phase_files.reading import read_phases
from cdwsim.samples.units import in_periods

PHASES = [0.1, -0.25, 0.375]
COLUMN = "0.1\n-0.25\n0.375\n"
INDEXED = "0,0.1\n1,-0.25\n2,0.375\n"
ROW = "0.1,-0.25,0.375\n"


@pytest.fixture
def read(tmp_path):
    def read(content, column=None, unit=None, grid=False):
        path = tmp_path / "phases"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        phases = in_periods(*read_phases(path, column, grid), unit, is_picked=bool(column))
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
        "# L alpha\n# 3 0.5\n1 0.1\n2 -0.25\n3 0.375",
        "sep=|\n0|0.1\n1|-0.25\n2|0.375",
        ",alpha\n,0.1\n,-0.25\n,0.375",
        "0.1 # a\n\n\t-0.25 % b\n0.375, ! c",
        " 1.0D-01\n−2.5d−1\n+.375\xa0",
        ("Größe\r\n" + COLUMN).encode("cp1252"),
        ("\ufeffα\r" + COLUMN).encode("utf-16-be"),
        COLUMN.encode("utf-16-le"),
        "x\t\talpha\ty\n12345678\t0.1\t5\n1\t\t-0.25\t5\n7\t\t0.375\t5",
        '"0.1"\n"-0.25"\n"0.375" # last',
        "alpha 0.1 -0.25 0.375 # a row",
        "1,0e-01;a\n-2,5e-01;b\n3,75e-01;c",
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
def test_values_are_kept_as_given(read, content, values):
    assert read(content, unit="periods") == values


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
    assert f"line {line}: {bad!r} is not a" in str(refusal.value)


NOTED = [
    'notes,alpha,more\n"a\n""b""",0.1,"c\n0.5"\n,-0.25,5"\n,0.375,5"',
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
        'site notes alpha\n1 "impurity here" 0.1\n2 "" -0.25\n3 odd 0.375',
        "alpha notes\n0.1 impurity here\n-0.25\n0.375 see run 3",
        '"alpha" "y"\n"1" 0.1 7\n"2" -0.25 7\n"3" 0.375 7',
    ],
)
def test_a_named_column_is_read_under_any_title(read, title, table):
    assert read(f"{title}\n{table}") == PHASES


@pytest.mark.parametrize("title", ["Phase data", "My phase", "Phase, as measured", "Run 3, phase"])
@pytest.mark.parametrize(
    "table", [COLUMN, INDEXED, ROW, "0 0.1\n1 -0.25\n2 0.375", "i y\n0 0.1\n1 -0.25\n2 0.375"]
)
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
        (INDEXED, "3", "none of the columns"),
        ("a,b\n" + INDEXED, "c", "named 'c'"),
        (npy(PHASES), "1", "no columns"),
    ],
)
def test_a_column_that_is_not_there_is_refused(read, content, column, message):
    with pytest.raises(InputError, match=message):
        read(content, column)


@pytest.mark.parametrize(("unit", "turn"), [("rad", 2 * np.pi), ("deg", 360)])
@pytest.mark.parametrize(
    "above",
    ["# phase ({})", "Phase [{}]", "theta_{}", "# phases in {}", "alpha/{}", "T: 4 K\nalpha\n({})"],
)
def test_angles_are_converted_if_the_header_says_so(read, above, unit, turn):
    lines = [above.format(unit), *(repr(turn * alpha) for alpha in PHASES)]
    assert read("\n".join(lines)) == pytest.approx(PHASES, abs=1e-16)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("site,phase (deg)\n1,36\n2,-90\n3,135", {}),
        ("site,alpha,tilt\n-,°,rad\n1,36,0.5\n2,-90,0.5\n3,135,0.5", {}),
        ("# x phase (degrees)\n7 36\n5 -90\n9 135", {}),
        ("alpha,b (deg)\n0.5,36\n0.5,-90\n0.5,135", {"column": "b"}),
        ("36.0 deg\n-90 deg\n135 deg", {}),
        ("alpha (deg),36,-90,135", {}),
        ("36\n-90\n135", {"unit": "degrees"}),
        ("alpha (deg)\n36\n-90\n135", {"unit": "degrees"}),
        (npy([36, -90, 135]), {"unit": "degrees"}),
        ("Tilted by 45°\n" + COLUMN, {"unit": "periods"}),
        ("Tilted by 45°\nalpha (periods)\n" + COLUMN, {}),
        ("At 4 °C\nalpha,tilt (deg)\n0.1,45\n-0.25,45\n0.375,45", {}),
        ("phase/2π\n" + COLUMN, {}),
    ],
)
def test_only_the_unit_of_the_phases_counts(read, content, keys):
    assert read(content, **keys) == PHASES


def test_a_unit_that_contradicts_the_header_is_refused(read):
    with pytest.raises(InputError, match="in degrees and in radians"):
        read("alpha (rad)\n" + COLUMN, unit="degrees")


REFUSED = [
    (ROW + "# these are radians", "speaks of angles"),
    (COLUMN + "0.075 mean", "line 4: is a summary"),
    ("name,alpha\na,0.1\nb,0.2\nc,0.3\nGrand Total,0.6", "line 5: is a summary"),
    ("site,alpha\n3,0.1\n1,0.2\n4,0.3\n2,0.4", "line 3: '1' is not the next site number; sort"),
    ("# tilt (deg)\n" + COLUMN, "speaks of angles"),
    ("site,alpha\n# units: rad\n" + INDEXED, "speaks of angles"),
    (COLUMN + "# these are radians", "speaks of angles"),
    (("Phase (°)\n" + COLUMN).encode("cp1252"), "speaks of angles"),
    ("Phase (Grad)\n" + COLUMN, "speaks of angles"),
    ("0,37, -0,35, -0,08", "decimal commas or separators"),
    ("notes,alpha\nimpurity here,failed\n,0.1\n,0.2\n,0.3", "line 2: 'failed'"),
    ("0.3\n-3.1\n1.2", "3.1 look like angles; .*--unit"),
    (npy([30, 170, 455]), "455 look like angles"),
    ("# converted from radians\n" + COLUMN, "speaks of angles; .*--unit"),
    ("phase (mrad)\n" + COLUMN, "speaks of angles"),
    ("phase/π\n" + COLUMN, "speaks of angles"),
    ("tilt (deg)\nsite,alpha\n" + INDEXED, "speaks of angles"),
    ("impurity here 0.4\n" + COLUMN, "line 1: "),
    ("impurity,0\n,0.1\n,0.2\n,0.3", "line 1: could be a title or a site"),
    ("see run 3,nan\n,0.1\n,0.2\n,0.3", "line 1: 'nan'"),
    ("notes,alpha\n#1,0.4\n,0.1\n,0.2\n,0.3", "line 2: could be a comment or a site"),
    ("phase,alpha\n0.5,0.1\n0.5,0.2\n0.5,0.3", "2 of the columns .*--column"),
    ("site notes alpha\n1 impurity here 0.1\n2 -0.25\n3 odd 0.3", "line 2: .*notes in quotes"),
    ('alpha,notes\n0.1,a\n0.2,"\n0.3,"\n0.4,b', "line 3: a lone quote"),
    ('alpha,notes\n0.1,a\n0.2,"b\n0.3,c\n0.4,d', "line 3: .*check its quotes"),
    ("alpha\tnotes\n0.1\ta\n\t#5\n0.2\tb\n0.3\tc", "line 3: a value is missing"),
    ("notes,alpha\n,0.1\n,0.2\nTotal,0.3", "line 4: .*a summary"),
    ('notes,alpha\n"two\nlines",0.1\n,0.2\n,x', "line 5: 'x'"),
    ("notes,alpha\nimpurity here,\n,0.1\n,0.2", "line 2: a value is missing"),
    ("x,alpha,y\n5,0.1,1.5\n3,,1.5\n8,0.2,1.5", "line 3: a value is missing"),
    ("x alpha y\n5 0.1 1.5\n3 1.5\n8 0.2 1.5", "line 3: .*does not fit"),
    ("site,alpha\n1,0.1\n2,0,2\n3,0.3", "line 3: .*does not fit"),
    ("site,alpha,y\n1,0.1,5\n2,0.2,5\n4,0.3,5", "line 4: '4' is not the next site number"),
    ("x,alpha\n5,0.1\nx,alpha\n3,0.2\n8,0.3", "line 3: 'alpha'"),
    ("", "no phases"),
    ("alpha\n# nothing", "no phases"),
    ("0.1\nabc\n0.2", "line 2: 'abc'"),
    ("0.1\n25 %\n0.2", "line 1: 2 of the columns"),
    ("0.1,,0.2", "line 1: a value is missing"),
    ("a,b,c\n0.1,0.2,", "line 2: .*a value for each site"),
    ('alpha\n""\n0.1\n0.2', "line 2: a value is missing"),
    ("site\n0\n1\n2", "line 2: none of the columns"),
    (",0.1,0.2", "line 1: a value is missing"),
    ('alpha\n0.1\n""\n0.2', "line 3: a value is missing"),
    ("0,\n1,0.1\n2,0.2", "line 1: a value is missing"),
    (",alpha\n0,\n1,\n2,", "line 2: none of the columns"),
    ("0,abc\n1,0.1\n2,0.2", "line 1: 'abc'"),
    ("0,0.1\n1,0.2\n3,0.3", "line 3: '3' is not the next site number"),
    ("0.1,0.2\n0.3,0.4", "line 1: 2 of the columns"),
    ("0,0.1,0.2\n1,0.3,0.4", "line 1: 2 of the columns"),
    ("a,0.1,0.2\nb,0.3,0.4", "line 1: 2 of the columns"),
    ("x,y\n5,2\n3,4", "line 2: 2 of the columns"),
    ("alpha 0.1\n0.2\n0.3", "line 1: 2 of the columns"),
    ("0,1,2\n0.1,0.2", "line 2: .*a value for each site"),
    ("0,1\n1,25", "decimal commas or separators"),
    ("0,1,0,25", "decimal commas or separators"),
    ("0.1\n0,2\n0.3", "line 2: .*another decimal mark"),
    ("3\n" + COLUMN, "line 1: 3 could be a count"),
    (f"0\n{1 / 3}\n{1 / 7}", "line 1: 0 could be a count or a name"),
    ("–0.1\n0.2".encode("cp1252"), "line 1: .*not UTF-8"),
    (npy(PHASES)[:-1], "cut short"),
    (npy(PHASES)[:20], "cut short"),
    (npy(PHASES) * 2, "one array"),
    (npy(np.array([0.1, None])), "pickled"),
    (npy([1j]), "real numbers"),
    (npy([True]), "real numbers"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[case[1] for case in REFUSED])
def test_refusals_are_one_line_with_the_place_and_cause(read, content, message):
    with pytest.raises(InputError, match=rf"\A.*{message}.*\Z"):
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
    np.testing.assert_array_equal(read_phases(tmp_path / "grid.csv", grid=True)[0], alpha)


GRID = np.random.default_rng(2).uniform(-0.5, 0.5, (4, 5)).round(3)


def as_csv(rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("step", [0.5, 0.1, -0.25, 1 / 3])
def test_positions_along_any_edge_of_a_grid_are_refused(read, step, turns):
    assert read(as_csv(GRID), grid=True) == GRID.tolist()
    headed = np.vstack([(step * np.arange(5)).round(2), GRID])
    with pytest.raises(InputError, match="looks like positions"):
        read(as_csv(np.rot90(headed, turns)), grid=True)


def test_a_lattice_of_ramps_is_no_edge_of_positions(read):
    ramps = np.add.outer(np.arange(4) / 8, np.arange(5) / 16)
    assert read(as_csv(ramps), grid=True) == ramps.tolist()


def test_a_table_with_a_line_for_each_site_is_no_grid(read):
    assert read(pd.DataFrame(GRID).stack().to_csv(), grid=True) == GRID.tolist()
    with pytest.raises(InputError, match="a line for each site"):
        read("x,alpha,error\n" + as_csv(GRID[:, :3]), grid=True)


def test_a_comment_below_a_grid_may_speak_of_angles_too(read):
    with pytest.raises(InputError, match="speaks of angles"):
        read(as_csv(GRID) + "\n# these are radians", grid=True)


def test_a_grid_in_degrees(read):
    degrees = (360 * GRID).round()
    by_site = [("i", "j", "phase (deg)"), *((*at, a) for at, a in np.ndenumerate(degrees))]
    labelled = pd.DataFrame(degrees.astype(int)).to_csv()
    assert read(as_csv(by_site), grid=True) == (degrees / 360).tolist()
    assert read(labelled, grid=True, unit="degrees") == (degrees / 360).tolist()


PIECES = ["0", "1", "2", "0.1", "-0,25", "alpha", "a", "nan", "rad", "sep=", *',;\t "#%=(\n\n\n\n']


@settings(max_examples=1000)
@given(st.lists(st.sampled_from(PIECES), max_size=30), st.sampled_from([None, "2", "a", "grid"]))
def test_any_text_is_read_or_refused_in_one_line(tmp_path_factory, pieces, how):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_text("".join(pieces))
    try:
        phases, _, _ = read_phases(path, None if how == "grid" else how, how == "grid")
    except InputError as error:
        assert "\n" not in str(error)  # noqa: PT017 (not every text is refused)
    else:
        assert np.isfinite(phases).all()
