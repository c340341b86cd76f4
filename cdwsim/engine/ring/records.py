"""Threshold-to-threshold histories drawn from their exact law, in O(log L) and with no ring.

For uniform phases, π(0) and π(1) are a uniform pair of sites and the other levels are w times
independent uniforms, where w has density (L − 1) w^(L−2). After a record t (in units of w) the next
one lies Geometric(t) sites on and is uniform below t, unless the stopping site comes first.
"""

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel, step
from cdwsim.engine.fixed import ONE, Ints
from cdwsim.engine.randomness.elementary import exp, log, log_complement
from cdwsim.engine.randomness.generator import RECORDS, Stream, draw
from cdwsim.engine.ring import history
from cdwsim.engine.ring.history import MOST_RECORDS, Histories, SideRecords, Steps

_TILE = 96  # enough for most histories; part of the definition of the method


@inline
def _uniform(stream: Stream, numbers: Ints, position: int) -> float:
    """Return the stream's number at this position, on (0, 1).

    Positions must be asked for in order.
    """
    if position % _TILE == 0:
        draw(stream, position // _TILE, numbers)
    return (numbers[position % _TILE] | 1) / ONE


@step
def _draw_side(
    stream: Stream,
    numbers: Ints,
    position: int,
    record: float,
    w: float,
    stop: int,
    out: SideRecords,
) -> int:
    """Draw the records up to the stopping site, `stop` sites away. Return the stream's position."""
    distance = 0.0
    for count in range(MOST_RECORDS):
        if distance >= stop:
            out.distance[count], out.level[count] = stop, 0.0
            return position
        out.distance[count], out.level[count] = distance, w * record
        distance += 1 + np.floor(log(_uniform(stream, numbers, position)) / log_complement(record))
        record *= _uniform(stream, numbers, position + 1)
        position += 2
    raise OverflowError("the records outgrew their buffer")


@kernel
def _fill_steps(
    L: int,
    seed: int,
    first: int,
    numbers: Ints,
    left: SideRecords,
    right: SideRecords,
    steps: Steps,
) -> None:
    for row in range(steps.end.size):
        allow_interrupt(_TILE)
        stream = Stream(seed, RECORDS, L, first + row)
        draw(stream, 0, numbers)
        pi0 = int(numbers[0] / ONE * L)  # offsets from k⁻
        pi1 = (pi0 + 1 + int(numbers[1] / ONE * (L - 1))) % L
        w = exp(log((numbers[2] | 1) / ONE) / (L - 1))
        record, position = (numbers[3] | 1) / ONE, 4

        to_right = min(pi0, pi1)
        to_left = L - max(pi0, pi1) if to_right else 0  # k⁻ may itself be a stopping site
        for stop, records in ((to_left, left), (to_right, right)):
            position = _draw_side(stream, numbers, position, record, w, stop, records)
        history.merge(left, right, steps, row)


def drawn_histories(L: int, seed: int, first: int, n: int) -> Histories:
    steps = history.allocate_steps(L, n, MOST_RECORDS)
    left, right = history.allocate_records(MOST_RECORDS), history.allocate_records(MOST_RECORDS)
    _fill_steps(L, seed, first, np.empty(_TILE, np.int64), left, right, steps)
    return history.padded(steps)
