"""A fine histogram of values whose range is not known in advance, which adds up in any order.

Its cells are the multiples of a power of 2: the least for which `CELLS` of them cover all the
values. Joining two histograms only ever merges whole cells, so the result depends on the values
alone, and not on how they were cut into blocks.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
CELLS = 1024
_LEAST_KEPT = 64


def _level(low: float, high: float, cells: int) -> int:
    """Return the least k for which so many cells of width 2^k cover the range."""
    finest = math.frexp(max(abs(low), abs(high)))[1] - 53  # floats lie no closer than this
    k = (
        max(math.frexp(high / 2 - low / 2)[1] - cells.bit_length(), finest)
        if high > low
        else finest
    )
    while _cell(high, k) - _cell(low, k) >= cells:
        k += 1
    return k


def _cell(value: Any, level: int) -> Any:
    """A negative value stays below cell 0, even if it underflows."""
    cell = np.floor(np.ldexp(value, -level)).astype(np.int64)
    return cell - ((value < 0) & (cell == 0))


def _least_of(values: Floats) -> Floats:
    least = np.unique(values + 0.0)[:_LEAST_KEPT]  # the sum turns −0 into 0
    return np.pad(least, (0, _LEAST_KEPT - least.size), constant_values=np.inf)


class Cells(NamedTuple):
    least: Floats  # the least distinct values, filled up with infinity
    high: float  # the greatest value
    counts: Floats  # from the cell of the least value on

    @staticmethod
    def of(values: Floats) -> "Cells":
        if not values.size:
            return Cells(_least_of(values), -math.inf, np.zeros(CELLS))
        low, high = float(values.min()), float(values.max())
        level = _level(low, high, CELLS)
        cells = _cell(values, level) - _cell(low, level)
        return Cells(_least_of(values), high, np.bincount(cells, minlength=CELLS).astype(float))

    @property
    def low(self) -> float:
        return float(self.least[0])

    def _on(self, low: float, level: int, cells: int) -> Floats:
        """Return the counts in wider cells, from that of `low` on."""
        if not self.counts.any():
            return np.zeros(cells)
        own, (filled,) = _level(self.low, self.high, CELLS), np.nonzero(self.counts)
        wider = (filled + _cell(self.low, own)) >> np.clip(level - own, 0, 63)
        return np.bincount(wider - _cell(low, level), self.counts[filled], cells).astype(float)

    def joined(self, other: "Cells") -> "Cells":
        low, high = min(self.low, other.low), max(self.high, other.high)
        if low > high:
            return self
        level = _level(low, high, CELLS)
        counts = self._on(low, level, CELLS) + other._on(low, level, CELLS)
        return Cells(_least_of(np.r_[self.least, other.least]), high, counts)

    def bins(self, most: int, narrowest: int = -1074) -> tuple[Floats, Floats]:
        """Return the edges and counts of at most so many bins, each at least 2^`narrowest` wide."""
        level = max(_level(self.low, self.high, most), narrowest)
        first, last = _cell(self.low, level), _cell(self.high, level)
        edges = np.ldexp(np.arange(first, last + 2).astype(float), level)
        return edges, self._on(self.low, level, last + 1 - first)
