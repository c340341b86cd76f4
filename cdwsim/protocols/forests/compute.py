"""The same reduction as for lattices that are pulled, and those checks that a forest can fail."""

import xarray as xr

from cdwsim.analysis.verdicts import Check
from cdwsim.engine.steady.forests import drawn_periods
from cdwsim.protocols.forests import LABEL, Forests
from cdwsim.protocols.spring.compute import (
    block_of,
    of_avalanches,
    summarise,
    summarise_scan,
    tally,
)

__all__ = ["checks", "simulate", "summarise", "summarise_scan", "tally"]


def simulate(sweep: Forests, L: int, seed: int, span: range) -> xr.Dataset:
    periods, _ = drawn_periods(sweep.K, L, sweep.dim, seed, span.start, len(span))
    return block_of(periods).drop_vars("room")


def checks(data: xr.Dataset, sweep: Forests) -> list[Check]:
    return [row._replace(claim=f"({LABEL}) {row.claim}") for row in of_avalanches(data, sweep)]
