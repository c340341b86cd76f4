"""Moves sorted into classes by a bound on their rates, so that one is drawn in constant time.

Each move of class k is proposed at the rate 2^−k. The last class takes all that are slower still.
One array holds the members of every class, with some spare room after each.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, inline, step
from cdwsim.engine.fixed import Floats, Ints, signed
from cdwsim.engine.randomness.elementary import power_of_two

NO_CHANGE = -1  # in the place of the last class whose count has changed
_LEAST_ROOM = 16  # to spare in each class
_LIKELY = 4  # so many classes are searched with no branch


class Classes(NamedTuple):
    of_move: NDArray[np.int16]
    place: NDArray[np.int32]  # of each move among the members
    members: NDArray[np.int32]
    start: Ints  # of each class among the members, and then the end of the last
    filled: Ints  # the number of its members
    rate_from: Floats  # the rate of proposals from class k and all later ones, and then zeros


def allocate_classes(moves: int, last: int) -> Classes:
    room = moves + moves // 4 + _LEAST_ROOM * (last + 1)
    return Classes(
        np.empty(moves, np.int16),
        np.empty(moves, np.int32),
        np.empty(room, np.int32),
        np.empty(last + 2, np.int64),
        np.empty(last + 1, np.int64),
        np.zeros(last + 2 + _LIKELY),
    )


@inline
def _append(classes: Classes, move: int, k: int) -> None:
    place = classes.start[k] + classes.filled[k]
    classes.members[place], classes.place[move] = move, place
    classes.filled[k] += 1


@step
def sort_into_classes(classes: Classes) -> None:
    """Lay out the members afresh. Half the spare room goes by size, and half in equal shares."""
    moves, n = classes.of_move.size, classes.filled.size
    for k in range(n):
        classes.filled[k] = 0
    for move in range(moves):
        classes.filled[classes.of_move[move]] += 1
    classes.start[0] = 0
    for k in range(n):
        spare = classes.filled[k] // 8 + moves // (8 * n) + _LEAST_ROOM
        classes.start[k + 1] = classes.start[k] + classes.filled[k] + spare
        classes.filled[k] = 0
    for move in range(moves):
        allow_interrupt(1)
        _append(classes, move, signed(classes.of_move[move]))


@inline
def change_class(classes: Classes, move: int, new: int) -> int:
    """Put the move in this class. Return the last class whose count has changed."""
    old = signed(classes.of_move[move])
    if new == old:
        return NO_CHANGE
    classes.of_move[move] = new
    if classes.start[new] + classes.filled[new] == classes.start[new + 1]:
        sort_into_classes(classes)
    else:
        classes.filled[old] -= 1
        last, place = classes.members[classes.start[old] + classes.filled[old]], classes.place[move]
        classes.members[place], classes.place[last] = last, place
        _append(classes, move, new)
    return max(old, new)


@inline
def add_up_rates(classes: Classes, last_changed: int) -> None:
    """Bring `rate_from` up to date. To subtract a rate instead would lose all the far smaller."""
    total = classes.rate_from[last_changed + 1]
    for k in range(last_changed, -1, -1):
        total += classes.filled[np.uint64(k)] * power_of_two(-k)
        classes.rate_from[np.uint64(k)] = total


@inline
def move_at(classes: Classes, x: float) -> tuple[int, int]:
    """Return a move and its class, for an x that is uniform below the total rate of proposals.

    A greater x is safe, but its result means nothing.
    """
    k = 0
    for later in range(1, _LIKELY + 1):
        k += x < classes.rate_from[later]
    while x < classes.rate_from[np.uint64(k + 1)]:
        k += 1
    member = int((x - classes.rate_from[np.uint64(k + 1)]) * power_of_two(k))
    place = classes.start[np.uint64(k)] + max(min(member, classes.filled[np.uint64(k)] - 1), 0)
    return signed(classes.members[np.uint64(place)]), k
