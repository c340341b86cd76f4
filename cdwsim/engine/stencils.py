"""A weight for each site round a centre, stored so that it can be laid on a torus row by row.

A *line* is the sites that differ only along the last axis. A *row* is that part of a stencil which
falls on one line. By symmetry many rows are equal, and these are of one *kind*.
"""

from typing import NamedTuple

import numpy as np

from cdwsim.engine.compiling.lanes import WIDTH
from cdwsim.engine.fixed import Ints

PAD = WIDTH - 1  # zeros on both sides of a row, so that a vector may hang over either end


class Stencil(NamedTuple):
    """The kinds that hold any weight are kept, the heaviest first."""

    weights: Ints  # on (kind, place), with the padding
    n_kinds: Ints  # for each place: how many kinds have a weight in the vector that begins there
    firsts: Ints  # the first row of each kind, and then the number of rows
    width: int  # of a row, without the padding
    reach: int  # how many of its places come before the centre
    starts: Ints  # where each line begins. The table wraps round, as far as the stencil reaches.
    corners: Ints  # for each line: the place in `starts` from which its rows are counted
    offsets: Ints  # for each row: how far it lies from that place


def _trimmed(box: Ints) -> tuple[Ints, list[int]]:
    """Return the least box that holds the weights and the centre, and where that centre is."""
    is_kept = box != 0
    centre = np.array(box.shape) // 2
    is_kept[tuple(centre)] = True
    sides = []
    for axis in range(box.ndim):
        kept = np.flatnonzero(np.moveaxis(is_kept, axis, 0).reshape(box.shape[axis], -1).any(1))
        sides.append(slice(kept[0], kept[-1] + 1))
    return box[tuple(sides)], (centre - [side.start for side in sides]).tolist()


def stencil_of(box: Ints, shape: tuple[int, ...], stride: int) -> Stencil:
    """Return the stencil whose centre is at `box.shape // 2`, for lines that lie `stride` apart."""
    box, (*centre, reach) = _trimmed(box[np.newaxis])  # the new axis gives a ring its one line
    *sides, width = box.shape
    lines = np.arange(np.prod(shape[:-1], dtype=int)).reshape(1, *shape[:-1])
    rims = [(before, side - 1 - before) for before, side in zip(centre, sides, strict=True)]
    starts = np.pad(stride * lines, rims, "wrap")
    places = np.arange(starts.size).reshape(starts.shape)
    corners = places[tuple(map(slice, lines.shape))].flatten()
    offsets = places[tuple(map(slice, sides))].flatten()

    kinds: dict[bytes, list[int]] = {}
    rows = box.reshape(-1, width)
    for row in np.argsort(-np.abs(rows).max(axis=1), kind="stable"):
        if rows[row].any():
            kinds.setdefault(rows[row].tobytes(), []).append(row)
    order = [row for equal in kinds.values() for row in equal]
    firsts = np.cumsum([0, *map(len, kinds.values())])
    weights = np.pad(rows[order][firsts[:-1]], [(0, 0), (PAD, PAD)])
    last_kind = np.max((weights != 0).T * np.arange(1, len(kinds) + 1), axis=1, initial=0)
    n_kinds = np.lib.stride_tricks.sliding_window_view(last_kind, WIDTH).max(axis=1)
    return Stencil(weights, n_kinds, firsts, width, reach, starts.ravel(), corners, offsets[order])
