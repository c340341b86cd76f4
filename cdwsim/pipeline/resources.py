"""The time, memory and disk that a plan needs."""

import shutil
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

from cdwsim.config.queue_kinds import QUEUE_KINDS
from cdwsim.console import aligned, size_text, time_text
from cdwsim.errors import RunError
from cdwsim.pipeline.clean import disk_used, unused_blocks
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.trials import current_D
from cdwsim.protocols.declarations import NOMINAL_D
from cdwsim.protocols.protocol import Protocol
from cdwsim.store.blocks import Block
from cdwsim.store.files import nearest_existing
from cdwsim.store.steps import Step
from cdwsim.sweeps.scan import label_of
from cdwsim.sweeps.segments import block_length, segment_length

_START_SECONDS = 3  # Snakemake, the workers and their imports
_IDLE_WORKER_BYTES = 300e6
_STEP_BYTES = 400e3
_DATASET_FILES, _STEP_FILES = 130, 6
_MANY_FILES = 10**5
_MOST_CAUSES = 5
_NOTES_A_BLOCK = 2  # its sums, and what Snakemake notes of its job
_BLOCK_SECONDS = 0.08  # to schedule, write and read a block, whatever it holds


def core_seconds(blocks: Iterable[Block]) -> float:
    return sum(block.seconds + _BLOCK_SECONDS for block in blocks)


def work_seconds(blocks: Iterable[Block], steps: Iterable[Step]) -> float:
    """Estimate the time on one core of the nominal pace."""
    return core_seconds(blocks) + sum(step.seconds for step in steps)


def _pace() -> float:
    return current_D() / NOMINAL_D


def wall_seconds(plan: Plan, blocks: Collection[Block], steps: Collection[Step]) -> float:
    longest = max((block.seconds for block in blocks), default=0)
    shared = work_seconds(blocks, steps) / plan.config.cluster.most_workers
    return _pace() * (_START_SECONDS + max(shared, longest))


def disk_needed(blocks: Iterable[Block], steps: Collection[Step]) -> float:
    return sum(block.stored_bytes for block in blocks) + _STEP_BYTES * len(steps)


def files_needed(blocks: Iterable[Block], steps: Iterable[Step]) -> float:
    later = (_DATASET_FILES if s.name.startswith("datasets/") else _STEP_FILES for s in steps)
    return sum(block.stored_files + _NOTES_A_BLOCK for block in blocks) + sum(later)


def _files_line(count: float) -> str:
    rounded = float(f"{count:.2g}")
    line = f"Files:  about {rounded:,.0f} more, counting folders"
    if count > _MANY_FILES:
        line += ". A quota often allows a million, and a larger block_size makes fewer"
    return line


def _blocks_disk(plan: Plan) -> Path:
    """Return a folder on the disk that the new blocks go to, which a link may make another."""
    return nearest_existing(plan.results.root / next(iter(plan.missing), ""))


def disk_free(plan: Plan) -> int:
    return shutil.disk_usage(_blocks_disk(plan)).free


def _require_memory(plan: Plan) -> None:
    from dask.utils import parse_bytes

    cluster = plan.config.cluster
    each = _worker_bytes(plan)
    directed = QUEUE_KINDS[cluster.kind].memory_among(cluster.job_extra_directives, cluster.cores)
    memory = directed or parse_bytes(cluster.job_memory)
    if each * cluster.cores > memory:
        key = "the memory in cluster.job_extra_directives" if directed else "cluster.memory"
        cure = f"Raise {key}, or lower cluster.cores" if cluster.cores > 1 else f"Raise {key}"
        raise RunError(
            f"a job has {size_text(memory)} of memory, but needs about "
            f"{size_text(each * cluster.cores)}: {size_text(each)} for each of its workers. {cure}"
        )


def require_resources(plan: Plan) -> None:
    """Refuse a plan that the disk or a job's memory cannot hold, or whose blocks last too long."""
    needed, free = disk_needed(plan.missing.values(), plan.steps_to_do()), disk_free(plan)
    if needed > free:
        raise RunError(
            f"this run needs about {size_text(needed)} in {_blocks_disk(plan)}, and only "
            f"{size_text(free)} is free. Free some space, or point `results` elsewhere"
        )
    lifetime = plan.config.cluster.longest_task
    longest = max(plan.missing.values(), key=lambda block: block.seconds, default=None)
    if longest and longest.seconds > lifetime:
        n, cure = len(longest.span), "Raise cluster.walltime"
        what = f"a block of {n} realizations" if n > 1 else "one realization"
        if longest.seconds / n <= lifetime:
            cure += ", or lower block_size"
        raise RunError(
            f"{what} at L = {longest.L} takes about {time_text(longest.seconds)}, but a worker "
            f"has only {time_text(lifetime)} of its job's walltime. {cure}"
        )
    if plan.config.cluster.is_queue and plan.has_heavy_work():
        _require_memory(plan)


