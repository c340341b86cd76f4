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
from statistics import fmean
from typing import IO, Any, NamedTuple

import xarray as xr

from cdwsim.errors import RunError, StoreError
from cdwsim.figures.catalog import figures_for
from cdwsim.figures.render import render
from cdwsim.pipeline.plan import FORMATS, Plan, series_of
from cdwsim.pipeline.trials import outputs_in
from cdwsim.protocols.declarations import PARTIAL, Trial
from cdwsim.protocols.protocol import Protocol
from cdwsim.report.checks import write_checks
from cdwsim.report.page import report_page
from cdwsim.store import seal, stores, summing
from cdwsim.store.blocks import Block, unbroken_count
from cdwsim.store.files import IN_TRANSIT, move, remove
from cdwsim.store.folder import CHECKS, REPORT, cannot_write, dataset_path
from cdwsim.store.ownership import checksum_of
from cdwsim.sweeps.reduction import checks_of, dataset_of, gathered
from cdwsim.sweeps.scan import Scan

FOLDER = "preview"
_LEDGER = ".written-by-cdwsim"  # the checksum of each output, which proves it to be ours
_EDITED = "the config, or a function that it names, has been edited since the last run began"


class _Part(NamedTuple):
    """This is as much of a sweep as can be shown."""

    scan: Scan  # with only the points and the counts that are shown
    blocks: list[dict[int, list[Block]]]  # of each of those points


def _usable(plan: Plan, blocks: dict[int, list[Block]], wanted: dict[int, int]) -> dict[int, int]:
    """Count a point's realizations at each L, up to the first gap.

    Those beyond it may be done only because they were quick, and would bias the means.
    """
    stored = {L: [b.span for b in blocks[L] if b.path in plan.stored] for L in wanted}
    return {L: unbroken_count(stored[L], n) for L, n in wanted.items()}


def _part_of(plan: Plan, name: str) -> _Part | None:
    """Return the sizes that all of a scan's points have begun, with the least count of each.

    If there is no such size, the scanned value that lacks the most is left out, and so on.
    """
    scan, blocks = plan.sweeps[name], plan.blocks[name]
    usable = [_usable(plan, by_size, scan.realizations) for by_size in blocks]
    axes, places, shown = dict(scan.axes), scan.coordinates(), list(range(len(blocks)))

    def share_lacking(choice: tuple[str, Any]) -> float:
        dim, value = choice
        return fmean(not n for k in shown if places[k][dim] == value for n in usable[k].values())

    while True:
        counts = {L: n for L in scan.realizations if (n := min(usable[k][L] for k in shown))}
        if counts:
            points = [scan.points[k].model_copy(update={"realizations": counts}) for k in shown]
            return _Part(replace(scan, axes=axes, points=points), [blocks[k] for k in shown])
        choices = [(dim, value) for dim in axes if len(axes[dim]) > 1 for value in axes[dim]]
        if not choices:
            return None
        dim, value = max(choices, key=share_lacking)
        axes[dim] = [other for other in axes[dim] if other != value]
        shown = [k for k in shown if places[k][dim] != value]


def _was_edited(plan: Plan, name: str) -> bool:
    """Tell whether the last run meant other blocks by this sweep than the config does now."""
    with suppress(StoreError):
        then, now = plan.results.read_manifest().get(name), plan.manifest()[name]
        return then not in (None, json.loads(json.dumps(now)))
    return False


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


def _so_far(plan: Plan, name: str, part: _Part) -> tuple[Scan, xr.Dataset]:
    whole, first = plan.sweeps[name], min(part.scan.realizations)
    trials = [_trial_from(by_size[first][0], plan.results.root) for by_size in part.blocks]
    scan = part.scan.with_trials(trials)
    share = f"{sum(scan.realizations.values()):,} of {sum(whole.realizations.values()):,}"
    share += " realizations"
    if len(scan.points) < len(whole.points):
        share += f", at {len(scan.points)} of {len(whole.points)} points of the scan"
    datasets = [_point(*pair, plan) for pair in zip(scan.points, part.blocks, strict=True)]
    return scan, gathered([data.assign_attrs({PARTIAL: share}) for data in datasets], scan)


def _write(plan: Plan, parts: dict[str, _Part], draft: Path) -> list[str]:
    """Write everything into this folder. Returns the paths."""
    config, scans, datasets = plan.config, {}, {}
    (draft / "datasets").mkdir()
    for name, part in parts.items():
        scans[name], datasets[name] = _so_far(plan, name, part)
        stores.write(datasets[name], draft / dataset_path(name))
    figures, paths = figures_for(scans, illustrations=False), [*map(dataset_path, parts)]
    for path, (figure, names) in figures.items():
        files = [f"figures/{path}.{suffix}" for suffix in FORMATS]
        (draft / files[0]).parent.mkdir(parents=True, exist_ok=True)
        data = [datasets[name] for name in names]
        render(figure, data, config.seed, config.figures.dpi, [draft / file for file in files])
        paths += files
    write_checks({name: checks_of(data) for name, data in datasets.items()}, draft / CHECKS)
    warnings = plan.stale_code()
    for name in plan.sweeps:
        share = datasets[name].attrs[PARTIAL] if name in parts else "no realization yet"
        if name not in parts and _was_edited(plan, name):
            share += f". Note that {_EDITED}"
        warnings.setdefault(name, []).insert(0, f"this is a partial result, with {share}")
    declared = {path: figure for path, (figure, _) in figures.items()}
    page = report_page(draft, config.settings(), declared, datasets, warnings)
    (draft / REPORT).write_text(page, encoding="utf-8")
    return [*paths, CHECKS, REPORT]


def _replace(folder: Path, draft: Path, paths: list[str], ledger: IO[str]) -> None:
    """Put the new outputs in the place of the last preview's, and of nothing else."""
    ledger.seek(0)
    noted = set(ledger.read().splitlines())
    earlier = set()
    for line in noted:
        with suppress(ValueError, LookupError, TypeError):  # a damaged line proves nothing
            earlier.add(str(json.loads(line)[0]))
    ours = {p for p in earlier if json.dumps([p, checksum_of(folder / p)]) in noted}
    ours = {p for p in ours if (folder / p).is_file() or seal.is_untouched(folder / p)}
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
    parts = {name: part for name in plan.sweeps if (part := _part_of(plan, name))}
    if not parts:
        cause = "no size has its first block"
        if any(_was_edited(plan, name) for name in plan.sweeps):
            cause = f"{_EDITED}. Undo the edit to see that run's blocks"
        raise RunError(f"there is nothing to preview yet: {cause}")
    folder = plan.results.root / FOLDER
    try:
        folder.mkdir(exist_ok=True)
        ledger = (folder / _LEDGER).open("a+", errors="replace")
    except OSError as error:
        raise RunError(cannot_write(folder, error)) from None
    with ledger:
        with suppress(OSError):  # a file system with no locks
            fcntl.flock(ledger, fcntl.LOCK_EX)  # wait for another preview
        for leftover in folder.glob(f"{IN_TRANSIT}*"):
            remove(leftover)
        with tempfile.TemporaryDirectory(prefix=IN_TRANSIT, dir=folder) as draft:
            try:
                paths = _write(plan, parts, Path(draft))
            except seal.DamagedStore as error:
                raise StoreError(f"{error}. The next run sets it aside and recomputes it") from None
            _replace(folder, Path(draft), paths, ledger)
    return f"A partial report is in {plan.config.results / FOLDER / REPORT}."
