"""The states of one toy ring that rising and falling forces can reach."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cdwsim.engine.fixed import ONE, Ints
from cdwsim.engine.ring.hysteresis import avalanche_above
from cdwsim.errors import InputError
from cdwsim.inputs.validation import Strict, checked
from cdwsim.samples.parameters import MAX_STATES, Count
from cdwsim.samples.sample import Sample

State = tuple[int, ...]


class _Search(Strict):
    max_states: Count


def _relax(z: Ints, m: Ints, sign: int, ceiling: int) -> None:
    """Make avalanches until sign·z is nowhere above the ceiling. Each adds a trapezoid to m."""
    while True:
        i_L, i, i_R = avalanche_above(z, sign, ceiling)
        if i_L == i_R:
            return
        j = np.arange(i_L + 1, i_R)
        m[j % m.size] += sign * np.minimum(np.minimum(j - i_L, i_R - j), min(i - i_L, i_R - i))


def state_graph(
    alpha: ArrayLike, max_states: int = MAX_STATES
) -> dict[State, dict[State, dict[str, Any]]]:
    """Find the states of a ring that whole avalanches, up or down, reach from m⁻.

    Parameters
    ----------
    alpha : array_like, shape (L,)
        The phases, in periods.
    max_states : int
        A ring with more states than this is refused.

    Returns
    -------
    dict
        For each state, a dict from the next states to their edges, as `networkx.DiGraph` takes it.
        A state is the tuple of its m − m⁻, so the first is all zeros. An edge holds its `direction`
        (1 or −1), its `size` in jumps, and the height `z` of the site that starts it.

    Examples
    --------
    >>> list(state_graph([0.37, -0.35, -0.08, 0.19]))
    [(0, 0, 0, 0), (0, 1, 1, 0)]
    """
    sample, cap = Sample.of(alpha), checked(_Search, max_states=max_states).max_states
    least, z0 = sample.least_ceilings, sample.heights(sample.threshold_wells(-1))
    graph: dict[State, dict[State, dict[str, Any]]] = {(0,) * sample.L: {}}
    waiting = [(np.zeros(sample.L, np.int64), z0)]
    while waiting:
        m_from, z_from = waiting.pop()
        for sign in (1, -1):
            top = (sign * z_from).max()
            if top <= least[sign < 0]:
                continue
            m, z = m_from.copy(), z_from.copy()
            _relax(z, m, sign, top - 1)
            state, size = tuple(m.tolist()), abs(int((m - m_from).sum()))
            edge = {"direction": sign, "size": size, "z": float(sign * top / ONE)}
            graph[tuple(m_from.tolist())][state] = edge
            if state not in graph:
                graph[state] = {}
                waiting.append((m, z))
        if len(graph) > cap:
            raise InputError(f"max_states: this ring has more than {cap} states; raise the cap")
    return graph
