"""Blocks, their paths, and which of them a sweep needs.

A path holds all that determines the block, and nothing else: not the sweep's name, nor its length.

    blocks/<physics>/engine<version>/seed<seed>/L<L>/<first>-<last>.zarr
"""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from cdwsim.protocols.protocol import Protocol
from cdwsim.sweeps.segments import segment_length

BLOCK_PATH = r"blocks/[^/]+/engine\d+/seed\d+/L\d+/\d{9,}-\d{9,}\.zarr"


def block_name(span: range) -> str:
    return f"{span.start:09d}-{span.stop - 1:09d}.zarr"


def span_of(name: str) -> range:
    """Return the realizations in the block of this name; none if it is no block's name."""
    match = re.fullmatch(r"(\d{9,})-(\d{9,})\.zarr", name)
    return range(int(match[1]), int(match[2]) + 1) if match else range(0)


def stored_spans(folder: Path) -> list[range]:
    names = os.listdir(folder) if folder.is_dir() else []  # noqa: PTH208 (names, not paths)
    return [span for name in names if (span := span_of(name))]


def series_folder(sweep: Protocol, seed: int, L: int) -> str:
    """Return where the blocks of one (physics, seed, L) are, below the results folder."""
    return f"blocks/{sweep.folder()}/seed{seed}/L{L}"


@dataclass(frozen=True)
class Block:
    path: str  # below the results folder
    physics: Protocol = field(compare=False)
    seed: int
    L: int
    span: range
    # Segments that lie wholly within it, to be summed while it is still in memory:
    to_sum: tuple["Series", ...] = field(default=(), compare=False)

    @property
    def seconds(self) -> float:
        return len(self.span) * self.physics.seconds(self.L)

    @property
    def stored_bytes(self) -> float:
        """Estimate its size, with the folders and small files of a store."""
        return len(self.span) * self.physics.costs(self.L).disk + 140_000

    @property
    def stored_files(self) -> float:
        """Estimate its files and folders, which a quota counts alike. An array takes 4 or 5."""
        own = self.physics.trial_result.outputs  # each axis of an array has a coordinate too
        return 3 + 4.4 * (1 + len(own) + sum(own.values()) if own else self.physics.n_arrays)


Segment = list[tuple[range, Block]]  # realizations that are summed at once, and where they are


def pieces(spans: Iterable[range], wanted: range) -> Iterator[tuple[range, range | None]]:
    """Cut `wanted` into parts, each with a span that holds it, or with None where there is none."""
    waiting = sorted(spans, key=lambda span: (span.start, span.stop), reverse=True)
    position = wanted.start
    while position < wanted.stop:
        best = range(position)  # of the spans that have begun, the one that reaches farthest
        while waiting and waiting[-1].start <= position:
            best = max(best, waiting.pop(), key=lambda span: span.stop)
        is_held, next_start = best.stop > position, waiting[-1].start if waiting else wanted.stop
        stop = min(best.stop if is_held else next_start, wanted.stop)
        yield range(position, stop), best if is_held else None
        position = stop


def cover(n: int, block_size: int, stored: Iterable[range]) -> list[range]:
    """Cover realizations 0 … n − 1 with stored spans of any size, and new ones in the gaps."""
    spans = []
    for part, holder in pieces(stored, range(n)):
        if holder:
            spans.append(holder)
        else:
            starts = range(part.start - part.start % block_size, part.stop, block_size)
            spans += [range(max(a, part.start), min(a + block_size, part.stop)) for a in starts]
    return spans


def unbroken_count(spans: Iterable[range], n: int) -> int:
    """Return how many of n realizations these hold, from 0 up to the first gap."""
    return next((part.start for part, holder in pieces(spans, range(n)) if not holder), n)


class Series(NamedTuple):
    """A series has the segments of one sweep and L, and the folder that keeps their sums."""

    sweep: Protocol
    L: int
    root: Path  # the results folder
    folder: str
    segments: list[Segment]
    read_only: bool = False  # if so, no sums are kept and no damaged block is made again

    @property
    def file_of_total(self) -> str:
        return f"{self.folder}/total.sums"

    @property
    def keeps_segments(self) -> bool:
        """The sums over a short segment, being by batch, take about as much room as its blocks."""
        return not self.read_only and segment_length(self.sweep, self.L) >= 1024

    def file_of(self, segment: Segment) -> str:
        return f"{self.folder}/{segment[0][0].start:09d}.sums"

    def after(self, count: int) -> list[Segment]:
        """Return the segments that lie beyond so many realizations."""
        return [segment for segment in self.segments if segment[0][0].start >= count]
