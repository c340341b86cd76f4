"""A histogram of values whose range is not known in advance, which can be added up in any order.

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
_MOST_BINS = 64
_DECADES = 100  # the ratio of the greatest value to the least, from which bins may be logarithmic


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


class Cells(NamedTuple):
    low: float  # the least value, or infinity if there is none
    high: float
    counts: Floats  # from the cell of `low` on

    @staticmethod
    def of(values: Floats) -> "Cells":
        if not values.size:
            return Cells(math.inf, -math.inf, np.zeros(CELLS))
        low, high = float(values.min()), float(values.max())
        level = _level(low, high, CELLS)
        cells = _cell(values, level) - _cell(low, level)
        return Cells(low, high, np.bincount(cells, minlength=CELLS).astype(float))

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
        return Cells(low, high, self._on(low, level, CELLS) + other._on(low, level, CELLS))

    def bins(self, most: int, narrowest: int = -1074) -> tuple[Floats, Floats]:
        """Return the edges and counts of at most so many bins, each at least 2^`narrowest` wide."""
        level = max(_level(self.low, self.high, most), narrowest)
        first, last = _cell(self.low, level), _cell(self.high, level)
        edges = np.ldexp(np.arange(first, last + 2).astype(float), level)
        return edges, self._on(self.low, level, last + 1 - first)


def cells_of(values: Floats) -> list[Cells]:
    """Return the cells of the values, and of the logarithms of those above 0. NaN is no value."""
    return [Cells.of(values[~np.isnan(values)]), Cells.of(np.log2(values[values > 0]))]


def histogram(plain: Cells, logarithms: Cells, are_whole: bool) -> tuple[Floats, Floats]:
    """Return the edges and counts to show.

    Bins are logarithmic if even ones would crowd the values.
    """
    n = plain.counts.sum()
    if not n:
        return np.empty(0), np.empty(0)
    most = int(np.clip(4 * n ** (1 / 3), 8, _MOST_BINS))
    narrowest = 0 if are_whole else -1074
    if plain.low == plain.high and not are_whole:  # one bin, that rounding cannot close
        narrowest = math.frexp(plain.low)[1] - 10
    edges, counts = plain.bins(most, narrowest)
    if 0 < _DECADES * plain.low < plain.high and counts[:2].sum() > n / 2:
        powers, counts = logarithms.bins(most)
        edges = 2**powers
    if are_whole:  # a bin's width then counts the values that it can hold
        edges = np.ceil(edges) - 0.5
        holds_any = np.diff(edges) > 0
        edges, counts = edges[np.r_[True, holds_any]], counts[holds_any]
    return edges, counts
