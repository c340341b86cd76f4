"""The time, memory and disk that a plan needs."""

import shutil
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from cdwsim.errors import RunError
from cdwsim.pipeline.plan import Plan
from cdwsim.protocols.protocol import NOMINAL_D
from cdwsim.store.blocks import Block
from cdwsim.store.files import nearest_existing

_START_SECONDS = 3  # Snakemake, the workers and their imports
_IDLE_WORKER_BYTES = 300e6
_STEP_BYTES = 400e3
_BLOCK_SECONDS = 0.08  # to schedule, write and read a block, whatever it holds


def measure_D() -> float:
    """The seconds that NumPy takes to draw one number here: the unit of all our costs."""
    import numpy as np  # only `cdwsim plan` needs it, and a run should start quickly

    generator, buffer, times = np.random.default_rng(), np.empty(2**17), []
    for _ in range(201):
        start = time.perf_counter()
        generator.random(out=buffer)
        times.append(time.perf_counter() - start)
    return float(np.median(times)) / buffer.size


def size_text(count: float) -> str:
    for unit, name in ((1e12, "TB"), (1e9, "GB")):
        if count >= unit:
            return f"{count / unit:.1f} {name}"
    return f"{count / 1e6:.{0 if count >= 1e7 else 1}f} MB"


def time_text(seconds: float) -> str:
    for unit, name in ((86400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * unit:
            return f"{seconds / unit:.1f} {name}"
    return f"{seconds:.0f} s"


def core_seconds(blocks: Iterable[Block]) -> float:
    return sum(block.seconds + _BLOCK_SECONDS for block in blocks)


def work_seconds(plan: Plan) -> float:
    """All that is left to do, on one core of the nominal pace."""
    return core_seconds(plan.missing.values()) + sum(step.seconds for step in plan.steps_to_do())


def _pace() -> float:
    return measure_D() / NOMINAL_D


def wall_seconds(plan: Plan) -> float:
    longest = max((block.seconds for block in plan.missing.values()), default=0)
    shared = work_seconds(plan) / plan.config.cluster.workers
    return _pace() * (_START_SECONDS + max(shared, longest))


def disk_needed(plan: Plan) -> float:
    blocks = sum(block.stored_bytes for block in plan.missing.values())
    return blocks + _STEP_BYTES * len(plan.steps_to_do())


def _blocks_disk(plan: Plan) -> Path:
    """A folder on the disk that the new blocks go to, which a link may make another."""
    return nearest_existing(plan.results.root / next(iter(plan.missing), ""))


def disk_free(plan: Plan) -> int:
    return shutil.disk_usage(_blocks_disk(plan)).free


def require_room(plan: Plan) -> None:
    """Refuse a plan that the disk cannot hold, or with a block that no worker lives to finish."""
    if (needed := disk_needed(plan)) > (free := disk_free(plan)):
        raise RunError(
            f"this run needs about {size_text(needed)} in {_blocks_disk(plan)}, and only "
            f"{size_text(free)} is free. Free some space, or point `results` elsewhere"
        )
    lifetime = plan.config.cluster.longest_task
    for block in sorted(plan.missing.values(), key=lambda block: -block.seconds)[:1]:
        if block.seconds > lifetime:
            n, cure = len(block.span), "Raise cluster.walltime"
            what = f"a block of {n} realizations" if n > 1 else "one realization"
            if block.seconds / n <= lifetime:
                cure += ", or lower block_size"
            raise RunError(
                f"{what} at L = {block.L} takes about {time_text(block.seconds)}, but a worker "
                f"has only {time_text(lifetime)} of its job's walltime. {cure}"
            )


def _worker_bytes(plan: Plan) -> float:
    return _IDLE_WORKER_BYTES + max(
        sweep.costs(L).kernel
        + 3 * sweep.costs(L).row * min(n, max(sweep.block_size_at(L), sweep.segment))
        for sweep in plan.config.sweeps.values()
        for L, n in sweep.realizations.items()
    )


def _table(plan: Plan) -> Iterator[str]:
    pace = _pace()
    rows = [["sweep", "L", "realizations", "blocks done", "to do", "core time", "disk"]]
    for name, by_size in plan.blocks.items():
        for L, blocks in by_size.items():
            todo = [block for block in blocks if block.path in plan.missing]
            counts = L, plan.config.sweeps[name].realizations[L], len(blocks) - len(todo), len(todo)
            disk = size_text(sum(block.stored_bytes for block in todo))
            rows.append([name, *map(str, counts), time_text(pace * core_seconds(todo)), disk])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])


def _totals(plan: Plan) -> Iterator[str]:
    blocks, steps, workers = plan.missing.values(), plan.steps_to_do(), plan.config.cluster.workers
    if not blocks and not steps:
        yield f"All {len(plan.stored)} blocks are done, and nothing is left to do."
        return
    wall, plural = wall_seconds(plan), "s" if workers > 1 else ""
    yield f"Blocks: {len(plan.stored)} done, {len(blocks)} to do; then {len(steps)} later steps"
    yield f"Time:   about {time_text(wall)} on {workers} worker{plural}, at this machine's pace"
    yield f"Memory: up to about {size_text(_worker_bytes(plan))} a worker"
    yield f"Disk:   about {size_text(disk_needed(plan))} more, of {size_text(disk_free(plan))} free"


def describe(plan: Plan) -> str:
    """What `cdwsim plan` prints."""
    return "\n".join([*_table(plan), "", *_totals(plan)])
