"""A start at which some sites are due to jump up, and others down, in any model and dimension.

The order of such jumps matters. The most overdue site jumps first, and of equals the first in the
array. Each jump lowers the energy, and the rule is its own mirror image. Once all the sites that
are due point one way, the order is free, and none becomes due the other way.
"""

from typing import NamedTuple

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel
from cdwsim.engine.fixed import Ints
from cdwsim.engine.peaks import Peaks, allocate_peaks, first_as_high, greatest, touch
from cdwsim.engine.stencils import PAD, Stencil, stencil_of


class Overdue(NamedTuple):
    """This says how far each site is beyond its upper cusp, and beyond its lower one."""

    up: Ints
    down: Ints
    peaks_up: Peaks
    peaks_down: Peaks


@inline
def _lift(overdue: Overdue, first: int, weights: Ints, sign: int) -> None:
    up, down = overdue.up[first:], overdue.down[first:]
    for i in range(weights.size):
        up[i] += sign * weights[i]
        down[i] -= sign * weights[i]
    touch(overdue.peaks_up, first, first + weights.size - 1)
    touch(overdue.peaks_down, first, first + weights.size - 1)


@inline
def _jump(overdue: Overdue, kicks: Stencil, length: int, site: int, sign: int) -> None:
    corner, x = kicks.corners[site // length], (site - kicks.reach) % length
    for kind in range(kicks.weights.shape[0]):
        weights = kicks.weights[kind, PAD : PAD + kicks.width]
        for row in range(kicks.firsts[kind], kicks.firsts[kind + 1]):
            line = kicks.starts[corner + kicks.offsets[row]]
            _lift(overdue, line + x, weights[: length - x], sign)
            if x + kicks.width > length:
                _lift(overdue, line, weights[length - x :], sign)


@kernel
def _settle(overdue: Overdue, kicks: Stencil, length: int, tie: int, m: Ints) -> None:
    up, down = overdue.up, overdue.down
    while True:
        allow_interrupt(kicks.offsets.size * kicks.width + 256)
        most_up, most_down = greatest(overdue.peaks_up, up), greatest(overdue.peaks_down, down)
        if min(most_up, most_down) <= 0:
            return
        least = max(max(most_up, most_down) - tie, 1)
        rises = first_as_high(overdue.peaks_up, up, least)
        falls = first_as_high(overdue.peaks_down, down, least)
        site, sign = (rises, 1) if rises < falls else (falls, -1)
        _jump(overdue, kicks, length, site, sign)
        m[site] += sign


def settled(start: Ints, z: Ints, kicks: Ints, ceilings: tuple[int, int], tie: int) -> Ints:
    """Return the first wells at which all the sites that are due point one way.

    `kicks` is a box of what a jump adds to the heights. The `ceilings` are those of z and of −z.
    Sites are equally overdue if they differ by no more than `tie`.
    """
    up, down, m = z.ravel() - ceilings[0], -z.ravel() - ceilings[1], start.flatten()
    overdue = Overdue(up, down, allocate_peaks(m.size), allocate_peaks(m.size))
    _settle(overdue, stencil_of(kicks, z.shape, z.shape[-1]), z.shape[-1], tie, m)
    return m.reshape(z.shape)
