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


@njit(inline="always")
def _add(z: Floats, kicks: Floats, top: float) -> int:
    """Count the sites that end above the top, in a loop that the compiler can vectorise."""
    high = 0
    for i in range(kicks.size):
        z[i] += kicks[i]
        high += z[i] > top
    return high


@njit
def _stencil_waves(z: Floats, kicks: Floats, wrapped: Ints) -> int:
    """Make waves until one moves every site, and count the jumps of the others.

    Both arrays have three axes. `wrapped[a, i + k]` is the site that place k of a stencil round
    site i falls on, along axis a.
    """
    moved_in, stack = np.full(z.shape, -1), np.empty((z.size, 3), np.int64)
    tops, is_stale = np.empty(z.shape[:2]), np.ones(z.shape[:2], np.bool_)  # of each line
    Sigma = wave = 0
    while True:
        for p, q in np.ndindex(tops.shape):
            if is_stale[p, q]:
                tops[p, q], is_stale[p, q] = z[p, q].max(), False
        p, q = divmod(tops.argmax(), z.shape[1])
        r = z[p, q].argmax()
        top, depth, size = z[p, q, r], 1, 0
        moved_in[p, q, r], stack[0] = wave, (p, q, r)
        while depth:
            depth, size = depth - 1, size + 1
            i, j, k = stack[depth]
            for a in range(kicks.shape[0]):
                for b in range(kicks.shape[1]):
                    p, q = wrapped[0, i + a], wrapped[1, j + b]
                    is_stale[p, q] = True
                    line, first = z[p, q], wrapped[2, k]
                    split = min(kicks.shape[2], line.size - first)
                    high = _add(line[first:], kicks[a, b, :split], top)
                    high += _add(line, kicks[a, b, split:], top)
                    for r in wrapped[2, k : k + kicks.shape[2] * (high > 0)]:
                        if line[r] > top and moved_in[p, q, r] != wave:
                            moved_in[p, q, r], stack[depth] = wave, (p, q, r)
                            depth += 1
        if size == z.size:
            return Sigma
        Sigma, wave = Sigma + size, wave + 1


def full_lattice_total(alpha: Floats, lam: float) -> int:
    """Σ(0) from the flat start, by adding at each jump a stencil that reaches down to 2⁻⁵³."""
    alpha = alpha.reshape((1,) * (3 - alpha.ndim) + alpha.shape)
    q = np.meshgrid(*(2 * np.pi * np.fft.fftfreq(n) for n in alpha.shape), indexing="ij")
    laplacian = sum(2 * np.cos(along) - 2 for along in q)
    response = lam * laplacian / (lam - laplacian)
    z = np.fft.ifftn(response * np.fft.fftn(alpha)).real.copy()
    sides = np.minimum(alpha.shape, 2 * int(-53 / np.log2(eta(lam)) + 1) + 1)
    kicks = np.fft.ifftn(response).real[np.ix_(*(np.arange(n) - n // 2 for n in sides))]
    places = np.arange(2 * max(alpha.shape))
    wrapped = (places - sides[:, None] // 2) % np.array(alpha.shape)[:, None]
    return int(_stencil_waves(z, kicks, wrapped))
