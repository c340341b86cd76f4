"""The same measurements, reduction and checks as for lattices that are driven to threshold."""

import xarray as xr

from cdwsim.analysis.verdicts import Check
from cdwsim.engine.lattice.statics import States
from cdwsim.engine.lattice.trees import drawn_states
from cdwsim.protocols.lattice_statics import compute as driven
from cdwsim.protocols.lattice_statics.compute import summarise, tally
from cdwsim.protocols.trees import LABEL, Trees

__all__ = ["checks", "simulate", "summarise", "tally"]


def simulate(sweep: Trees, L: int, seed: int, span: range) -> xr.Dataset:
    def states_of(part: range) -> States:
        return drawn_states(L, sweep.dim, seed, part.start, len(part))[0]

    return driven.measured(states_of, L, sweep.dim, span)


def checks(data: xr.Dataset, sweep: Trees) -> list[Check]:
    """They test the sampler, and no longer the dynamics."""
    rows = driven.checks(data, sweep)
    return [row._replace(claim=f"({LABEL}) {row.claim}").of("cdwsim") for row in rows]