def _working_bytes(sweep: Protocol, L: int) -> float:
    """Estimate the memory that it takes to simulate and sum one size."""
    costs = sweep.costs(L)
    host = _IDLE_WORKER_BYTES if sweep.functions() else 0  # the process in which those run
    at_once = max(block_length(sweep, L), segment_length(sweep, L))
    return costs.kernel + host + 3 * costs.row * min(sweep.realizations[L], at_once)


def _worker_bytes(plan: Plan) -> float:
    points = [sweep for scan in plan.sweeps.values() for sweep in scan.points]
    busiest = max(_working_bytes(sweep, L) for sweep in points for L in sweep.realizations)
    return _IDLE_WORKER_BYTES + busiest


def point_name(sweep: str, at: dict[str, Any]) -> str:
    return f"{sweep} ({label_of(at)})" if at else sweep


def _rows(plan: Plan) -> Iterator[list[str]]:
    yield ["sweep", "L", "realizations", "blocks done", "to do", "core time", "disk"]
    for name, scan in plan.sweeps.items():
        for at, by_size in zip(scan.coordinates(), plan.blocks[name], strict=True):
            for L, blocks in by_size.items():
                todo = [block for block in blocks if block.path in plan.missing]
                counts = L, scan.realizations[L], len(blocks) - len(todo), len(todo)
                costs = time_text(_pace() * core_seconds(todo)), size_text(disk_needed(todo, []))
                yield [point_name(name, at), *map(str, counts), *costs]


def _causes(plan: Plan) -> Iterator[str]:
    """Say why a sweep's stored blocks no longer serve it."""
    for name, scan in plan.sweeps.items():
        of_points = (cause for sweep in scan.points for cause in plan.trials.causes(sweep))
        causes = list(dict.fromkeys(of_points))
        if len(causes) > _MOST_CAUSES:
            causes[_MOST_CAUSES:] = [f"and {len(causes) - _MOST_CAUSES} more"]
        if causes:
            yield f"New blocks for {name}: {'; '.join(causes)}. The old ones are kept."


def _warnings(plan: Plan) -> Iterator[str]:
    for name, scan in plan.sweeps.items():
        for at, sweep in zip(scan.coordinates(), scan.points, strict=True):
            yield from (f"Warning: {point_name(name, at)}: {text}." for text in sweep.warnings())


def forecast(plan: Plan, blocks: Collection[Block], steps: Collection[Step]) -> str:
    """Return what so much of the plan will take, and what may go wrong."""
    cluster = plan.config.cluster
    workers = cluster.most_workers
    on = "1 worker" if workers == 1 else f"{workers} workers"
    if cluster.cores > 1:
        on += f" in jobs of {cluster.cores}"
    disk = f"{size_text(disk_needed(blocks, steps))} more, of {size_text(disk_free(plan))} free"
    wall = time_text(wall_seconds(plan, blocks, steps))
    lines = [
        f"Time:   about {wall} on {on}, at this machine's pace",
        f"Memory: up to about {size_text(_worker_bytes(plan))} a worker",
        _files_line(files_needed(blocks, steps)),
        f"Disk:   about {disk}",
    ]
    if blocks and not plan.stored:
        lines[0] += "; kernels that were never used take up to a minute more to compile"
    return "\n".join([*lines, *_causes(plan), *_warnings(plan)])


def describe(plan: Plan) -> str:
    """Return what `cdwsim plan` prints."""
    blocks, steps = plan.missing.values(), plan.steps_to_do()
    lines = [*aligned(list(_rows(plan))), ""]
    if blocks or steps:
        counts = f"{len(plan.stored)} done, {len(blocks)} to do; then {len(steps)} later steps"
        lines += [f"Blocks: {counts}", forecast(plan, blocks, steps)]
    else:
        lines.append(f"All {len(plan.stored)} blocks are done, and nothing is left to do.")
        lines += _warnings(plan)
    if unused := unused_blocks(plan.results, [plan]):
        size = size_text(sum(map(disk_used, unused)))
        lines.append(f"Unused: {size} in {len(unused)} blocks of other configs; see `cdwsim clean`")
    return "\n".join(lines)
