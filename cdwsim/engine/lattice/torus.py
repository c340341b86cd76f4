"""Who neighbours whom. Sites are numbered as in a C-ordered array."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel
from cdwsim.engine.fixed import Ints, signed

MOST_DIRECTIONS = 8


class Torus(NamedTuple):
    """Directions 2a and 2a + 1 lead down and up axis a. Any beyond `degree` lead nowhere."""

    degree: int  # the number of neighbours, 2d
    edge: NDArray[np.uint8]  # bit k says whether direction k leaves the array at this site
    steps: Ints  # [edge·8 + k] is what direction k adds to the number of such a site
    inner_steps: tuple[int, ...]  # those of edge = 0, in a form that can stay in registers


@lru_cache(maxsize=1)
def torus_of(shape: tuple[int, ...]) -> Torus:
    edge, steps = np.zeros(shape, np.uint8), np.zeros((256, MOST_DIRECTIONS), np.int64)
    for axis, length in enumerate(shape):
        stride = math.prod(shape[axis + 1 :])
        for direction, end, sign in ((2 * axis, 0, -1), (2 * axis + 1, -1, 1)):
            np.moveaxis(edge, axis, 0)[end] |= 1 << direction
            wraps = np.arange(256) >> direction & 1
            steps[:, direction] = sign * stride * np.where(wraps, 1 - length, 1)
    return Torus(2 * len(shape), edge.ravel(), steps.ravel(), tuple(steps[0].tolist()))


def laplacian(values: Ints, out: Ints | None = None) -> Ints:
    total: Ints = np.multiply(values, -2 * values.ndim, out=out)
    for axis in range(values.ndim):
        sums, terms = total.swapaxes(0, axis), values.swapaxes(0, axis)
        sums[1:] += terms[:-1]
        sums[:-1] += terms[1:]
        sums[0] += terms[-1]
        sums[-1] += terms[0]
    return total


@inline
def neighbour(torus: Torus, site: int, direction: int) -> np.uint64:
    kind = signed(torus.edge[np.uint64(site)])
    return np.uint64(site + torus.steps[np.uint64(kind * MOST_DIRECTIONS + direction)])


@kernel
def add_laplacian(torus: Torus, values: NDArray[np.signedinteger], factor: int, out: Ints) -> None:
    for site in range(out.size):
        allow_interrupt(4)
        total = -torus.degree * signed(values[site])
        for direction in range(torus.degree):
            total += values[neighbour(torus, site, direction)]
        out[site] += factor * total
