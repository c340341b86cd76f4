"""A slow drive as the kernels see it: a ceiling that moves in steps, and what is kept of each.

A force pushes a site up once its height z exceeds a ceiling, and down once −z exceeds another. Down
is up on −z, so a step has a sign, and jumps the sites until sign·z is nowhere above its ceiling.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import inline
from cdwsim.engine.fixed import ONE, Ints, signed


class Ceiling(NamedTuple):
    sign: int
    level: int  # which sign·z does not exceed


class Schedule(NamedTuple):
    """A kernel takes these steps, and returns how many of them came to rest."""

    sign: NDArray[np.int8]
    level: Ints
    Sigma: Ints  # the net jumps up to the end of each step
    m: Ints  # on (step, site): the wells after each of the last steps, as many as it has rows


def schedule_of(sign: NDArray[np.int8], level: Ints, m: Ints) -> Schedule:
    return Schedule(sign, level, np.empty(level.size, np.int64), m)


def schedule_up(level: Ints, m: Ints) -> Schedule:
    return schedule_of(np.ones(level.size, np.int8), level, m)


def ceiling_out_of_reach(z: Ints) -> Ceiling:
    """Return a ceiling that neither z nor −z ever exceeds at rest.

    The heights add up to 0, so no state rests under a ceiling below 0. A site that jumps therefore
    falls no lower than −2d.
    """
    return Ceiling(1, max(int(z.max()), -int(z.min()), 2 * z.ndim * ONE))


@inline
def ceiling_of(schedule: Schedule, step: int) -> Ceiling:
    return Ceiling(signed(schedule.sign[step]), schedule.level[step])


@inline
def may_move(old: Ceiling, new: Ceiling, out_of_reach: Ceiling) -> bool:
    """Tell whether a site can be above the new ceiling, if the last jumps were under the old."""
    return new.level < (old.level if new.sign == old.sign else out_of_reach.level)


@inline
def row_of(schedule: Schedule, step: int) -> int:
    """Return the row of `schedule.m` for this step, which is negative if its wells are not kept."""
    return step - schedule.level.size + schedule.m.shape[0]
