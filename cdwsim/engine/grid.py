"""The fixed grid on which Σ(x) is stored: x = 0, then 2^-20 … 2 with eight points an octave.

Sizes that are powers of 2 therefore share their points in both u = xL and v = x√L.
"""

from math import isqrt

import numpy as np

from cdwsim.engine.compiling.jit import inline
from cdwsim.engine.compiling.lanes import leading_zeros
from cdwsim.engine.fixed import BITS, ONE, signed

# Integer roots are the same on every machine; pow() is not.
_ROOTS = [isqrt(isqrt(isqrt(1 << (8 * BITS + k)))) for k in range(-160, 9)]
X_GRID = np.array([0, *_ROOTS], np.float64) / ONE
LEVELS = (X_GRID * ONE).astype(np.int64)
N_LEVELS = LEVELS.size

# Sixteen cells an octave, so that a cell holds one grid point at most.
_CELLS = [((16 + part) << (63 - zeros)) >> 4 for zeros in range(9, 64) for part in range(16)]
_BELOW_CELL = np.searchsorted(LEVELS, [0] * 16 * 9 + _CELLS).clip(max=N_LEVELS - 1).astype(np.uint8)


@inline
def points_below(x: int) -> int:
    """Count how many grid points are less than x, for 0 < x ≤ 2."""
    zeros = leading_zeros(x)
    count = _BELOW_CELL[np.uint64(16 * zeros + ((x << zeros >> 59) & 15))]
    return signed(count) + (LEVELS[count] < x)
