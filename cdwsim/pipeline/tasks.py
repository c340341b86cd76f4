"""What the workers do. Whatever a task writes goes to scratch first, under a name of its own."""

import contextlib
import errno
import functools
import os
import pickle
import shutil
from pathlib import Path
from typing import Any

import xarray as xr

from cdwsim.cluster.remote import Site
from cdwsim.garbage import seldom_collecting
from cdwsim.protocols.declarations import PARTIAL, Figure
from cdwsim.protocols.protocol import Protocol
from cdwsim.report.checks import write_checks
from cdwsim.report.page import report_page
from cdwsim.store import stores, sums
from cdwsim.store.blocks import Block, Summation
from cdwsim.store.files import appears, look_again, move, remove
from cdwsim.store.folder import CHECKS, Results, dataset_path
from cdwsim.store.ownership import checksum_of
from cdwsim.store.seal import DamagedStore
from cdwsim.sweeps.folding import Sums, fold, summed
from cdwsim.sweeps.reduction import checks_of, dataset_of, gathered
from cdwsim.sweeps.scan import Scan
from cdwsim.sweeps.simulation import block_to_store
from cdwsim.turns import giving_way

# How far some sums reach, and the sums pickled. The head passes them on unopened.
Tally = tuple[int, bytes]
Tallies = tuple[list[Tally], list[str]]  # with what was wrong with anything that was stored


def _packed(found: Sums) -> Tally:
    return found.stop, pickle.dumps(found)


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
        return
    finally:
        remove(draft)
    for summation in wanted.to_sum:
        with contextlib.suppress(Exception):  # the reduction meets the same fault, and reports it
            tally(site, summation, data)


@giving_way(False)  # since it may have set a damaged block aside by then
def tally(site: Site, summation: Summation, fresh: xr.Dataset | None = None) -> Tallies:
    """Sum each of these segments, unless its sums are kept already.

    If the segments lie in one block that is still in memory, `fresh` is that block.
    """
    root, sweep = summation.root, summation.sweep
    faults: list[str] = []

    @functools.lru_cache(maxsize=1)
    def read(holder: Block) -> xr.Dataset:
        if fresh is not None:
            return fresh.drop_vars(sweep.unreduced)
        try:
            appears(root / holder.path)
            return stores.read(root / holder.path, sweep.unreduced)
        except DamagedStore as error:
            if summation.read_only:
                raise
            faults.append(f"{error}. It was set aside in damaged/, and recomputed.")
            Results(root).set_aside(holder.path)
            block(site, holder)
            return stores.read(root / holder.path, sweep.unreduced)

    tallies = []
    for segment in summation.segments:
        found = sums.kept(root, summation.file_of(segment), [segment], faults)
        if not found:
            parts = [read(holder).sel(realization=slice(at[0], at[-1])) for at, holder in segment]
            # The origin is taken only now, since reading may have mended a block.
            found = summed(sweep, summation.L, parts, sums.origin_of(root, [segment]))
            if summation.keeps_segments:
                sums.keep(found, root / summation.file_of(segment))
        tallies.append(_packed(found))
    return tallies, faults


def kept_total(site: Site, summation: Summation) -> Tallies:
    """Return the total of the first segments, if an earlier reduction left one that still holds."""
    faults: list[str] = []
    found = sums.kept(summation.root, summation.file_of_total, summation.segments, faults)
    tallies = [_packed(found)] if found else []
    return tallies, faults


def _total(tallies: list[Tally]) -> Sums:
    return fold(pickle.loads(data) for _, data in tallies)


def add_up(site: Site, tallies: list[Tally], file: Path | None) -> Tally:
    """Add the sums of one L in order, and keep their total if a file is named."""
    total = _total(tallies)
    if file:
        sums.keep(total, file)
    return _packed(total)


def summary(site: Site, sweep: Protocol, seed: int, tallies: dict[int, list[Tally]]) -> bytes:
    totals = {L: _total(own).totals for L, own in tallies.items()}
    return pickle.dumps(dataset_of(totals, sweep, seed))


def dataset(site: Site, scan: Scan, summaries: list[bytes], share: str | None) -> list[Path]:
    """Draft a sweep's dataset. That of a preview says what `share` of its sweep it has."""
    draft = site.draft("zarr")
    mark = {PARTIAL: share} if share else {}
    points = [pickle.loads(data).assign_attrs(mark) for data in summaries]
    stores.write(gathered(points, scan), draft, site.root / "datasets")
    return [draft]


def _latest(path: Path) -> Path:
    """Wait until this node sees a step's output, and not an older one that it replaced."""
    look_again(path)
    appears(path)
    return path


@functools.lru_cache(maxsize=16)
def _dataset_at(store: Path, checksum: str | None) -> xr.Dataset:
    """Keep the last few, since a sweep's figures, the checks and the report all read them."""
    return stores.read(store)


def _datasets(site: Site, sweeps: list[str]) -> dict[str, xr.Dataset]:
    paths = {name: _latest(site.root / dataset_path(name)) for name in sweeps}
    return {name: _dataset_at(at, checksum_of(at)).copy(deep=True) for name, at in paths.items()}


@seldom_collecting()
def figure(
    site: Site, declared: Figure, sweeps: list[str], seed: int, dpi: int, formats: list[str]
) -> list[Path]:
    os.environ.pop("MPLBACKEND", None)  # we use none, and Jupyter's may not be installed here
    from cdwsim.figures.render import render  # a worker that only simulates needs no matplotlib

    drafts = [site.draft(suffix) for suffix in formats]
    render(declared, list(_datasets(site, sweeps).values()), seed, dpi, drafts)
    return drafts


def copies(site: Site, originals: list[str]) -> list[Path]:
    drafts = [site.draft(Path(path).suffix[1:]) for path in originals]
    for path, draft in zip(originals, drafts, strict=True):
        shutil.copyfile(_latest(site.root / path), draft)
    return drafts


def checks(site: Site, sweeps: list[str]) -> list[Path]:
    draft = site.draft("csv")
    write_checks({name: checks_of(data) for name, data in _datasets(site, sweeps).items()}, draft)
    return [draft]


@seldom_collecting()
def report(
    site: Site,
    sweeps: list[str],
    settings: dict[str, Any],
    pictures: dict[str, Any],
    caveats: dict[str, str],
) -> list[Path]:
    draft = site.draft("html")
    of_figures = [f"{path}.{suffix}" for path in pictures for suffix in ("png", "csv")]
    for part in (CHECKS, *of_figures):
        _latest(site.root / part)
    page = report_page(site.root, settings, pictures, _datasets(site, sweeps), caveats)
    draft.write_text(page, encoding="utf-8")
    return [draft]
