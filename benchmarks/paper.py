"""The paper's method for one threshold-to-threshold history, in plain NumPy: sort, then ranks."""

import numpy as np

from cdwsim.engine.fixed import Floats, Ints


def _lower_records(rank: Ints) -> Ints:
    """The distances of a walk's records, up to the first site of rank 0 or 1."""
    lowest = np.minimum.accumulate(rank[: np.argmax(rank <= 1) + 1])
    return np.flatnonzero(np.diff(lowest, prepend=rank.size + 1))


def history(alpha: Floats) -> tuple[Floats, Ints]:
    """X and Σ at each step."""
    L, curvature = alpha.size, np.roll(alpha, 1) - 2 * alpha + np.roll(alpha, -1)
    n = np.rint(curvature).astype(np.int64)
    omega, S = curvature - n, n.sum()
    order = np.argsort(omega)
    J = np.zeros(L, np.int64)
    J[order[: S - 1] if S > 0 else order[S - 1 :]] = 1 if S > 0 else -1
    k_minus, order = np.arange(L) @ (n - J) % L, np.roll(order, 1 - S)  # now by ζ
    rank = np.empty(L, np.int64)
    rank[order] = np.arange(L)

    to_right = np.roll(rank, -k_minus)
    walks = np.r_[to_right[0], to_right[:0:-1]], to_right
    records = [_lower_records(walk) for walk in walks]
    ranks = [walk[at].clip(min=1) for walk, at in zip(walks, records, strict=True)]
    steps = np.union1d(*ranks)[::-1]
    left, right = (at[np.searchsorted(-r, -steps)] for at, r in zip(records, ranks, strict=True))
    zeta = omega[order[steps]] + J[order[steps]]
    return zeta - zeta[-1], left * right
