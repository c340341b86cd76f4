"""The model as the paper defines it, one jump at a time. Every fast path must equal this.

It uses no closed form. The toy model runs on exact fractions; the full one solves its linear
system afresh after every jump.
"""

from fractions import Fraction

import numpy as np


def laplacian(v):
    return [v[i - 1] - 2 * v[i] + v[(i + 1) % len(v)] for i in range(len(v))]


def toy(alpha):
    """The function from wells to heights."""
    curvature = laplacian([Fraction(a) for a in alpha])
    return lambda m: [int(d) + c for d, c in zip(laplacian(m), curvature, strict=True)]


def eta(lam):
    return 2 / (2 + lam + np.sqrt(lam**2 + 4 * lam))


def full(alpha, lam):
    """The function from wells to heights: ỹ/η, where (λ − Δ)ỹ = Δ(m + α)."""
    delta = np.array(laplacian(np.eye(len(alpha))))
    solve = np.linalg.inv(lam * np.eye(len(alpha)) - delta) / eta(lam)
    return lambda m: list(solve @ (delta @ m + delta @ np.array(alpha, float)))


def mirrored(heights):
    """The same ring upside down."""
    return lambda m: [-z for z in heights([-well for well in m])]


def wave(heights, m, guard=True):
    """Jump the top site, then every site that exceeds its height.

    The guard stops a site that rounding lifts one ulp too high from jumping twice.
    """
    start, m, z = list(m), list(m), heights(m)
    top = max(z)
    ready = [z.index(top)]
    while ready:
        m[ready[0]] += 1
        z = heights(m)
        ready = [i for i in range(len(m)) if z[i] > top and not (guard and m[i] > start[i])]
    return m


def avalanche_with_force(heights, m, F, lam):
    """The paper's first algorithm. Returns the new wells and the new force."""

    def y_tilde(wells, force):
        return [eta(lam) * float(z) + force / lam for z in heights(wells)]

    start, m, y = list(m), list(m), y_tilde(m, F)
    F += lam * (0.5 - max(y))
    ready = [y.index(max(y))]
    while ready:
        m[ready[0]] += 1
        ready = [i for i, y in enumerate(y_tilde(m, F)) if y > 0.5 and m[i] == start[i]]
    return m, F


def avalanche(heights, m):
    """Waves until max z falls. None if they move every site instead: m is the threshold."""
    start, top = list(m), max(heights(m))
    while max(heights(m)) >= top:
        m = wave(heights, m)
        if all(now > before for now, before in zip(m, start, strict=True)):
            return None
    return m


def states(heights, m):
    """m, and the state after each avalanche up to threshold."""
    path = [[int(well) for well in m]]
    while (following := avalanche(heights, path[-1])) is not None:
        path.append(following)
    return path


def threshold(heights, L, sign=1):
    m = sign * np.array(states(heights if sign > 0 else mirrored(heights), [0] * L)[-1])
    return (m - m.min()).tolist()


def history(heights, m):
    """X and Σ at each step."""
    path = states(heights, m)
    tops = [max(heights(state)) for state in path]
    return [float(top - tops[-1]) for top in tops], [sum(s) - sum(path[0]) for s in path]


def by_waves(heights, m):
    """The last state, X and Σ, wave by wave until a wave moves every site. It needs no ties.

    The full model needs this form: a wave can lower max z by less than floats resolve.
    """
    path = [[int(well) for well in m]]
    while min(np.subtract(following := wave(heights, path[-1]), path[-1])) == 0:
        path.append(following)
    tops = [max(heights(state)) for state in path]
    X = [max(top - tops[-1], 1e-300) for top in tops[:-1]]
    return np.array(path[-1]), [*X, 0], [sum(state) - sum(path[0]) for state in path]


def threshold_by_waves(heights, L, sign=1):
    m = sign * by_waves(heights if sign > 0 else mirrored(heights), [0] * L)[0]
    return (m - m.min()).tolist()


def extents(heights, m):
    """j_L and j_R at each step: the nearest sites on each side of the first that have not moved."""
    path, z = np.array(states(heights, m)), heights(m)
    moved = np.roll(path - path[0], -z.index(max(z)), axis=1) > 0
    j_L = [-int(np.argmin(np.r_[row[0], row[:0:-1]])) for row in moved]
    return j_L, [int(np.argmin(row)) for row in moved]


def size_at(X, Sigma, x):
    return next(size for level, size in zip(X, Sigma, strict=True) if level <= x)


def state_graph(heights, m_minus):
    """Each state that avalanches up and down reach, with its successors."""
    graph, waiting = {}, [tuple(m_minus)]
    while waiting:
        m = waiting.pop()
        if m not in graph:
            down = avalanche(mirrored(heights), [-well for well in m])
            ends = [avalanche(heights, m), down and [-well for well in down]]
            graph[m] = {tuple(end) for end in ends if end}
            waiting += graph[m]
    return graph
