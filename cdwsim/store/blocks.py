"""Blocks, their paths, and which of them a sweep needs.

A path holds all that determines the block, and nothing else: not the sweep's name, nor its length.

    blocks/<physics><edition>/engine<version>/seed<seed>/L<L>/<first>-<last>.zarr

Only a user's function can have an edition: see `editions.py`.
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
    return [span for span in map(span_of, names) if span]


def series_folder(sweep: Protocol, seed: int, L: int, edition: str | None = None) -> str:
    """Return where the blocks of one (physics, seed, L) are, by default in the current edition."""
    if edition is None:
        edition = sweep.trial_result.editions.get(L, "")
    physics, engine = sweep.folder().split("/")
    return f"blocks/{physics}{edition}/{engine}/seed{seed}/L{L}"


@dataclass(frozen=True)
class Block:
    path: str  # below the results folder
    physics: Protocol = field(compare=False)
    seed: int
    L: int
    span: range
    # Segments that lie wholly within it, to be summed while it is still in memory:
    to_sum: tuple["Summation", ...] = field(default=(), compare=False)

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
        axes_of = self.physics.trial_result.outputs  # of each result of a user's function
        if axes_of:  # `realization` and each further axis have a coordinate too
            return 3 + 4.4 * (1 + len(axes_of) + sum(axes_of.values()))
        return 3 + 4.4 * self.physics.n_arrays


Segment = list[tuple[range, Block]]  # realizations that are summed at once, and where they are


def span_of_segment(segment: Segment) -> range:
    (first, _), (last, _) = segment[0], segment[-1]
    return range(first.start, last.stop)


def pieces(spans: Iterable[range], wanted: range) -> Iterator[tuple[range, range | None]]:
    """Cut `wanted` into parts, each with a span that holds it, or with None where there is none."""
    waiting = sorted(spans, key=lambda span: (span.start, span.stop), reverse=True)
    position = wanted.start
    while position < wanted.stop:
        best = range(position)  # of the spans that have begun, the one that reaches farthest
        while waiting and waiting[-1].start <= position:
            best = max(best, waiting.pop(), key=lambda span: span.stop)
        if best.stop > position:
            holder, stop = best, best.stop
        else:  # a gap, up to the next span
            holder, stop = None, waiting[-1].start if waiting else wanted.stop
        stop = min(stop, wanted.stop)
        yield range(position, stop), holder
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


class Summation(NamedTuple):
    """The segments of one sweep and L that are to be summed, and the folder for their sums."""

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
        """Tell whether each segment's sums are kept. A short one's are as large as its blocks."""
        return not self.read_only and segment_length(self.sweep, self.L) >= 1024

    def file_of(self, segment: Segment) -> str:
        return f"{self.folder}/{span_of_segment(segment).start:09d}.sums"

    def after(self, count: int) -> list[Segment]:
        """Return the segments that lie beyond so many realizations."""
        return [segment for segment in self.segments if span_of_segment(segment).start >= count]
