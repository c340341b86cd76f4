"""Sums are made as the blocks arrive. They change no bit, and are never trusted wrongly."""

import shutil

import pytest
import running
import xarray as xr
from in_process import run_here
from reduced import reduced
from running import DATA_ONLY, blocks, configure, dataset, run

from cdwsim.store import stores, sums
from cdwsim.store.folder import Results
from cdwsim.sweeps.folding import Sums

SEGMENT = 2**13  # of the flat protocol
N = 3 * SEGMENT + 100


def files_of(results):
    return sorted(results.glob("state/sums/*/*/*.sums"))


def test_sums_come_back_as_they_were_and_any_damage_is_found(tmp_path):
    totals = xr.Dataset(
        {"a": ("i", [1.5, 2]), "n": 3}, {"i": [0, 1], "t": ("i", ["é", ""], {"k": 1})}
    )
    totals["t"] = totals.t.astype(object)
    file = tmp_path / "a.sums"
    sums.keep(Sums("origin", 7, totals.assign_attrs(L=8), totals), file)
    back = sums.read(file)
    assert back[:2] == ("origin", 7)
    xr.testing.assert_identical(back.example, totals.assign_attrs(L=8))
    assert {k: v.dtype for k, v in back.totals.variables.items()} == {
        k: v.dtype for k, v in totals.variables.items()
    }
    whole = file.read_bytes()
    for damaged in (b"", whole[:-1], whole[:-1] + b"?", b"0" * 64 + whole[64:]):
        file.write_bytes(damaged)
        faults = []
        assert sums.kept(tmp_path, file.name, [], faults) is None
        assert "a.sums is damaged" in faults[0]
    assert sums.read(tmp_path / "absent.sums") is None


@pytest.fixture(scope="module")
def finished(shared_run):
    """Each block holds one segment, and cuts two."""
    return shared_run("sums", {8: N}, sweep={"block_size": 12000}, flags=DATA_ONLY)


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def expected(n=N):
    return reduced("flat", {8: n}, 2013)


@pytest.mark.slow
def test_each_segment_is_summed_before_the_last_block_is_done(finished):
    results = finished / "results"
    xr.testing.assert_equal(dataset(results), expected())
    *segments, total = files_of(results)
    assert [int(file.stem) for file in segments] == list(range(0, N, SEGMENT))
    assert sums.read(total).stop == 3 * SEGMENT
    done = max((block / ".snakemake_timestamp").stat().st_mtime for block in blocks(results))
    assert max(file.stat().st_mtime for file in segments) <= done


def make_unreadable(results, block):
    """With its metadata whole, so that only a reading can tell."""
    (block / "Sigma/c/0/0").write_bytes(b"")
    Results(results).vouch_for(block.relative_to(results).as_posix())


@pytest.mark.slow
@pytest.mark.parametrize("n", [N + 50, 5 * SEGMENT, 2 * SEGMENT + 5])
def test_another_count_reads_no_block_of_a_finished_segment(folder, n):
    make_unreadable(folder / "results", blocks(folder / "results")[0])
    configure(folder, {8: n}, sweep={"block_size": 5000})
    assert "damaged" not in run_here(folder, "datasets")
    xr.testing.assert_equal(dataset(folder / "results"), expected(n))


@pytest.mark.slow
def test_damaged_sums_are_named_and_made_again(folder):
    results = folder / "results"
    first, second, *_, total = files_of(results)
    shutil.copy(second, first)
    total.write_bytes(total.read_bytes()[:-9])
    shutil.rmtree(results / "datasets")
    for output in running.cdwsim(folder, "verify", status=1), run(folder, *DATA_ONLY):
        assert all(f"{file.name} is damaged" in output for file in (first, total))
    xr.testing.assert_equal(dataset(results), expected())
    assert "no faults" in running.cdwsim(folder, "verify")


@pytest.mark.slow
def test_sums_follow_their_blocks_and_their_settings(folder):
    results = folder / "results"
    block, before = blocks(results)[0], files_of(results)
    data = stores.read(block)
    shutil.rmtree(block)
    stores.write(data.assign(Sigma=data.Sigma + N), block)
    shutil.rmtree(results / "datasets")
    run_here(folder, "datasets")
    xr.testing.assert_allclose(dataset(results).Sigma_mean, expected().Sigma_mean + 12000)

    for u in ([1], [2]):
        configure(folder, {8: 100}, sweep={"protocol": "threshold", "u": u})
        run_here(folder, "datasets")
        xr.testing.assert_equal(dataset(results), reduced("threshold", {8: 100}, 2013, u=u))
    assert not any(file.exists() for file in before)
