"""Whole runs on two cores, over the bare work in them."""

import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import numpy as np

import cdwsim
from benchmarks.runs import REPEATS, default_config, folder_with, run
from benchmarks.table import heading, row
from cdwsim.pipeline.config import Config
from cdwsim.pipeline.estimate import measure_D, wall_seconds
from cdwsim.pipeline.plan import Plan

L, N, BLOCK = 131072, 262144, 16384


def _bare_seconds() -> float:
    def block(first: int) -> None:
        cdwsim.simulate("threshold", L, BLOCK, first=first)

    cdwsim.simulate("threshold", L, 1)
    start = time.perf_counter()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(block, range(0, N, BLOCK)))
    return time.perf_counter() - start


def _sweep_seconds(workers: int) -> tuple[float, float]:
    """From the command to the sweep's dataset, and to its end, with figures, checks and report."""
    sweeps = {"t": {"protocol": "threshold", "realizations": {L: N}}}
    config = {"sweeps": sweeps, "cluster": {"workers": workers}}
    with folder_with(config | {"figures": {"illustrations": False}}) as folder:
        timed = run(folder)
        written = (folder / "results/datasets/t.zarr/zarr.json").stat().st_mtime
    return written - timed.began, timed.seconds


def _largest_sweep() -> None:
    rounds = [(_bare_seconds(), *_sweep_seconds(2), *_sweep_seconds(1)) for _ in range(REPEATS)]
    bare, *seconds = np.array(rounds).T
    for k, end in enumerate(("its dataset", "its report")):
        two, one = seconds[k], seconds[k + 2]
        notes = f"{median(two):.1f} s over {median(bare):.1f} s"
        row(
            f"L = 131072 sweep to {end}, over its bare kernel", median(two / bare), 1.35, 1.1, notes
        )
        notes = f"{median(one):.1f} s over {median(two):.1f} s"
        row("    two workers over one", median(one / two), 1.8, 1.95, notes, at_least=True)


def _default_run() -> None:
    rounds = []
    for _ in range(REPEATS):
        with folder_with(default_config()) as folder:
            plan = Plan(Config(**default_config(), results=folder / "results"))
            draw, estimate = 2**35 * measure_D(), wall_seconds(plan)
            first = run(folder, cold=True)
            disk = sum(path.stat().st_blocks for path in folder.glob("results/**/*")) * 512 / 1e6
            again = median(run(folder).seconds for _ in range(3))
        rounds.append((first.seconds, draw, estimate, first.largest_mb, disk, again))
    seconds, draw, estimate, memory, disk, again = np.median(rounds, axis=0)
    notes = f"{seconds:.0f} s, compiling included, over {draw:.0f} s"
    row("default run from nothing, over NumPy drawing 2^35 phases", seconds / draw, 2, 1, notes)
    row("    over the estimate of `cdwsim plan`", seconds / estimate, 2)
    row("    its largest process, MB", memory, 1000)
    row("    its results, MB", disk, 500)
    row("a run with nothing to do, s", again, 3, 1.5)


def main() -> None:
    heading("The workflow, on two cores")
    _largest_sweep()
    _default_run()
