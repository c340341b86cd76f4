"""The baselines of lattices and the full model: what a careful user would write in numba."""

import numpy as np
from numba import njit

from cdwsim.engine.fixed import Floats, Ints
from cdwsim.samples.parameters import eta


@njit
def _topple(room: Ints, order: Ints, neighbours: Ints) -> int:
    """Drop grains until an avalanche moves the last site that had not moved. Count the others."""
    sites, degree = neighbours.shape
    has_moved, stack = np.zeros(sites, np.bool_), np.empty(sites, np.int32)
    unmoved, Sigma = sites, 0
    while True:
        for first in order:
            room[first] -= 1
            stack[0], depth, size = first, int(room[first] < 0), 0
            while depth:
                depth -= 1
                site = stack[depth]
                while room[site] < 0:
                    room[site] += degree
                    size += 1
                    for direction in range(degree):
                        other = neighbours[site, direction]
                        room[other] -= 1
                        if room[other] == -1:
                            stack[depth] = other
                            depth += 1
                if not has_moved[site]:
                    has_moved[site], unmoved = True, unmoved - 1
                    if not unmoved:
                        return Sigma
            Sigma += size


def neighbours_of(shape: tuple[int, ...]) -> Ints:
    sites = np.arange(np.prod(shape), dtype=np.uint32).reshape(shape)
    rolled = [np.roll(sites, step, axis).ravel() for axis in range(sites.ndim) for step in (1, -1)]
    return np.column_stack(rolled)


def lattice_total(alpha: Floats, neighbours: Ints) -> int:
    """Σ(0) from the flat start, by a stack on a sandpile."""
    z = alpha.ravel()[neighbours].sum(axis=1) - neighbours.shape[1] * alpha.ravel()
    room, delay = np.divmod(z.max() - z, 1)
    return int(_topple(room.astype(np.int8), np.argsort(delay), neighbours))


@njit
def _jump_by_jump(z: Floats, response: Floats, n: int) -> None:
    L, reach = z.size, response.size // 2
    stack, jumps = np.empty(L, np.int64), 0
    while jumps < n:
        stack[0], depth = z.argmax(), 1
        top = z[stack[0]]
        while depth:
            depth, jumps = depth - 1, jumps + 1
            site = stack[depth]
            for k in range(response.size):
                other = site + k - reach - (L if site + k - reach >= L else 0)
                was_low = z[other] <= top + 1e-12
                z[other] += response[k]
                if was_low and z[other] > top + 1e-12:
                    stack[depth] = other % L
                    depth += 1


def full_jumps(z: Floats, lam: float, n: int) -> None:
    """Make at least n jumps of the full model, one at a time, each felt down to 2⁻⁵³."""
    decay = eta(lam)
    side = decay ** np.arange(int(-53 / np.log2(decay)) + 1) * (1 - decay) / (1 + decay)
    _jump_by_jump(z.copy(), np.r_[side[::-1], -2 * side.sum(), side], n)
