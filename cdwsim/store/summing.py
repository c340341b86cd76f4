"""From blocks to the totals of one size, through whatever sums are kept.

Segments are added strictly in order, so the bits are the same whichever of them were kept.
"""

import functools
from collections.abc import Callable, Iterable
from pathlib import Path

import xarray as xr

from cdwsim.analysis import moments
from cdwsim.protocols.declarations import IMPORTS
from cdwsim.store import stores, sums
from cdwsim.store.blocks import Block, Segment, Series
from cdwsim.store.seal import DamagedStore
from cdwsim.store.sums import Sums
from cdwsim.sweeps.joining import joined, padded, require_alike

Reader = Callable[[Block], xr.Dataset]


def _example(parts: Iterable[xr.Dataset]) -> xr.Dataset:
    """Return the first of those that may have labels, which the blocks of version 1.1 do not."""
    return max(parts, key=lambda part: IMPORTS in part.attrs)


def summed(root: Path, series: Series, segment: Segment, read: Reader) -> Sums:
    parts = [read(holder).sel(realization=slice(at[0], at[-1])) for at, holder in segment]
    sweep = series.sweep
    firsts = [padded(part.isel(realization=[0]), sweep.ragged, 1) for part in parts]
    example = _example(firsts)
    for first in firsts:
        require_alike(example, first)
    totals = sweep.code.tally(joined(parts, sweep.ragged), sweep, series.L)
    (origin,) = sums.origins(root, [segment])  # only now, since reading may have mended a block
    return Sums(origin, segment[-1][0].stop, example, totals)


def added(first: Sums, second: Sums) -> Sums:
    require_alike(first.example, second.example)
    example = _example([first.example, second.example])
    totals = moments.add(first.totals, second.totals)
    return Sums(sums.origin_of_both(first.origin, second.origin), second.stop, example, totals)


def kept(root: Path, file: str, segments: list[Segment], faults: list[str]) -> Sums | None:
    """Return the sums in this file, if they are of the first few of these segments as
    they are now.
    """
    try:
        found = sums.kept(root / file)
    except DamagedStore as error:
        faults.append(f"{error}. It was made again from the blocks.")
        return None
    if not found or not (covered := [s for s in segments if s[-1][0].stop <= found.stop]):
        return None
    try:
        origin = functools.reduce(sums.origin_of_both, sums.origins(root, covered))
    except DamagedStore:  # which is reported when the block is read
        return None
    return found if origin == found.origin else None


def total_of(root: Path, series: Series) -> Sums:
    """Add up a series in this process, and with nothing written."""

    @functools.lru_cache(maxsize=1)
    def read(holder: Block) -> xr.Dataset:
        return stores.read(root / holder.path, series.sweep.unreduced)

    total = kept(root, series.file_of_total, series.segments, [])
    for segment in series.after(total.stop if total else 0):
        part = kept(root, series.file_of(segment), [segment], [])
        part = part or summed(root, series, segment, read)
        total = added(total, part) if total else part
    assert total
    return total
