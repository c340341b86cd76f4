"""The baselines of the steady states: what a careful user would write in numba."""

from typing import Any

import numpy as np
from numba import njit

from cdwsim.engine.fixed import Floats, Ints


@njit
def _relax(room: Ints, neighbours: Ints, K: int, stack: Any, first: int, moved: Any) -> int:
    """Topple from one site on. Return how many sites jumped for the first time."""
    stack[0], depth, new = first, 1, 0
    while depth:
        depth -= 1
        site = stack[depth]
        new, moved[site] = new + 1 - moved[site], 1
        while room[site] < 0:
            room[site] += neighbours.shape[1] * K + 1
            for other in neighbours[site]:
                room[other] -= K
                if -K <= room[other] < 0:
                    stack[depth] = other
                    depth += 1
    return new


@njit
def _pull(room: Ints, order: Ints, neighbours: Ints, K: int, ahead: int) -> int:
    """Advance w by `ahead`, then by periods until all have jumped. Count one more's avalanches."""
    moved, stack = np.zeros(room.size, np.int8), np.empty(room.size, np.int32)
    unmoved, stride = room.size, ahead
    while unmoved:
        for site in range(room.size):
            room[site] -= stride
            if room[site] < 0:
                unmoved -= _relax(room, neighbours, K, stack, site, moved)
        stride = 1
    count = 0
    for site in order:
        room[site] -= 1
        if room[site] < 0:
            _relax(room, neighbours, K, stack, site, moved)
            count += 1
    return count


def spring_avalanches(alpha: Floats, neighbours: Ints, K: int) -> int:
    """Start from a flat state whose mean room is just above its final value in two dimensions."""
    alpha = alpha.ravel()
    whole, time = np.divmod(alpha - K * (alpha[neighbours].sum(axis=1) - 4 * alpha), 1)
    room, ahead = (whole - whole.min()).astype(np.int32), int(-whole.min() - 1.4 * K)
    return int(_pull(room, np.argsort(time), neighbours, K, ahead))


@njit
def forest_sizes(neighbours: Ints, K: int, rng: np.random.Generator) -> Ints:
    """Run Wilson's algorithm, with one random number for each step."""
    sites, degree = neighbours.shape
    label, following = np.full(sites, -1, np.int32), np.empty(sites, np.uint32)
    sizes, count = np.zeros(sites, np.int64), 0
    for start in range(sites):
        site = start
        while label[site] < 0:
            direction = int(rng.random() * (degree + 1 / K))
            if direction == degree:
                label[site], sizes[count], count = count, 1, count + 1
            else:
                following[site] = neighbours[site, direction]
                site = following[site]
        tree, site = label[site], start
        while label[site] < 0:
            label[site] = tree
            sizes[tree] += 1
            site = following[site]
    return sizes[:count]


@njit
def velocity(room: np.ndarray) -> float:
    """Sweep a square of bytes, with a rim of copies, until Brent's method finds the cycle."""
    L = len(room)
    due, saved = np.zeros((L + 2, L + 2), np.int8), room.copy()
    rounds, jumps, wait = 0, 0, 1
    while True:
        for i in range(L):
            for j in range(L):
                due[i + 1, j + 1] = room[i, j] < 0
        for k in range(1, L + 1):
            due[0, k], due[L + 1, k] = due[L, k], due[1, k]
            due[k, 0], due[k, L + 1] = due[k, L], due[k, 1]
        changes = np.int8(0)
        for i in range(L):
            for j in range(L):
                around = due[i, j + 1] + due[i + 2, j + 1] + due[i + 1, j] + due[i + 1, j + 2]
                room[i, j] += 4 * due[i + 1, j + 1] - around
                changes = np.int8(changes | (room[i, j] ^ saved[i, j]))
        rounds, jumps = rounds + 1, jumps + due[1, 1]
        if not changes:
            return jumps / rounds
        if rounds == wait:
            saved, rounds, jumps, wait = room.copy(), 0, 0, 2 * wait
