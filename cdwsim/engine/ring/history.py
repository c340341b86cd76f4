"""Threshold-to-threshold histories, from the lower records on each side of k⁻.

j_L(x) and j_R(x) are the offsets of the first records whose level is at most x, so a history is
the two lists of records merged by falling level.
"""

import math
from typing import NamedTuple

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, kernel
from cdwsim.engine.fixed import Floats, Ints

# A side of a random ring has about ln L records; more than this has a chance below 10^-150.
MOST_RECORDS = 256


class SideRecords(NamedTuple):
    """These are one side's records, from k⁻ to the one site whose level is not above 0."""

    distance: Ints
    level: Floats


class Steps(NamedTuple):
    """This holds many histories end to end. That of row r ends just before `end[r]`."""

    X: Floats
    j_L: Ints
    j_R: Ints
    end: Ints


class Histories(NamedTuple):
    """This holds one history a row, each padded by repeating its last step."""

    X: Floats
    Sigma: Ints
    j_L: Ints
    j_R: Ints
    n_avalanches: Ints


def allocate_records(most: int) -> SideRecords:
    return SideRecords(np.empty(most + 1, np.int64), np.empty(most + 1))


def allocate_steps(L: int, n: int, most_records: int) -> Steps:
    """Allocate twice the mean need of n histories, and the greatest need of one more."""
    size = n * round(4 * math.log(L)) + 2 * most_records
    return Steps(np.empty(size), *(np.empty(size, np.int64) for size in (size, size, n)))


@kernel
def merge(left: SideRecords, right: SideRecords, steps: Steps, row: int) -> None:
    """Append a history as this row. Records of equal level fall in a single step."""
    i = j = np.uint64(0)
    for at in range(steps.end[row - 1] if row else 0, steps.X.size):
        X = max(left.level[i], right.level[j], 0.0)
        steps.X[at], steps.j_L[at], steps.j_R[at] = X, -left.distance[i], right.distance[j]
        if X == 0:
            steps.end[row] = at + 1
            return
        i, j = i + np.uint64(left.level[i] == X), j + np.uint64(right.level[j] == X)
    raise OverflowError("the histories outgrew their buffer")


@kernel
def _fill_rows(steps: Steps, out: Histories) -> None:
    start = 0
    for row in range(steps.end.size):
        allow_interrupt(out.X.shape[1])
        last = steps.end[row] - 1
        for column in range(out.X.shape[1]):
            at = np.uint64(min(start + column, last))
            j_L, j_R = steps.j_L[at], steps.j_R[at]
            out.X[row, column], out.Sigma[row, column] = steps.X[at], -j_L * j_R
            out.j_L[row, column], out.j_R[row, column] = j_L, j_R
        start = last + 1


def padded(steps: Steps) -> Histories:
    lengths = np.diff(steps.end, prepend=0)
    shape = (lengths.size, lengths.max(initial=1))
    Sigma, j_L, j_R = (np.empty(shape, np.int64) for _ in range(3))
    histories = Histories(np.empty(shape), Sigma, j_L, j_R, lengths - 1)
    _fill_rows(steps, histories)
    return histories


@kernel
def _fill_sizes(X: Floats, Sigma: Ints, x: Floats, out: Ints) -> None:
    for row in range(X.shape[0]):
        allow_interrupt(x.size)
        column = 0
        for k in range(x.size - 1, -1, -1):
            while X[row, column] > x[k] and column < X.shape[1] - 1:
                column += 1
            out[row, k] = Sigma[row, column]


def sizes_at(X: Floats, Sigma: Ints, x: Floats) -> Ints:
    """Return Σ(x) of each row of padded histories, for rising x: Σ at the first step with X ≤ x."""
    out = np.empty((X.shape[0], x.size), np.int64)
    _fill_sizes(np.ascontiguousarray(X), np.ascontiguousarray(Sigma), x, out)
    return out
