"""How the heights of a ring answer to its shape, in either model.

The heights are z = G ∗ (Δm + Δα), and a jump adds R = ΔG round its site. In the toy model G is δ.
In the full model R_d = (η^(d−1) + η^(L−d−1)) (1 − η)/((1 + η)(1 − η^L)) at distance d > 0.

R is rounded to fixed point once, and its centre is then set so that it sums to exactly zero. From
there on jumps are exact and commute, and no rounding can make a site jump twice in a wave.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel
from cdwsim.engine.compiling.lanes import WIDTH, load, store
from cdwsim.engine.fixed import MAX_HEIGHT, ONE, Floats, Ints

SIGHT = 2 * WIDTH  # how many sites a front looks ahead


class Response(NamedTuple):
    """A response ends, below the last bit, within W sites; 2W ≤ L."""

    green: Floats  # G_0 … G_{W−1}
    edge: Ints  # the running sum of R, at offsets −W … W − 1
    tail: Ints  # R_d + R_{d+1} + …, at d places to either side of the middle
    kick: Ints  # R, at offsets −SIGHT … SIGHT


def response(L: int, eta: float) -> Response:
    """Return the response of the full model; η = 0 gives the toy model."""
    # Powers below 10^-200 change no bit, and near underflow each takes a hundred times as long.
    felt = L if eta >= 1 else min(L, 2 + int(-200 / math.log10(eta))) if eta else 1
    powers = np.zeros(L)
    powers[:felt] = np.cumprod(np.r_[1.0, np.full(felt - 1, eta)])
    d = np.arange(1, L // 2 + 1)
    R = (powers[d - 1] + powers[L - d - 1]) / ((1 + eta) * np.cumsum(powers)[-1])
    if L % 2 == 0:
        R[-1] /= 2  # the opposite site is reached from both sides
    pull = np.cumsum(np.r_[0, np.trim_zeros(np.rint(R * ONE).astype(np.int64), "b")])
    tail = pull[-1] - pull[-2::-1]  # R_W, R_W + R_{W−1}, …
    green, edge = np.cumsum(tail / ONE)[::-1].copy(), np.r_[tail, -tail[::-1]]
    outwards = np.r_[tail[::-1], np.zeros(SIGHT + 1, np.int64)]
    kick = -np.diff(outwards[: SIGHT + 1])
    return Response(green, edge, np.r_[outwards[::-1], 0, outwards], np.r_[kick[::-1], 0, kick])


kept_response = lru_cache(maxsize=4)(response)


@kernel
def fill_heights(bend: Ints, response: Response, z: Ints) -> None:
    """Write z = G ∗ bend, where bend is Δm + Δα."""
    L, green = z.size, response.green
    for i in range(L):
        allow_interrupt(green.size)
        far = 0.0
        for d in range(green.size - 1, 0, -1):  # small terms first; negative indices wrap
            far += green[d] * (float(bend[i - d]) + float(bend[i + d - L]))
        beyond_toy = far + (green[0] - 1) * bend[i]
        if abs(bend[i] + beyond_toy) > MAX_HEIGHT * ONE:
            raise OverflowError("a height is out of range")
        z[i] = bend[i] + round(beyond_toy)


@inline
def wrap(index: int, size: int) -> int:
    """Return index mod size, with no division for an index that is in range already."""
    return index if 0 <= index < size else index % size


@inline
def _add_round_ring(array: Ints, start: int, values: Ints, sign: int) -> None:
    """Add sign·values from index `start` on, by whole vectors while those fit, then singly."""
    start, done = wrap(start, array.size), 0
    while done + WIDTH <= min(values.size, array.size - start):
        old, change = load(array, start + done), load(values, done)
        store(array, start + done, old + change if sign > 0 else old - change)
        done += WIDTH
    start, values = start + done, values[done:]
    head, tail = array[start : start + values.size], values[array.size - start :]
    for i in range(head.size):
        head[i] += values[i] if sign > 0 else -values[i]
    for i in range(tail.size):
        array[i] += tail[i] if sign > 0 else -tail[i]


@inline
def jump(z: Ints, response: Response, first: int, count: int) -> None:
    """Jump `count` sites in a row. Their responses cancel except near the two ends."""
    reach = response.green.size
    _add_round_ring(z, first - reach, response.edge, 1)
    _add_round_ring(z, first + count - reach, response.edge, -1)
