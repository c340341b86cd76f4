"""The shipped examples, and the studies scaled down, through the real workflow."""

import numpy as np
import pytest
import xarray as xr
import yaml
from manual import follow
from reduced import reduced, scanned
from running import ROOT, cdwsim, dataset, report_text, run

pytestmark = pytest.mark.slow


def test_the_lattice_study(tmp_path):
    config = yaml.safe_load((ROOT / "workflow/configs/lattices.yaml").read_text())
    config["figures"]["dpi"], sizes = 50, {4: 100, 6: 70, 8: 64}
    for sweep in config["sweeps"].values():
        sweep |= {"realizations": sizes, "block_size": 47}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    assert " 0 failed" in run(tmp_path)
    results = tmp_path / "results/lattices"
    for name, sweep in config["sweeps"].items():
        keys = {key: sweep[key] for key in ("dim", "method") if key in sweep}
        whole = reduced(sweep["protocol"], sizes, 2013, **keys)
        xr.testing.assert_equal(dataset(results, name), whole)
        assert len(list(results.glob(f"figures/{name}/*.pdf"))) >= 2
    assert (results / "figures/_model/starts.png").exists()
    cdwsim(tmp_path, "verify", "--replay", "1")


def test_the_thermal_study(tmp_path):
    config = yaml.safe_load((ROOT / "workflow/configs/thermal.yaml").read_text())
    config["figures"]["dpi"] = 50
    for sweep in config["sweeps"].values():
        sweep |= {"realizations": {8: 5}, "block_size": 3}
        sweep["T"] = sweep["T"] and sweep["T"][-2:]
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    assert " 0 failed" in run(tmp_path)
    results = tmp_path / "results/thermal"
    for name, sweep in config["sweeps"].items():
        xr.testing.assert_equal(dataset(results, name), scanned(seed=2013, **sweep))
    for path in "rounding-2d/collapse", "psi-ring/exponent", "creep-2d/arrhenius":
        assert (results / f"figures/{path}.png").exists()
    assert not (results / "figures/psi-2d/arrhenius.png").exists()
    assert "exponent ψ" in report_text(results)
    cdwsim(tmp_path, "verify", "--replay", "1")


def example(folder, name, observable):
    """The labels and the means of its one observable."""
    data = dataset(folder / f"{name}-results", name).isel(L=0)
    return data[f"{observable}_index_label"].values, data[f"{observable}_mean"].values


def test_the_three_examples_of_driving_go_as_the_manual_says(tmp_path):
    assert follow(ROOT / "docs/how-to/cycles.md", tmp_path) == []

    # The nested loops close.
    force, P = example(tmp_path, "loops", "polarization")
    turns = [*np.flatnonzero(np.diff(force) == 0), -1]
    at_turns, last_rise = P[turns], slice(turns[-2], None)
    assert force[turns].tolist() == [-0.8, 0.72, -0.72, 0.6, -0.6, 0.8]
    for tip in turns[1], turns[3]:
        assert P[last_rise][np.isclose(force[last_rise], force[tip])].tolist() == [P[tip]]
    assert at_turns[0] < at_turns[2] < at_turns[4] < at_turns[3] < at_turns[1] < at_turns[5] == 0

    # The trained ring comes back at its own amplitude alone.
    probe, moved = example(tmp_path, "memory", "fraction_moved")
    assert probe[(moved == 0) & (probe > 0.2)] == pytest.approx([0.4])

    # The lattice locks at whole wells.
    force, gain = example(tmp_path, "locking", "wells_per_period")
    assert np.interp([0.55, 1.2, 1.8, 2.55], force, gain) == pytest.approx([0, 1, 2, 3], abs=1e-3)
