"""The one way from realizations to the totals of a size: sum each segment, and add those in order.

Nothing else decides how the sums are rounded. So they have the same bits whether the realizations
were still in memory or came from blocks, and whether a segment was summed now or long ago.
"""

import functools
import hashlib
from collections.abc import Iterable
from typing import NamedTuple

import xarray as xr

from cdwsim.analysis import moments
from cdwsim.protocols.protocol import Protocol
from cdwsim.sweeps.joining import example_of, joined, padded


class Sums(NamedTuple):
    """These are the sums over consecutive realizations of one size."""

    origin: str  # a digest of the stored blocks that held them, if any did
    stop: int  # one more than the last realization
    example: xr.Dataset  # one of the realizations, which all others must resemble
    totals: xr.Dataset


def summed(sweep: Protocol, L: int, parts: list[xr.Dataset], origin: str = "") -> Sums:
    """Sum one segment, whose realizations may come in several parts."""
    example = example_of([padded(part.isel(realization=[0]), sweep.ragged, 1) for part in parts])
    totals = sweep.code.tally(joined(parts, sweep.ragged), sweep, L)
    return Sums(origin, int(parts[-1].realization[-1]) + 1, example, totals)


def origin_of_both(first: str, second: str) -> str:
    return hashlib.sha256(f"{first}\n{second}".encode()).hexdigest()


def _added(first: Sums, second: Sums) -> Sums:
    example = example_of([first.example, second.example])
    totals = moments.add(first.totals, second.totals)
    return Sums(origin_of_both(first.origin, second.origin), second.stop, example, totals)


def fold(sums: Iterable[Sums]) -> Sums:
    return functools.reduce(_added, sums)
