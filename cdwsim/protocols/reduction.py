"""From realizations to a sweep's dataset and verdicts, for any protocol."""

import json
from typing import Any

import xarray as xr

from cdwsim.analysis.verdicts import Check, trusted
from cdwsim.protocols.protocol import Protocol
from cdwsim.protocols.simulation import sweep_with
from cdwsim.samples.variables import described


def dataset_of(totals: dict[int, xr.Dataset], sweep: Protocol, seed: int) -> xr.Dataset:
    sizes = list(sweep.realizations)
    by_size = xr.concat([totals[L] for L in sizes], "L", data_vars="all").assign_coords(L=sizes)
    dataset = sweep.code.summarise(by_size, sweep, seed).transpose("L", ..., missing_dims="ignore")
    for variable in dataset.variables.values():
        variable.attrs = {}  # arithmetic carries along the names of its operands
    settings = json.dumps(sweep.settings(), sort_keys=True)
    return described(dataset, sweep.variables).assign_attrs(sweep.provenance(seed), sweep=settings)


def sweep_of(dataset: xr.Dataset) -> Any:
    """The sweep that made it, an instance of its own protocol."""
    return sweep_with(**json.loads(dataset.attrs["sweep"]))


def checks_of(dataset: xr.Dataset) -> list[Check]:
    sweep = sweep_of(dataset)
    if sweep.claims_need_uniform and not sweep.disorder.is_default:
        return []
    return sweep.code.checks(trusted(dataset), sweep)
