"""The shipped studies, scaled down, through the real workflow."""

import pytest
import xarray as xr
import yaml
from reduced import reduced
from running import ROOT, cdwsim, dataset, run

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
