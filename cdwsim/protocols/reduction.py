"""From realizations to a sweep's dataset and verdicts, for any protocol."""

import json

import xarray as xr

from cdwsim.analysis.verdicts import Check, trusted
from cdwsim.protocols.protocol import Sweep
from cdwsim.protocols.simulation import provenance
from cdwsim.samples.variables import described


def dataset_of(totals: dict[int, xr.Dataset], sweep: Sweep, seed: int) -> xr.Dataset:
    sizes = list(sweep.realizations)
    by_size = xr.concat([totals[L] for L in sizes], "L", data_vars="all").assign_coords(L=sizes)
    dataset = (
        sweep.kind.load().summarise(by_size, sweep, seed).transpose("L", ..., missing_dims="ignore")
    )
    for variable in dataset.variables.values():
        variable.attrs = {}  # arithmetic carries along the names of its operands
    settings = json.dumps(sweep.settings(), sort_keys=True)
    return described(dataset).assign_attrs(provenance(sweep, seed), sweep=settings)


def sweep_of(dataset: xr.Dataset) -> Sweep:
    return Sweep(**json.loads(dataset.attrs["sweep"]))


def checks_of(dataset: xr.Dataset) -> list[Check]:
    sweep = sweep_of(dataset)
    if sweep.kind.claims_need_uniform and not sweep.disorder.is_default:
        return []
    return sweep.kind.load().checks(trusted(dataset), sweep)
