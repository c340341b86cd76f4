"""What the workers do. Whatever a task writes goes to scratch first, under a name of its own."""

import errno
import functools
import os
import pickle
from pathlib import Path
from typing import Any

import xarray as xr

from cdwsim.analysis import moments
from cdwsim.cluster.remote import Site
from cdwsim.protocols.declarations import IMPORTS, Figure
from cdwsim.protocols.protocol import Protocol
from cdwsim.protocols.reduction import checks_of, dataset_of, gathered
from cdwsim.protocols.scan import Scan
from cdwsim.protocols.simulation import block_to_store, joined, require_alike
from cdwsim.report.checks import write_checks
from cdwsim.report.page import report_page
from cdwsim.store import stores
from cdwsim.store.blocks import Block, Segment
from cdwsim.store.files import appears, look_again, move, remove
from cdwsim.store.folder import CHECKS, Results, dataset_path
from cdwsim.store.seal import DamagedStore

# An L, with the first of some realizations and their sums pickled. The head passes it on unopened.
Tally = tuple[int, bytes]


def block(site: Site, wanted: Block) -> None:
    """Simulate a block and move it into place, where it outlives whatever happens to the run."""
    data = block_to_store(wanted.physics, wanted.L, wanted.seed, wanted.span, site.scratch)
    draft, target = site.draft("zarr"), site.root / wanted.path
    try:
        stores.write(data.assign_attrs(block=wanted.path), draft)
        if not target.parent.exists():
            look_again(target.parent)  # another node may have made it
        move(draft, target)
    except OSError as error:
        if error.errno not in (errno.EEXIST, errno.ENOTEMPTY):  # else an earlier task got there
            raise
    finally:
        remove(draft)


def tally(site: Site, sweep: Protocol, segments: list[Segment]) -> tuple[list[Tally], list[str]]:
    """The sums over each segment, and what was wrong with any block that had to be made again."""
    faults = []

    @functools.lru_cache(maxsize=1)
    def read(holder: Block) -> xr.Dataset:
        try:
            appears(site.root / holder.path)
            return stores.read(site.root / holder.path, sweep.unreduced)
        except DamagedStore as error:
            faults.append(str(error))
            Results(site.root).set_aside(holder.path)
            block(site, holder)
            return stores.read(site.root / holder.path, sweep.unreduced)

    def sums(segment: Segment) -> Tally:
        L = segment[0][1].L
        parts = [read(holder).sel(realization=slice(at[0], at[-1])) for at, holder in segment]
        model = max(parts, key=lambda part: IMPORTS in part.attrs)  # the first that may have labels
        for part in parts:
            require_alike(model, part)
        first = model.isel(realization=[0])
        return L, pickle.dumps((first, sweep.code.tally(joined(parts), sweep, L)))

    return [sums(segment) for segment in segments], faults


def add_up(site: Site, tallies: list[Tally]) -> list[Tally]:
    """Add the sums of each L, in order."""
    totals: dict[int, tuple[xr.Dataset, xr.Dataset]] = {}
    for L, pickled in tallies:
        first, sums = pickle.loads(pickled)
        if L in totals:
            require_alike(totals[L][0], first)
            first = max(totals[L][0], first, key=lambda part: IMPORTS in part.attrs)
            sums = moments.add(totals[L][1], sums)
        totals[L] = first, sums
    return [(L, pickle.dumps(total)) for L, total in totals.items()]


def summary(site: Site, sweep: Protocol, seed: int, tallies: list[Tally]) -> bytes:
    totals = {L: pickle.loads(total)[1] for L, total in add_up(site, tallies)}
    return pickle.dumps(dataset_of(totals, sweep, seed))


def dataset(site: Site, scan: Scan, summaries: list[bytes]) -> list[Path]:
    draft = site.draft("zarr")
    stores.write(gathered(list(map(pickle.loads, summaries)), scan), draft, site.root / "datasets")
    return [draft]


def _latest(path: Path) -> Path:
    """The path of a step's output, once this node sees it, and not a version that it replaced."""
    look_again(path)
    appears(path)
    return path


def _datasets(site: Site, sweeps: list[str]) -> dict[str, xr.Dataset]:
    return {name: stores.read(_latest(site.root / dataset_path(name))) for name in sweeps}


def figure(
    site: Site, declared: Figure, sweeps: list[str], seed: int, dpi: int, formats: list[str]
) -> list[Path]:
    os.environ.pop("MPLBACKEND", None)  # we use none, and Jupyter's may not be installed here
    from cdwsim.figures.render import render  # a worker that only simulates needs no matplotlib

    drafts = [site.draft(suffix) for suffix in formats]
    render(declared, list(_datasets(site, sweeps).values()), seed, dpi, drafts)
    return drafts


def checks(site: Site, sweeps: list[str]) -> list[Path]:
    draft = site.draft("csv")
    write_checks({name: checks_of(data) for name, data in _datasets(site, sweeps).items()}, draft)
    return [draft]


def report(
    site: Site, settings: dict[str, Any], figures: dict[str, Any], warnings: dict[str, list[str]]
) -> list[Path]:
    draft = site.draft("html")
    for part in (CHECKS, *(f"figures/{path}.{end}" for path in figures for end in ("png", "csv"))):
        _latest(site.root / part)
    datasets = _datasets(site, list(settings["sweeps"]))
    page = report_page(site.root, settings, figures, datasets, warnings)
    draft.write_text(page, encoding="utf-8")
    return [draft]
