"""The bins in which to show values of an unknown kind, chosen from their `Cells`.

Bins are even, or logarithmic on either side of 0. If the values are multiples of some step, every
edge lies half-way between two multiples, so that a bin's width counts the values that it can hold.
"""

import math
from typing import NamedTuple

import numpy as np

from cdwsim.analysis.cells import CELLS, Cells, Floats

_MOST_BINS = 64
_DECADES = 100  # the ratio of the greatest size to the least, from which bins may be logarithmic
_MOST_ROUNDING = 0.01  # of a step, by which a value may miss its multiple
_FEWEST_INNERMOST = 20  # values in the bin next to 0, where there are bins on both sides
_MOST_SPELLINGS = 16  # different floats, on average, that rounding makes of one value
_MOST_STEPS = 16  # in the least gap between two values


class _Bins(NamedTuple):
    """These are the edges of some bins, and the cells that are to be counted in them."""

    edges: Floats
    values: Floats  # the least that each cell can hold
    counts: Floats


class _Steps(NamedTuple):
    """The values that can occur are origin + k × step, for whole k. A step of 0 allows any."""

    origin: float
    step: float
    slack: float = 1e-9  # how far rounding may have moved a value, in steps

    def between(self, bins: _Bins) -> _Bins:
        """Move the edges to half-way between two of these values."""
        origin, step, slack = self
        if not step:
            return bins
        edges, values = (np.ceil((at - origin) / step - slack) for at in bins[:2])
        last = values[bins.counts > 0].max()  # which rounding may have put just below the last edge
        edges[-1] = max(edges[-1], last + 1)
        return _Bins(origin + (edges - 0.5) * step, origin + values * step, bins.counts)


def cells_of(values: Floats) -> list[Cells]:
    """Return the cells of the values, and of the logarithms of their sizes below and above 0."""
    sizes = -values[values < 0], values[values > 0]
    return [Cells.of(values[~np.isnan(values)]), *(Cells.of(np.log2(size)) for size in sizes)]


def zeros_among(plain: Cells, *sides: Cells) -> int:
    return int(plain.counts.sum() - sum(side.counts.sum() for side in sides))


def _steps_of(plain: Cells) -> _Steps:
    """Find the step between the values that can occur, from the least ones."""
    values = plain.least[np.isfinite(plain.least)]
    origin, gaps = float(values[np.abs(values).argmin()]), np.diff(values)
    if not (values % 1).any() and max(-plain.low, plain.high) < 2**51:
        return _Steps(origin, float(np.gcd.reduce(gaps.astype(np.int64))) or 1.0)
    gaps = gaps[gaps > 1e-6 * gaps.max(initial=0)]  # the others are rounding
    if _MOST_SPELLINGS * gaps.size < values.size:  # then they are a dense cluster, far from a stray
        return _Steps(origin, 0)
    for parts in range(1, _MOST_STEPS + 1):
        step = float(gaps.sum() / np.rint(gaps / gaps.min() * parts).sum())
        places = (values - origin) / step
        rounding = np.abs(places - np.rint(places)).max()
        is_resolved = _MOST_ROUNDING * step > np.spacing(max(-plain.low, plain.high))
        if is_resolved and rounding < _MOST_ROUNDING:
            reach = (plain.high - plain.low) / gaps.sum()  # an error in the step grows so far
            return _Steps(origin, step, float(np.clip(4 * rounding * reach, 1e-9, 0.25)))
    return _Steps(origin, 0)


def _even(cells: Cells, most: int) -> _Bins:
    """Return even bins. If stray values crowd the rest into two, take finer ones with gaps."""
    is_one_value = cells.low == cells.high  # which gets a bin that rounding cannot close
    narrowest = math.frexp(cells.low)[1] - 10 if is_one_value else -1074
    edges, counts = cells.bins(most, narrowest)
    crowd = max(0.5, 10 / most) * counts.sum()  # more than a bell puts into two bins
    while np.sort(counts)[-2:].sum() > crowd and most < CELLS:
        most = min(2 * most, CELLS)
        finer, counts = cells.bins(most, narrowest)
        is_filled = np.r_[False, counts > 0, False]
        finer = finer[is_filled[:-1] | is_filled[1:]]  # a run of empty bins becomes one
        if finer.size > _MOST_BINS // 2:
            break
        edges = finer
    fine_edges, fine_counts = cells.bins(CELLS, narrowest)
    return _Bins(edges, fine_edges[:-1], fine_counts)


def _logarithmic(sides: list[Cells], zeros: float, steps: _Steps, most: int) -> _Bins:
    """Return the bins of the sizes below and above 0, and between them one for any zeros."""
    filled = {sign: side for sign, side in zip((-1, 1), sides, strict=True) if side.counts.any()}
    parts = []
    for sign, side in filled.items():
        powers = _even(side, (most - 2) // len(filled))
        powers = powers._replace(edges=powers.edges.clip(max=1023.9))  # no float is 2^1024
        # A value on an edge would count in the bin to its right, which is wrong below 0.
        sizes = _Bins(2**powers.edges, np.nextafter(2**powers.values, np.inf), powers.counts)
        if len(filled) == 2:  # a law that goes smoothly through 0 leaves its least decades empty
            inside = np.r_[0, np.cumsum(sizes.counts)][np.searchsorted(sizes.values, sizes.edges)]
            is_kept = np.r_[True, inside[1:-1] >= _FEWEST_INNERMOST, True]
            sizes = sizes._replace(edges=sizes.edges[is_kept])
        sizes = steps._replace(origin=sign * steps.origin).between(sizes)
        parts.append(_Bins(sign * sizes.edges, sign * sizes.values, sizes.counts))
    if zeros:
        ends = [sign * steps.step / 2 for sign in (-1, 1) if steps.step or sign not in filled]
        parts.append(_Bins(np.array(ends), np.zeros(1), np.array([zeros])))
    return _Bins(*map(np.concatenate, zip(*parts, strict=True)))


def _crowd_near_zero(plain: Cells, sides: list[Cells], zeros: float, most: int) -> bool:
    """Tell whether the sizes span decades, and even bins would put most of them next to 0."""
    edges, counts = plain.bins(most)
    decades = max(side.high for side in sides) - min(side.low for side in sides)
    nearest = np.argsort(np.abs(edges[:-1] / 2 + edges[1:] / 2))[:2]
    share = 0.9 if plain.low < 0 < plain.high else 0.5  # a bell about 0 is fullest there too
    is_crowded = counts[nearest].sum() - zeros > share * (counts.sum() - zeros)
    return bool(decades > math.log2(_DECADES) and is_crowded)


def histogram(plain: Cells, *sides: Cells) -> tuple[Floats, Floats]:
    """Return the edges and the counts to show, from what `cells_of` gives."""
    n = plain.counts.sum()
    if not n:
        return np.empty(0), np.empty(0)
    most, steps = int(np.clip(4 * n ** (1 / 3), 8, _MOST_BINS)), _steps_of(plain)
    zeros = zeros_among(plain, *sides)
    if _crowd_near_zero(plain, [*sides], zeros, most):
        bins = _logarithmic([*sides], zeros, steps, most)
    else:
        bins = steps.between(_even(plain, most))
    edges = np.unique(bins.edges)
    return edges, np.histogram(bins.values, edges, weights=bins.counts)[0]
