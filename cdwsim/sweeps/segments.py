"""How the realizations of one size are cut: into segments to sum, and into blocks to store.

Segments do not depend on the blocks, and their sums are added in order. So a dataset has the same
bits for any block size and any number of workers.
"""

import math
from collections.abc import Iterator

from cdwsim.protocols.protocol import Protocol

_MOST_VALUES = 2**22  # in a segment of a user's arrays
_SHORTEST = 64  # realizations in a segment: one for each batch
_BLOCK_SECONDS = 5  # at most, unless a sweep is so long that it would have too many blocks


def segment_length(sweep: Protocol, L: int) -> int:
    """Return the protocol's `segment`, or less if so many of a user's arrays would be too large."""
    if L not in sweep.trial_result.values:
        return sweep.segment
    fitting = 2 ** math.floor(math.log2(_MOST_VALUES / sweep.trial_result.values[L]))
    return int(min(max(fitting, _SHORTEST), sweep.segment))


def segments_of(sweep: Protocol, L: int) -> Iterator[range]:
    n, length = sweep.realizations[L], segment_length(sweep, L)
    return (range(first, min(first + length, n)) for first in range(0, n, length))


def block_length(sweep: Protocol, L: int, lifetime: float = math.inf) -> int:
    """Return `block_size`, or else a power of 2 that lasts a few seconds, and more in long sweeps.

    That is at most one segment, which a worker has to hold in memory anyway. It lasts at most an
    eighth of a worker's `lifetime`, since the block at hand is lost when a worker retires.
    """
    if sweep.block_size:
        return sweep.block_size
    wanted = max(_BLOCK_SECONDS / sweep.seconds(L), sweep.realizations[L] / 2000)
    wanted = max(min(wanted, lifetime / 8 / sweep.seconds(L)), 1)
    return min(2 ** math.floor(math.log2(wanted)), segment_length(sweep, L))
