import io
import os
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from running import ROOT

import cdwsim
from cdwsim.cli import main


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("cdwsim.cli.on_interrupt", lambda: None)  # the signals stay pytest's
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("cdwsim.pipeline.launch.outlive_readers", lambda: None)
    with mock.patch.dict(os.environ):
        yield


def test_init_writes_the_shipped_config_and_never_overwrites(tmp_path):
    main(["init"])
    assert (tmp_path / "config.yaml").read_bytes() == (ROOT / "config.yaml").read_bytes()
    (tmp_path / "config.yaml").write_text("mine")
    with pytest.raises(SystemExit, match="is already here"):
        main(["init"])
    assert (tmp_path / "config.yaml").read_text() == "mine"


@pytest.mark.parametrize("keys", [{}, {"start": "flat"}, {"model": "full", "lam": 3}], ids=str)
def test_evolve_prints_the_history_with_every_digit(capsys, keys):
    alpha = 3 * cdwsim.phases(40)
    np.savetxt("phases.txt", alpha, header="my ring")
    main(["evolve", "phases.txt", *(f"--{key}={value}" for key, value in keys.items())])
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    expected = cdwsim.evolve(alpha, **keys).to_dataframe().reset_index()
    pd.testing.assert_frame_equal(table, expected, check_exact=True)
    assert list(table)[:3] == ["step", "X", "Sigma"]


@pytest.mark.parametrize(("header", "flags"), [("b (deg)", []), ("b", ["--unit", "Degrees"])])
def test_evolve_reads_the_column_asked_for_in_its_unit(tmp_path, capsys, header, flags):
    (tmp_path / "table.csv").write_text(f"alpha,{header}\n0,133.2\n0,-126\n0,-28.8\n0,68.4")
    main(["evolve", "table.csv", "--column", "b", *flags])
    table, errors = capsys.readouterr()
    assert (pd.read_csv(io.StringIO(table)).Sigma.tolist(), errors) == ([0, 2], "")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["evolve", "nothing.txt"], "nothing.txt: no such file"),
        (["evolve", "two.txt"], "two.txt: .*3"),
        (["evolve", "nan.txt"], "nan.txt: line 2"),
        (["evolve", "ok.txt", "--start", "falt"], '--start: .* Did you mean "flat"'),
        (["run", "--", "--config", "figures.dpi=60"], "'figures.dpi=60' is not key=value"),
        (["run", "--", "--config", "seed=7", "blocks"], "put targets before --config"),
        (["run", "--", "--config=L=7"], "'L=7' is not key=value"),
        (["run", "--", "--configfile", "nothing.yaml"], "nothing.yaml: no such file"),
        (["evolve", "square.npy"], r"square.npy: .*shape \(2, 2\)"),
        (["evolve", "empty.npy"], "empty.npy: a ring has from 3"),
        (["evolve", "nan.npy"], r"nan.npy: alpha\[1\] is nan"),
        (["evolve", "nan.npy", "--grid"], "nan.npy: holds a ring"),
        (["verify", "--replay=-1"], "--replay: must be 0 or more"),
        (["evolve", "ok.txt", "--column", "0"], "--column: .*from 1 up"),
        (["plan"], "`cdwsim init` writes one"),
        (["verify", "ok.txt"], "ok.txt: line 1: expected"),
    ],
)
def test_errors_are_one_line(tmp_path, words, message):
    for name, text in {"two": "0.1 0.2", "nan": "0.1\nnan\n0.2", "ok": "0.1 0.2 0.4"}.items():
        (tmp_path / f"{name}.txt").write_text(text)
    for name, array in {"square": np.zeros((2, 2)), "empty": [], "nan": [0, np.nan, 0]}.items():
        np.save(name, array)
    with pytest.raises(SystemExit, match=f"^cdwsim: .*{message}") as error:
        main(words)
    assert "\n" not in str(error.value)


GRID = cdwsim.phases(5, dim=2)[:, :4]
SITES = pd.DataFrame([(*at, a) for at, a in np.ndenumerate(GRID)], columns=["i", "j", "alpha"])
WIDE = pd.DataFrame(cdwsim.phases(16, dim=2))


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("c.npy", lambda name: np.save(name, GRID)),
        ("fortran.npy", lambda name: np.save(name, np.asfortranarray(GRID))),
        ("plain.txt", lambda name: np.savetxt(name, GRID)),
        ("titled.csv", lambda name: np.savetxt(name, GRID, delimiter=",", header="my lattice")),
        ("pandas.csv", lambda name: pd.DataFrame(GRID).to_csv(name)),
        ("german.csv", lambda name: pd.DataFrame(GRID).to_csv(name, sep=";", decimal=",")),
        ("long.csv", lambda name: SITES.to_csv(name, index=False)),
        (
            "shuffled.csv",
            lambda name: SITES.sample(frac=1, random_state=0).to_csv(name, index=False),
        ),
        ("numbered.csv", lambda name: SITES.to_csv(name)),
        ("places.txt", lambda name: np.savetxt(name, SITES * [0.25, 0.25, 1] + [1, 1, 0])),
    ],
)
def test_evolve_reads_a_lattice(capsys, name, save):
    save(name)
    main(["evolve", name, *["--grid"] * (not name.endswith(".npy"))])
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    pd.testing.assert_frame_equal(table, cdwsim.evolve(GRID).to_dataframe().reset_index())


def test_a_grid_with_a_short_row_is_refused(tmp_path):
    (tmp_path / "grid.txt").write_text("0.1 0.2 0.3\n0.1 0.2\n0.3 0.1 0.2\n")
    with pytest.raises(SystemExit, match="has 2 values, and line 1 has 3"):
        main(["evolve", "grid.txt", "--grid"])


@pytest.mark.parametrize(
    ("table", "index", "message"),
    [
        (WIDE.drop(4), True, "the first column looks like .*labels; .*restore any line"),
        (WIDE.drop(13), True, "the first column"),
        (WIDE.drop([0, 1]), True, "the first column"),
        (WIDE.set_index(WIDE.index * 10), True, "the first column"),
        (WIDE.drop(columns=3), False, "the first row"),
        (WIDE.assign(row=WIDE.index), False, "the last column"),
        (SITES.drop(7), False, "a line for each site"),
        (SITES[SITES.i != 2], False, "a line for each site"),
        (SITES.assign(error=0.01), False, "a line for each site"),
        (SITES[["alpha", "i", "j"]], False, "a line for each site"),
        ((SITES / 7).drop(3), False, "a line for each site"),
    ],
)
def test_labels_are_never_read_as_phases(table, index, message):
    table.to_csv("grid.csv", index=index, header=index or "row" not in table)
    with pytest.raises(SystemExit, match=message):
        main(["evolve", "grid.csv", "--grid"])
