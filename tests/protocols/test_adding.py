"""A new protocol needs its folder and one line of a registry, and no edit to the package."""

import math
import shutil
from pathlib import Path

import pytest
import running
from running import births, configure, dataset, run

import cdwsim


@pytest.mark.slow
def test_a_protocol_with_a_new_key_and_a_new_variable_goes_through_a_whole_run(tmp_path):
    site, results = tmp_path / "site", tmp_path / "results"
    shutil.copytree(Path(__file__).with_name("extremes"), site / "extremes")
    (site / "extremes-1.dist-info").mkdir()
    (site / "extremes-1.dist-info/METADATA").write_text("Name: extremes\nVersion: 1\n")
    registry = "[cdwsim.protocols]\nextremes = extremes:Extremes\n"
    (site / "extremes-1.dist-info/entry_points.txt").write_text(registry)
    env = {"PYTHONPATH": f"{site}:{running.ROOT}"}

    first = {"protocol": "extremes", "realizations": {16: 200, 32: 200}}
    flat = {"protocol": "flat", "realizations": {8: 1}}
    configure(tmp_path, sweeps={"a": first, "b": first | {"rank": 2}, "flat": flat})
    assert "2 passed, 0 failed" in run(tmp_path, env=env)
    folders = {path.name for path in results.glob("blocks/ext*")}
    assert folders == {"extremes-toy", "extremes-toy-rank=2"}
    stored = cdwsim.load(results, "b", 16)
    assert stored.attrs["rank"] == 2
    assert stored.top[7] == sorted(cdwsim.phases(16, 2013, 7))[-2]
    assert dataset(results, "b").top_mean.long_name == "mean of the phase of that rank, from above"
    assert "The highest phases" in (results / "report.html").read_text()
    assert "of 5 blocks: no faults" in running.cdwsim(tmp_path, "verify", env=env)

    said = running.cdwsim(tmp_path, "plan", "--error=1%", env=env)
    needed = math.ceil(float(stored.top.std(ddof=1) / stored.top.mean() / 0.01) ** 2)
    assert ["b", "16", "top", "200", str(needed)] in [
        line.split()[:5] for line in said.splitlines()
    ]

    before = births(results)
    (site / "extremes/deep").mkdir()
    (site / "extremes/deep/helper.py").write_text("# part of its source\n")
    run(tmp_path, "--", "datasets", env=env)
    remade = {path for path, _ in births(results).items() - before.items()}
    assert remade == {"datasets/a.zarr/zarr.json", "datasets/b.zarr/zarr.json"}

    configure(tmp_path, sweeps={"ranks": first | {"rank": [3, "2.0", 1]}})
    assert "To do: 2 blocks (4 stored)" in run(tmp_path, env=env)
    scan = dataset(results, "ranks")
    assert scan["rank"].values.tolist() == [1, 2, 3]
    assert scan.top_mean.sel(rank=2, L=16) == pytest.approx(stored.top.values.mean())
    assert (
        cdwsim.load(results, "ranks", 16, rank=3).top[7] == sorted(cdwsim.phases(16, 2013, 7))[-3]
    )
    assert (results / "figures/ranks/top-rank=3.png").exists()

    configure(tmp_path, sweeps={"flat": flat | {"rank": 2}})
    assert "rank: has no effect on the toy model's flat" in run(tmp_path, env=env, status=1)
