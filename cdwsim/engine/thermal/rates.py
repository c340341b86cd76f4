"""The rate of a jump, exp(−B/T), where the barrier B depends on the site's gap to its cusp.

Gaps are in units of height. docs/physics/thermal.md derives the barrier.
"""

from typing import NamedTuple

from cdwsim.engine.compiling.jit import inline
from cdwsim.engine.randomness.elementary import LN_2, exp

_UNDERFLOW = 800  # exp of less than minus this is 0 in a float


class RateLaw(NamedTuple):
    T: float
    width: float  # of a well, so a site's two gaps add up to this
    knee: float  # the gap beyond which a site that jumped would be due to jump straight back
    slope: float  # of the barrier beyond the knee


@inline
def barrier(law: RateLaw, gap: float) -> float:
    """Return the barrier of a site that is not due."""
    if gap < law.knee:
        return law.slope / (2 * law.knee) * gap * gap
    return law.slope * (gap - law.knee / 2)


@inline
def rate(law: RateLaw, gap: float) -> float:
    if gap < 0:
        return 1.0
    height = barrier(law, gap)
    return exp(-height / law.T) if height < _UNDERFLOW * law.T else 0.0


@inline
def halvings(law: RateLaw, gap: float, most: int) -> int:
    """Return the greatest k, up to `most`, for which the rate is at most 2^−k."""
    if gap < 0:
        return 0
    height, unit = barrier(law, gap), law.T * LN_2
    return int(height / unit) if height < most * unit else most
