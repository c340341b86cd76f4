"""Whole runs on two cores, over the bare work in them."""

import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from typing import Any

import numpy as np

import cdwsim
from benchmarks.runs import REPEATS, default_config, folder_with, run
from benchmarks.table import heading, row
from cdwsim.config.file import Config
from cdwsim.engine.fixed import Floats
from cdwsim.pipeline.estimate import wall_seconds
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.trials import measure_D

L, N, BLOCK = 131072, 262144, 16384
SWEEP_ROUNDS = 5


def _bare_seconds(threads: int) -> float:
    def block(first: int) -> None:
        cdwsim.simulate("threshold", L, BLOCK, first=first)

    cdwsim.simulate("threshold", L, 1)
    start = time.perf_counter()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(block, range(0, N, BLOCK)))
    return time.perf_counter() - start


def _sweep_seconds(workers: int, n: int = N) -> float:
    """From the command to its end, with seven figures, the checks and the report."""
    sweeps = {"t": {"protocol": "threshold", "realizations": {L: n}}}
    with folder_with({"sweeps": sweeps, "cluster": {"workers": workers}}) as folder:
        return run(folder).seconds


def _ratio(name: str, top: Floats, bottom: Floats, **limits: Any) -> None:
    ratios = top / bottom
    notes = (
        f"{median(top):.1f} s over {median(bottom):.1f} s; {min(ratios):.2f} to {max(ratios):.2f}"
    )
    row(name, median(ratios), notes=notes, **limits)


def _largest_sweep() -> None:
    _sweep_seconds(2, n=64)  # compiles the kernels
    rounds = [
        (_bare_seconds(2), _sweep_seconds(2), _sweep_seconds(1), _bare_seconds(1))
        for _ in range(SWEEP_ROUNDS)
    ]
    bare_two, two, one, bare_one = np.array(rounds).T
    _ratio(
        "L = 131072 sweep through the workflow, over its bare kernel",
        two,
        bare_two,
        must=1.35,
        aim=1.1,
    )
    _ratio("    two workers over one", one, two, must=1.8, aim=1.95, at_least=True)
    _ratio("    two threads over one, of the bare kernel", bare_one, bare_two)


def _default_run() -> None:
    rounds = []
    for _ in range(REPEATS):
        with folder_with(default_config()) as folder:
            plan = Plan(Config(**default_config(), results=folder / "results"))
            draw, estimate = (
                2**35 * measure_D(),
                wall_seconds(plan, plan.missing.values(), plan.steps_to_do()),
            )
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
