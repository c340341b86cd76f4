"""Which figures a config gets. Each protocol declares its own; those of no sweep are here."""

from collections.abc import Mapping

from cdwsim.protocols.protocol import Figure, Protocol
from cdwsim.protocols.registry import protocols

MODEL_FOLDER = "_model"  # for figures of no single sweep; no sweep's name starts with _
ILLUSTRATIONS = (
    Figure(
        "cdwsim.figures.illustrations:potential",
        "The potential and the chain",
        "(a) The pinning potential. (b) Part of a ring at its threshold state, under a force below "
        "F_th, in the full model. Each particle sees the potential shifted by its own phase; ticks "
        "mark the cusps and dashes the springs.",
        1,
    ),
    Figure(
        "cdwsim.figures.illustrations:jump",
        "One jump",
        "(a) The force moves the chain rigidly until one particle reaches its cusp. (b) It jumps "
        "into the next well and pulls the others along, by an amount that falls by η from site to "
        "site. Open circles show where they were.",
        2,
    ),
    Figure(
        "cdwsim.figures.illustrations:avalanche_series",
        "From one threshold to the other",
        "The wells of one ring of the toy model after each avalanche on the way from m⁻ to m⁺. "
        "The inset shows the trapezoid that the largest avalanche adds.",
        3,
    ),
)


def figures_for(
    sweeps: Mapping[str, Protocol], illustrations: bool
) -> dict[str, tuple[Figure, list[str]]]:
    """Each figure and the sweeps that it is drawn from, under its path below figures/."""
    found: dict[str, tuple[Figure, list[str]]] = {}
    if illustrations:
        found = {f"{MODEL_FOLDER}/{figure.name}": (figure, []) for figure in ILLUSTRATIONS}
    for name, sweep in sweeps.items():
        for figure in filter(sweep.draws, sweep.figures):
            path = f"{MODEL_FOLDER if figure.joint else name}/{figure.name}"
            found.setdefault(path, (figure, []))[1].append(name)
    return found


def figure_names() -> set[str]:
    """Of every figure that any config can get."""
    declared = (figure for protocol in protocols() for figure in protocol.figures)
    return {figure.name for figure in (*ILLUSTRATIONS, *declared)}
