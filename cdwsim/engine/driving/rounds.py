"""The toy model in time: in each round, every site that is due jumps one well, up or down.

A round is a pass over arrays of 16 bits, which the compiler turns into vector instructions. Three
things make that possible.

- The lattice has a rim of copies of its opposite faces, so every site finds its neighbours at the
  same distances in the array.
- A height needs only differences of the jumps, which are small. So the jumps are counted modulo
  2¹⁶, and their full numbers are brought up to date now and then.
- Of a height's fractional part, which never changes, all that matters is which of the cusps'
  fractional parts lie below it. So it is replaced by their number, its *rank*.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, kernel, part, step
from cdwsim.engine.fixed import BITS, FRACTION, Ints, short

Shorts = NDArray[np.int16]
_MOST = 2**15 - 1  # that 16 bits hold
_ON_RIM = -1  # in place of a rank
_STRETCH = 2**14  # sites at a time, whose net jumps fit in 16 bits too


class RimmedGrid(NamedTuple):
    """These arrays, and the places that they name, include the rim."""

    dim: int
    whole: Shorts  # the whole part of each height at the start
    strides: tuple[int, ...]  # of the axes, and zeros to make four
    lines: Ints  # the first site of each line along the last axis
    rim: Ints
    originals: Ints  # the site that each place of the rim copies
    counters: Shorts  # two arrays, for alternate rounds


def _grid_of(z: Ints) -> RimmedGrid:
    is_site = np.pad(np.ones(z.shape, bool), 1)
    places = np.arange(is_site.size).reshape(is_site.shape)[(slice(1, -1),) * z.ndim]
    rim = np.flatnonzero(~is_site)
    return RimmedGrid(
        z.ndim,
        np.pad((z >> BITS).astype(np.int16), 1).ravel(),
        is_site.strides + (0,) * (4 - z.ndim),
        places[..., 0].flatten(),
        rim,
        np.pad(places, 1, "wrap").ravel()[rim],
        np.zeros((2, is_site.size), np.int16),
    )


@part
def _jump_stretch(
    grid: RimmedGrid, dim: int, ranks: Shorts, cusps: Shorts, first: int, old: Shorts, new: Shorts
) -> tuple[int, int]:
    (low, low_rank), (high, high_rank) = (cusps[0, 0], cusps[0, 1]), (cusps[1, 0], cusps[1, 1])
    net = any_jump = short(0)
    for k in range(min(_STRETCH, old.size - grid.strides[0] - first)):
        i = np.uint64(first + k)
        whole, rank = short(grid.whole[i] - 2 * dim * old[i]), ranks[i]
        for axis in range(dim):
            stride = np.uint64(grid.strides[axis])
            whole = short(whole + old[i - stride] + old[i + stride])
        falls = short(whole + (rank > low_rank)) <= low
        rises = short(whole + (rank > high_rank)) > high
        # A branch here would need masked loads of 16 bits, which only AVX-512 has.
        jump = short(short(short(rises) - short(falls)) * (rank != _ON_RIM))
        new[i] = old[i] + jump
        net, any_jump = short(net + jump), short(any_jump | jump)
    return net, any_jump


@step
def _round(
    grid: RimmedGrid, ranks: Shorts, cusps: Shorts, old: Shorts, new: Shorts
) -> tuple[int, int]:
    """Return the net jumps of the round, and a number that is 0 only if no site jumped."""
    net = any_jump = 0
    for first in range(grid.strides[0], old.size - grid.strides[0], _STRETCH):
        allow_interrupt(_STRETCH)
        # A constant dimension lets the compiler unroll the axes.
        if grid.dim == 1:
            change, bits = _jump_stretch(grid, 1, ranks, cusps, first, old, new)
        elif grid.dim == 2:
            change, bits = _jump_stretch(grid, 2, ranks, cusps, first, old, new)
        elif grid.dim == 3:
            change, bits = _jump_stretch(grid, 3, ranks, cusps, first, old, new)
        else:
            change, bits = _jump_stretch(grid, 4, ranks, cusps, first, old, new)
        net, any_jump = net + change, any_jump | bits
    for k in range(grid.rim.size):
        new[np.uint64(grid.rim[k])] = new[np.uint64(grid.originals[k])]
    return net, any_jump


@step
def _catch_up(grid: RimmedGrid, counters: Shorts, jumps: Ints) -> None:
    """Bring the jumps of each site up to date with their last 16 bits."""
    length = jumps.size // grid.lines.size
    for line in range(grid.lines.size):
        low_bits, full = counters[grid.lines[line] :], jumps[line * length :]
        for i in range(length):
            full[i] += short(low_bits[i] - full[i])


@kernel
def _hold_each(
    grid: RimmedGrid, ranks: Shorts, cusps: Shorts, rounds: int, jumps: Ints, net: Ints, rows: Ints
) -> None:
    """Fill `net` with each leg's net jumps, and `rows` with the `jumps` after each of the last."""
    old, new, unseen = grid.counters[0], grid.counters[1], 0
    for leg in range(net.size):
        net[leg] = 0
        for _ in range(rounds):
            allow_interrupt(old.size)
            change, any_jump = _round(grid, ranks, cusps[leg], old, new)
            if not any_jump:  # nor will there be one under this force
                break
            old, new, net[leg], unseen = new, old, net[leg] + change, unseen + 1
            if unseen == _MOST:
                _catch_up(grid, old, jumps)
                unseen = 0
        row = leg - net.size + rows.shape[0]
        if row >= 0:
            _catch_up(grid, old, jumps)
            for i in range(jumps.size):
                rows[row, i] = jumps[i]
    for i in range(old.size):  # for the next call
        new[i] = old[i]


def hold_each(start: Ints, z: Ints, cusps: Ints, rounds: int, m: Ints) -> Ints:
    """Hold each force for so many rounds, and return the net jumps up to the end of each.

    A force is a row of `cusps`: a site jumps down unless it is above the first of these heights,
    and up if it is above the second. The rows of `m` get the wells after every force, or its one
    row those after the last.
    """
    grid, fractions = _grid_of(z), z & FRACTION
    net, jumps = np.empty(len(cusps), np.int64), np.zeros(z.size, np.int64)
    for first in range(0, len(cusps), _MOST // 2):  # so that the ranks fit
        legs = slice(first, first + _MOST // 2)
        marks, rank = np.unique(cusps[legs] & FRACTION, return_inverse=True)
        held = np.stack([cusps[legs] >> BITS, rank.reshape(-1, 2)], axis=-1).astype(np.int16)
        ranks = np.searchsorted(marks, fractions).astype(np.int16)
        ranks = np.pad(ranks, 1, constant_values=_ON_RIM).ravel()
        _hold_each(grid, ranks, held, rounds, jumps, net[legs], m if len(m) == 1 else m[legs])
    m += start.ravel()
    return np.cumsum(net, out=net)
