"""The same reduction and checks as for real rings."""

import xarray as xr

from cdwsim.analysis.verdicts import Check
from cdwsim.engine.ring.records import drawn_histories
from cdwsim.protocols.records import Records
from cdwsim.protocols.threshold.checks import of_histories
from cdwsim.protocols.threshold.compute import block_of, tally
from cdwsim.protocols.threshold.compute import summarise_histories as summarise

__all__ = ["checks", "simulate", "summarise", "tally"]


def simulate(sweep: Records, L: int, seed: int, span: range) -> xr.Dataset:
    return block_of(drawn_histories(L, seed, span.start, len(span)))


def checks(data: xr.Dataset, sweep: Records) -> list[Check]:
    label = "(records drawn with no ring)"
    return [row._replace(claim=f"{label} {row.claim}").of("cdwsim") for row in of_histories(data)]
