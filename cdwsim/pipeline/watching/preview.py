"""`cdwsim preview`: the datasets, figures and report of the blocks so far.

It only reads what a run has stored, takes none of its locks, and runs none of the user's code.
"""

import fcntl
import json
import os
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO

import xarray as xr

from cdwsim.errors import RunError, StoreError
from cdwsim.figures.catalog import figures_for
from cdwsim.figures.render import render
from cdwsim.pipeline.plan import FORMATS, Plan, series_of
from cdwsim.pipeline.trials import outputs_in
from cdwsim.protocols.declarations import PARTIAL, Trial
from cdwsim.protocols.protocol import Protocol
from cdwsim.protocols.reduction import checks_of, dataset_of, gathered
from cdwsim.protocols.scan import Scan
from cdwsim.report.checks import write_checks
from cdwsim.report.page import report_page
from cdwsim.store import seal, stores, summing
from cdwsim.store.blocks import Block, unbroken_count
from cdwsim.store.files import IN_TRANSIT, move, remove
from cdwsim.store.folder import CHECKS, REPORT, cannot_write, dataset_path
from cdwsim.store.ownership import checksum_of

FOLDER = "preview"
_LEDGER = ".written-by-cdwsim"  # the checksum of each output, which proves it to be ours


def _counts(plan: Plan, name: str) -> dict[int, int]:
    """Count, at each L, the realizations up to the first gap.

    Those beyond may be the quick ones.
    """
    counts = {}
    for L, n in plan.sweeps[name].realizations.items():
        series = (
            [b.span for b in by_size[L] if b.path in plan.stored] for by_size in plan.blocks[name]
        )
        counts[L] = min(unbroken_count(spans, n) for spans in series)
    return {L: n for L, n in counts.items() if n}


def _trial_from(block: Block, root: Path) -> Trial:
    """Return what a trial of a user's function would show, read off a block."""
    is_needed = block.physics.has_users_variables
    return Trial({}, {}, outputs_in(stores.read(root / block.path)) if is_needed else {})


def _point(sweep: Protocol, blocks: dict[int, list[Block]], plan: Plan) -> xr.Dataset:
    root, seed = plan.results.root, plan.config.seed
    totals = {}
    for L in sweep.realizations:
        series = series_of(sweep, seed, blocks[L], root)
        totals[L] = summing.total_of(root, series).totals
    return dataset_of(totals, sweep, seed)


def _so_far(plan: Plan, name: str, counts: dict[int, int]) -> tuple[Scan, xr.Dataset]:
    scan, blocks = plan.sweeps[name], plan.blocks[name]
    trials = [_trial_from(by_size[min(counts)][0], plan.results.root) for by_size in blocks]
    points = [point.model_copy(update={"realizations": counts}) for point in scan.points]
    share = f"{sum(counts.values()):,} of {sum(scan.realizations.values()):,} realizations"
    scan = replace(scan, points=points).with_trials(trials)
    datasets = [_point(*pair, plan) for pair in zip(scan.points, blocks, strict=True)]
    return scan, gathered([data.assign_attrs({PARTIAL: share}) for data in datasets], scan)


def _write(plan: Plan, counts: dict[str, dict[int, int]], draft: Path) -> list[str]:
    """Write everything into this folder. Returns the paths."""
    config, scans, datasets = plan.config, {}, {}
    (draft / "datasets").mkdir()
    for name in counts:
        scans[name], datasets[name] = _so_far(plan, name, counts[name])
        stores.write(datasets[name], draft / dataset_path(name))
    figures, paths = figures_for(scans, illustrations=False), [*map(dataset_path, counts)]
    for path, (figure, names) in figures.items():
        files = [f"figures/{path}.{suffix}" for suffix in FORMATS]
        (draft / files[0]).parent.mkdir(parents=True, exist_ok=True)
        data = [datasets[name] for name in names]
        render(figure, data, config.seed, config.figures.dpi, [draft / file for file in files])
        paths += files
    write_checks({name: checks_of(data) for name, data in datasets.items()}, draft / CHECKS)
    warnings = plan.stale_code()
    for name in plan.sweeps:
        share = datasets[name].attrs[PARTIAL] if name in counts else "no realization yet"
        warnings.setdefault(name, []).insert(0, f"this is a partial result, with {share}")
    declared = {path: figure for path, (figure, _) in figures.items()}
    page = report_page(draft, config.settings(), declared, datasets, warnings)
    (draft / REPORT).write_text(page, encoding="utf-8")
    return [*paths, CHECKS, REPORT]


def _replace(folder: Path, draft: Path, paths: list[str], ledger: IO[str]) -> None:
    """Put the new outputs in the place of the last preview's, and of nothing else."""
    ledger.seek(0)
    noted = set(ledger.read().splitlines())
    earlier = {json.loads(line)[0] for line in noted}
    ours = {p for p in earlier if json.dumps([p, checksum_of(folder / p)]) in noted}
    if foreign := [p for p in paths if p not in ours and os.path.lexists(folder / p)]:
        cause = "is in the way, and is not as a preview wrote it"
        raise RunError(f"{folder / foreign[0]} {cause}. Move it away, or delete it")
    for path in ours:
        remove(folder / path)
    ledger.truncate(0)
    print(
        *(json.dumps([p, checksum_of(draft / p)]) for p in paths), sep="\n", file=ledger, flush=True
    )
    for path in paths:
        move(draft / path, folder / path)


def preview(plan: Plan) -> str:
    """Write it, and return what to tell the user."""
    counts = {name: found for name in plan.sweeps if (found := _counts(plan, name))}
    if not counts:
        raise RunError("there is nothing to preview yet: no size has its first block")
    folder = plan.results.root / FOLDER
    try:
        folder.mkdir(exist_ok=True)
        ledger = (folder / _LEDGER).open("a+")
    except OSError as error:
        raise RunError(cannot_write(folder, error.strerror)) from None
    with ledger:
        with suppress(OSError):  # a file system with no locks
            fcntl.flock(ledger, fcntl.LOCK_EX)  # wait for another preview
        for leftover in folder.glob(f"{IN_TRANSIT}*"):
            remove(leftover)
        with tempfile.TemporaryDirectory(prefix=IN_TRANSIT, dir=folder) as draft:
            try:
                paths = _write(plan, counts, Path(draft))
            except seal.DamagedStore as error:
                raise StoreError(f"{error}. The next run sets it aside and recomputes it") from None
            _replace(folder, Path(draft), paths, ledger)
    return f"A partial report is in {plan.config.results / FOLDER / REPORT}."
