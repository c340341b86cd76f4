"""The states of one sample that rising and falling forces can reach."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from cdwsim.engine.fixed import ONE, Ints
from cdwsim.errors import InputError
from cdwsim.inputs.validation import checked
from cdwsim.samples.kinds.choice import sample_of
from cdwsim.samples.kinds.sample import Sample
from cdwsim.samples.memory import fits
from cdwsim.samples.parameters import MAX_STATES, Count, Model

State = tuple[int, ...]
_SITES_BETWEEN_LOOKS = 2**22  # at the free memory


class Graph(dict[State, dict[State, dict[str, Any]]]):
    """This is a dict whose `attrs` say which model made it, as those of a Dataset do."""

    attrs: dict[str, Any]


class _Search(Model):
    max_states: Count


def _require_room(n_states: int, sites: int, cap: int) -> None:
    """Stop a search that has outgrown its cap, or taken half of the memory that was free."""
    if n_states > cap:
        raise InputError(f"max_states: this sample has more than {cap} states; raise the cap")
    is_time_to_look = n_states % (_SITES_BETWEEN_LOOKS // sites + 1) == 0
    if is_time_to_look and not fits(16 * n_states * sites):
        found = f"this sample has more than {n_states:,} states of {sites:,} sites"
        raise InputError(f"{found}, and memory is running out. Take a smaller one")


def _edge(sample: Sample, z: Ints, sign: int, size: int) -> dict[str, Any]:
    top = float((sign * z).max() / ONE)
    edge = {"direction": sign, "size": size, "z": sign * top}
    return edge | ({"F": sign * sample.force_at_cusp(top)} if sample.model.lam else {})


def state_graph(
    alpha: ArrayLike, max_states: int = MAX_STATES, model: str = "toy", lam: float | None = None
) -> Graph:
    """Find the states that whole avalanches, up or down, reach from m⁻.

    Parameters
    ----------
    alpha : array_like, shape (L,) or that of a lattice
        The phases, in periods. A lattice has 2 to 4 axes, and must be small.
    max_states : int
        A sample with more states than this is refused.
    model : {"toy", "full"}
        The toy model is the limit of strong pinning.
    lam : float, optional
        The pinning strength λ, which the full model needs. With it, the result has forces too.

    Returns
    -------
    dict
        For each state, a dict from the next states to their edges, as `networkx.DiGraph` takes it.
        A state is the flat tuple of its m − m⁻, so the first is all zeros. An edge holds its
        `direction` (1 or −1), its `size` in jumps, and the height `z` of the site that starts it.
        With `lam` it holds the force `F` at which it starts, too. `attrs` names the model.

    Examples
    --------
    >>> list(state_graph([0.37, -0.35, -0.08, 0.19]))
    [(0, 0, 0, 0), (0, 1, 1, 0)]
    """
    wanted = checked(_Search, max_states=max_states, model=model, lam=lam)
    sample = sample_of(alpha, wanted)
    lowest = sample.threshold_wells(-1)
    first = (0,) * lowest.size
    graph, waiting = Graph({first: {}}), [(first, lowest, sample.heights(lowest))]
    graph.attrs = sample.attrs
    while waiting:
        source, m, z = waiting.pop()
        for sign in (1, -1):
            following = sample.after_avalanche(m, z, sign)
            if following is None:
                continue
            m_next, z_next = following
            state = tuple((m_next - lowest).ravel().tolist())
            graph[source][state] = _edge(sample, z, sign, abs(int((m_next - m).sum())))
            if state not in graph:
                graph[state] = {}
                waiting.append((state, m_next, z_next))
                _require_room(len(graph), lowest.size, wanted.max_states)
    return graph
