"""The random numbers of a sample's history, and the proposals that they make.

While no bound changes, the proposals do not depend on the wells. So they are worked out in runs,
with no branch to mispredict, and the sites that they need can be fetched ahead of time.
"""

from typing import NamedTuple

import numpy as np

from cdwsim.engine.compiling.jit import inline, step
from cdwsim.engine.fixed import ONE, Floats, Ints
from cdwsim.engine.randomness.elementary import LN_2, log
from cdwsim.engine.randomness.generator import Stream, draw
from cdwsim.engine.thermal.classes import Classes, move_at

BATCH = 512  # proposals whose random numbers are drawn at once


class Proposals(NamedTuple):
    stream: Stream
    used: Ints  # one number: the proposals so far
    words: Ints  # three for each proposal of the batch. The first third chooses the moves.
    exponentials: Floats  # from the rest: the waits, and then the tests
    choice: Ints  # a move, or −1 less a place on the list of due sites
    most_barrier: Floats  # B/T must be below this for the move to be accepted


def proposals_of(stream: Stream) -> Proposals:
    used, words, choice = (np.zeros(n, np.int64) for n in (1, 3 * BATCH, BATCH))
    return Proposals(stream, used, words, np.empty(2 * BATCH), choice, np.empty(BATCH))


@step
def draw_batch(proposals: Proposals, batch: int) -> None:
    draw(proposals.stream, batch, proposals.words)
    for i in range(2 * BATCH):
        proposals.exponentials[i] = -log((proposals.words[BATCH + i] | 1) * (1 / ONE))


@inline
def propose(proposals: Proposals, classes: Classes, places: int, first: int, end: int) -> None:
    """Work out these proposals. Each of so many places on the list is proposed at the rate 1.

    An exponential number exceeds B/T − k ln 2 with the chance rate/2^−k, as acceptance requires.
    """
    over_barriers = classes.rate_from[0]
    scale = (over_barriers + places) * (1 / ONE)
    for index in range(first, end):
        i = np.uint64(index)
        x = proposals.words[i] * scale
        move, k = move_at(classes, x)
        proposals.choice[i] = move if x < over_barriers else -1 - int(x - over_barriers)
        proposals.most_barrier[i] = proposals.exponentials[i + np.uint64(BATCH)] + k * LN_2
