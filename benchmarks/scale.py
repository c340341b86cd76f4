"""What grows with a sweep: memory, the head's work for each block, and the cost of a rerun.

It takes about half an hour and 4 GB in the temporary folder. Each long run is made once.
"""

import subprocess
import sys
from pathlib import Path
from statistics import median

import numpy as np
import xarray as xr

from benchmarks.runs import REPEATS, default_config, folder_with, run
from benchmarks.table import heading, row
from cdwsim.store import stores


def _tiny_blocks(count: int) -> dict[str, object]:
    return {"sweeps": {"t": {"protocol": "flat", "realizations": {8: count}, "block_size": 1}}}


def _sleepers(workers: int, blocks: int, seconds: float) -> tuple[float, float]:
    """The workers' share of busy time, and the blocks a second, between warm-up and the tail."""
    command = [sys.executable, "-u", "-m", "benchmarks.sleepers", str(workers), str(seconds)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as sleepers:
        assert sleepers.stdout
        cluster = {"kind": "address", "address": sleepers.stdout.readline().decode().strip()}
        with folder_with(_tiny_blocks(blocks) | {"cluster": cluster}) as folder:
            run(folder, "--", "blocks")
        start, end = np.loadtxt([sleepers.stdout.readline() for _ in range(blocks)]).T
        sleepers.kill()
    low, high = np.sort(start)[[workers, -1]]
    busy = (end.clip(low, high) - start.clip(low, high)).sum() / workers / (high - low)
    return busy, (blocks - workers) / (high - low)


def cluster() -> None:
    row("200 workers with blocks that sleep 10 s: share busy", _sleepers(200, 1000, 10)[0])
    row("blocks a second that the head can hand out", _sleepers(20, 1500, 0.001)[1])


def _dates(folder: Path) -> dict[Path, int]:
    """Return when each block and each later output was written."""
    parts = "blocks/**/*.zarr/zarr.json", "datasets/*/zarr.json", "figures/*/*", "paper/*", "*.*"
    return {file: file.stat().st_mtime_ns for part in parts for file in folder.glob(part)}


def many_blocks(count: int = 5000) -> None:
    """Time a run of tiny blocks, and hold its dataset against that of a single block."""
    tiny = _tiny_blocks(count) | {"cluster": {"workers": 2}}
    whole = {"sweeps": {"t": {"protocol": "flat", "realizations": {8: count}}}}
    with folder_with(tiny) as folder, folder_with(whole) as other:
        row(f"{count:,} tiny blocks from nothing, ms a block", 1e3 * run(folder).seconds / count)
        before = _dates(folder / "results")
        row("    then nothing to do, s", median(run(folder).seconds for _ in range(REPEATS)), 10)
        assert _dates(folder / "results") == before
        assert len(list(folder.glob("results/blocks/**/*.zarr"))) == count
        run(other, "--", "datasets")
        ours, theirs = (stores.read(home / "results/datasets/t.zarr") for home in (folder, other))
        xr.testing.assert_equal(ours, theirs)


def memory() -> None:
    with folder_with(default_config()) as folder:
        run(folder)  # compiles the kernels, which would raise the first peak alone
    runs = []
    for scale in (1, 10):
        with folder_with(default_config(scale)) as folder:
            runs.append(run(folder, with_memory=True))
    for name, field in (("largest process", "largest_mb"), ("all processes", "total_mb")):
        once, tenfold = (getattr(timed, field) for timed in runs)
        notes = f"{tenfold:.0f} MB over {once:.0f} MB"
        row(f"peak memory at 10 times the realizations, {name}", tenfold / once, 1.2, notes=notes)


def main() -> None:
    heading("Scale")
    cluster()
    many_blocks()
    memory()
