"""A sort that Ctrl-C can stop. NumPy's cannot be, and takes many seconds on the largest rings."""

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, kernel
from cdwsim.engine.fixed import Ints

Run = tuple[Ints, Ints]  # keys in rising order, and the index that each came from

_PIECE = 2**20  # NumPy sorts so many in a tenth of a second


@kernel
def _merge(left: Run, right: Run, out: Run) -> None:
    i = j = 0
    for k in range(out[0].size):
        allow_interrupt(1)
        if j == right[0].size or (i < left[0].size and left[0][i] <= right[0][j]):
            out[0][k], out[1][k] = left[0][i], left[1][i]
            i += 1
        else:
            out[0][k], out[1][k] = right[0][j], right[1][j]
            j += 1


def sorted_with_order(keys: Ints, first: int = 0) -> Run:
    """Return the keys in rising order, and their indices, counted from `first`.

    Ties fall in any order.
    """
    if keys.size <= _PIECE:
        order = np.argsort(keys)
        return keys[order], order + first
    half = keys.size // 2
    halves = sorted_with_order(keys[:half], first), sorted_with_order(keys[half:], first + half)
    out = np.empty_like(keys), np.empty_like(keys)
    _merge(*halves, out)
    return out
