"""Whole runs on two cores, over the bare work in them."""

import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import yaml

import cdwsim
from benchmarks import blocks
from benchmarks.runs import REPEATS, default_config, folder_with, run
from benchmarks.table import heading, row
from cdwsim.config.bundle import DEFAULT_CONFIG
from cdwsim.config.file import Config
from cdwsim.engine.fixed import Floats
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.resources import wall_seconds
from cdwsim.store.folder import SUMS

L, BLOCK = 131072, 8192
RINGS = 786_432


def _bare_seconds(threads: int, n: int) -> float:
    def block(first: int) -> None:
        cdwsim.simulate("threshold", L, BLOCK, first=first)

    cdwsim.simulate("threshold", L, 1)
    start = time.perf_counter()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(block, range(0, n, BLOCK)))
    return time.perf_counter() - start


def _sweep_seconds(workers: int, n: int) -> float:
    """From the command to its end, with the figures, the checks and the report."""
    sweeps = {"t": {"protocol": "threshold", "realizations": {L: n}}}
    with folder_with({"sweeps": sweeps, "cluster": {"workers": workers}}) as folder:
        return run(folder).seconds


def _ratio(name: str, top: Floats, bottom: Floats, **limits: Any) -> None:
    row(name, top / bottom, notes=f"{median(top):.1f} s over {median(bottom):.1f} s", **limits)


def _long_sweep() -> None:
    _sweep_seconds(2, n=64)  # compiles the kernels
    n = RINGS
    rounds = [
        (
            4 * _bare_seconds(1, n // 4),
            _sweep_seconds(1, n),
            _sweep_seconds(2, 64),
            _bare_seconds(2, n // 2),  # half before and half after, since the machine's pace drifts
            _sweep_seconds(2, n),
            _bare_seconds(2, n // 2),
        )
        for _ in range(REPEATS)
    ]
    bare_one, one, start_up, before, two, after = np.array(rounds).T
    bare_two = before + after
    name = f"{RINGS:,} rings of L = {L} less 64, over the bare kernel"
    _ratio(name, two - start_up, bare_two, must=1.10, aim=1.05)
    _ratio(
        "    two workers over one, each less that run",
        one - start_up,
        two - start_up,
        must=1.85,
        aim=1.95,
        at_least=True,
    )
    _ratio("    two threads over one, of the bare kernel", bare_one, bare_two)


def _reduction_seconds(folder: Path, n: int, keep_sums: bool) -> float:
    """Of a run that finds all its blocks stored, and has only to reduce them."""
    sweeps = {"t": {"protocol": "threshold", "method": "records", "realizations": {2**17: n}}}
    (folder / DEFAULT_CONFIG).write_text(
        yaml.safe_dump({"sweeps": sweeps, "cluster": {"workers": 2}})
    )
    run(folder, "--", "blocks")
    shutil.rmtree(folder / "results/datasets", ignore_errors=True)
    if not keep_sums:
        shutil.rmtree(folder / "results" / SUMS, ignore_errors=True)
    return run(folder, "--", "datasets").seconds


def _reductions(n: int = 2**22) -> None:
    """Records are stored as rings are, and take no time to draw."""
    rounds = []
    for _ in range(REPEATS):
        with folder_with({}) as folder:
            _reduction_seconds(folder, 64, keep_sums=False)  # compiles the kernels
            fixed = _reduction_seconds(folder, 64, keep_sums=False)
            whole = _reduction_seconds(folder, n, keep_sums=False)
            # At the end of a sweep's blocks there are the sums of each, but not yet their total.
            (total,) = (folder / "results" / SUMS).glob("*/*/total.sums")
            total.unlink()
            summed = _reduction_seconds(folder, n, keep_sums=True)
            more = _reduction_seconds(folder, n + n // 100, keep_sums=True)
        rounds.append((summed - fixed, more - fixed, whole - fixed))
    summed, more, whole = np.array(rounds).T
    row("reducing summed blocks, less 64 rings, ms a default block", 1e3 * summed / (n / 2**15))
    name = "reducing 1% more, over reducing all, each less 64 rings"
    _ratio(name, more, whole, must=0.1, aim=0.03)


def _default_run() -> None:
    rounds = []
    for _ in range(REPEATS):
        with folder_with(default_config()) as folder:
            plan = Plan(Config(**default_config(), results=folder / "results"))
            estimate = wall_seconds(plan, plan.missing.values(), plan.steps_to_do())
            first = run(folder, cold=True, with_memory=True)
            disk = sum(path.stat().st_blocks for path in folder.glob("results/**/*")) * 512 / 1e6
            again = median(run(folder).seconds for _ in range(3))
        rounds.append((first.seconds, estimate, first.largest_mb, disk, again))
    seconds, estimate, memory, disk, again = np.array(rounds).T
    row("default run from nothing, compiling included, s", seconds, 150)
    row("    over the estimate of `cdwsim plan`", seconds / estimate, 2)
    row("    its largest process, MB", memory, 1000)
    row("    its results, MB", disk, 500)
    row("a run with nothing to do, s", again, 3, 1.5)


def _beside_a_large_file() -> None:
    """Time runs with nothing to do, of a function that reads a table of 1 byte or of 1 GB."""
    sweep = {"protocol": "measure", "function": "mine.py:f", "realizations": {8: 4}}
    config = {"sweeps": {"t": sweep}, "cluster": {"workers": 1}}
    code = "import numpy as np\ndef f(alpha): return {'y': np.memmap('table', mode='r')[0]}"
    with folder_with(config) as small, folder_with(config) as large:
        for folder, size in (small, 1), (large, 10**9):
            (folder / "mine.py").write_text(code)
            (folder / "table").write_bytes(bytes(size))
            run(folder)
        rounds = [(run(large).seconds, run(small).seconds) for _ in range(7)]
    name = "a run with nothing to do, beside a data file of 1 GB over one of 1 byte"
    _ratio(name, *np.array(rounds).T, must=1.1)


def main() -> None:
    heading("The workflow, on two cores")
    blocks.steps(L)
    _long_sweep()
    _reductions()
    _default_run()
    _beside_a_large_file()
