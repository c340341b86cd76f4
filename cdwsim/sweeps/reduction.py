"""From realizations to a sweep's dataset and verdicts, for any protocol."""

import json
from typing import Any

import numpy as np
import xarray as xr

from cdwsim.analysis import moments
from cdwsim.analysis.fits import with_doubt
from cdwsim.analysis.verdicts import SIGMAS, Check, trusted
from cdwsim.errors import InputError
from cdwsim.protocols.protocol import Protocol
from cdwsim.protocols.universality import scaling_of
from cdwsim.samples.variables import described
from cdwsim.sweeps.folding import fold, summed
from cdwsim.sweeps.labels import label_names_in, stacked
from cdwsim.sweeps.outputs import require_same_kinds
from cdwsim.sweeps.scan import Scan, coordinates_of, label_of, labels_along
from cdwsim.sweeps.segments import segments_of
from cdwsim.sweeps.simulation import sweep_of_block, sweep_with

_COMMON = "common_to_all_sizes"  # the attribute that lists the variables with no dimension L
_COMMON_IN_SCAN = f"scan_{_COMMON}"  # and that of those which only the whole scan has


def _held_to_predictions(dataset: xr.Dataset, sweep: Protocol, across: str = "") -> xr.Dataset:
    """Doubt each fit that misses the value which its protocol expects, as a failed check would."""
    for finding in sweep.findings:
        name, (predicted, rounding) = finding.variable, finding.prediction()
        is_predicted = sweep.is_expected_here(finding)
        if is_predicted and finding.across == across and f"{name}_fit" in dataset.attrs:
            miss, error = abs(float(dataset[name]) - predicted), float(dataset[f"{name}_stderr"])
            if miss - rounding > SIGMAS * error > 0:
                doubt = f"{miss / error:.0f} errors from the expected {finding.expected}"
                dataset = with_doubt(dataset, name, doubt)
                if "collapse_fit" in dataset.attrs and name in ("nu", "zeta"):
                    dataset.attrs["collapse_fit"] += f"; {name} is {doubt}"
    return dataset


def dataset_of(totals: dict[int, xr.Dataset], sweep: Protocol, seed: int) -> xr.Dataset:
    sizes = list(sweep.realizations)
    if sweep.has_users_variables:  # the trial may have left out the largest sizes
        require_same_kinds(sweep, {f"L = {L}": moments.averaged(totals[L]) for L in sizes})
    by_size = stacked([totals[L] for L in sizes], "L")
    dataset = sweep.code.summarise(by_size.assign_coords(L=sizes), sweep, seed)
    dataset = _held_to_predictions(dataset, sweep).transpose("L", ..., missing_dims="ignore")
    for name, variable in dataset.variables.items():
        # xarray copies a `long_name` on to whatever is computed from it, so those are dropped.
        # Only the labels that a user gave to an array's entries keep their attributes.
        variable.attrs = by_size[name].attrs if name in label_names_in(by_size) else {}
    settings = json.dumps(sweep.settings(), sort_keys=True)
    dataset = dataset.assign_attrs(sweep.provenance(seed), sweep=settings)
    common = [name for name, variable in dataset.variables.items() if "L" not in variable.dims]
    dataset.attrs[_COMMON] = json.dumps(sorted(map(str, common)))
    return described(dataset, sweep.restored_from(dataset).variables)


def dataset_of_block(block: xr.Dataset) -> xr.Dataset:
    """Return the dataset of a sweep that has these realizations of one size, and no others."""
    sweep = sweep_of_block(block.attrs)
    if "realization" in block.dims and not sweep.has_users_variables:
        block = block.dropna("realization", how="all")  # which `where` has blanked
    L, n = int(block.attrs["L"]), block.sizes.get("realization", 0)
    if not n:
        raise InputError("dataset: has no realizations. Select one as a list, as in `[0]`")
    if "x" in block.dims:  # a protocol may count on the order of its grid
        block = block.sortby("x")
    sweep = sweep.model_copy(update={"realizations": {L: n}})
    parts = (block.isel(realization=slice(at.start, at.stop)) for at in segments_of(sweep, L))
    total = fold(summed(sweep, L, [part.compute()]) for part in parts)
    return dataset_of({L: total.totals}, sweep, int(block.attrs["seed"]))


def along_L(dataset: xr.Dataset) -> xr.Dataset:
    """Give back the dimension L to a dataset from which one size was selected."""
    if "L" in dataset.dims:
        return dataset
    scan = json.loads(dataset.attrs.get("scan", '{"axes": {}, "points": []}'))
    every_attrs = [dataset.attrs] if not scan["points"] else [p["attrs"] for p in scan["points"]]
    if "L" not in dataset.coords or not all(_COMMON in attrs for attrs in every_attrs):
        raise InputError("dataset: select its size as a list, as in `sel(L=[64])`")
    # The variables that never had the dimension stay as they are. The others get it back.
    common = {name for attrs in every_attrs for name in json.loads(attrs[_COMMON])}
    common |= {*dataset.dims, *scan["axes"], *json.loads(dataset.attrs.get(_COMMON_IN_SCAN, "[]"))}
    by_size = dataset.reset_coords([name for name in dataset.coords if name not in (*common, "L")])
    by_size = by_size.drop_vars(common, errors="ignore").expand_dims("L")
    return dataset.drop_vars(by_size.variables).merge(by_size).set_coords(list(dataset.coords))


def _coordinate(values: list[Any]) -> np.ndarray:
    labels = labels_along(values)
    return np.array(labels, object if isinstance(labels[0], str) else None)


def gathered(points: list[xr.Dataset], scan: Scan) -> xr.Dataset:
    """Return the datasets of a scan's points as one.

    Its attribute `scan` lets `points_of` part them.
    """
    if not scan.axes:
        return points[0]
    parts = [{"attrs": point.attrs, "variables": list(point.variables)} for point in points]
    attrs = {k: v for k, v in points[0].attrs.items() if all(p.attrs.get(k) == v for p in points)}
    for dim, values in reversed(scan.axes.items()):  # each axis folds the list, until one is left
        if any(dim in (*point.variables, *point.dims) for point in points):
            cause = f"the scanned {dim} has the name of one of the sweep's own variables"
            raise InputError(f"{cause}. Rename it, or list that name in the protocol's `variables`")
        along = xr.DataArray(_coordinate(values), dims=dim, attrs={"long_name": f"scanned {dim}"})
        rows = (points[k : k + len(values)] for k in range(0, len(points), len(values)))
        points = [
            stacked(row, dim, coords="minimal", compat="override").assign_coords({dim: along})
            for row in rows
        ]
    (dataset,), sweep = points, scan.points[0]
    dataset.attrs = attrs | {
        "sweep": json.dumps(scan.settings(), sort_keys=True),
        "scan": json.dumps({"axes": scan.axes, "points": parts}),
    }
    if len(scan.axes) == 1 and hasattr(sweep.code, "summarise_scan"):
        extended = sweep.code.summarise_scan(dataset, sweep, *scan.axes)
        extended = _held_to_predictions(extended, sweep, *scan.axes)
        added = extended.variables.keys() - dataset.variables.keys()
        for name in added:
            extended[name].attrs = {}
        common = sorted(str(name) for name in added if "L" not in extended[name].dims)
        extended.attrs[_COMMON_IN_SCAN] = json.dumps(common)
        dataset = described(extended, sweep.variables)
    return dataset


def points_of(dataset: xr.Dataset) -> list[tuple[dict[str, Any], xr.Dataset]]:
    """Return the scanned values and the dataset of each point that this dataset still has."""
    if "scan" not in dataset.attrs:
        return [({}, dataset)]
    scan, points = json.loads(dataset.attrs["scan"]), []
    labels = {dim: labels_along(values) for dim, values in scan["axes"].items()}
    for dim in (dim for dim in labels if dim not in dataset.coords):
        if len(labels[dim]) > 1 or dim in dataset.dims:
            cure = f"Select a point with `sel({dim}=…)`, and without `drop=True`"
            raise InputError(f"dataset: nothing says which {dim} of the scan it is of. {cure}")
        dataset = dataset.assign_coords({dim: labels[dim][0]})
    whole = dataset.expand_dims([dim for dim in labels if dim not in dataset.dims])
    places = zip(coordinates_of(scan["axes"]), coordinates_of(labels), scan["points"], strict=True)
    for at, labelled, part in places:
        if all(label in whole[dim].values for dim, label in labelled.items()):
            point = whole.sel(labelled, drop=True)
            point = point.drop_vars(set(point.variables) - set(part["variables"]))
            point.attrs = part["attrs"]
            points.append((at, point))
    if not points:
        raise InputError(f"dataset: it has none of the scanned values of {' and '.join(labels)}")
    return points


def sweep_of(dataset: xr.Dataset) -> Any:
    """Return the sweep that made it, as an instance of its protocol.

    No user's code is read or run.
    """
    return sweep_with(**json.loads(dataset.attrs["sweep"])).restored_from(dataset)


def checks_of(dataset: xr.Dataset) -> list[Check]:
    rows = []
    for at, point in points_of(dataset):
        sweep, label = sweep_of(point), label_of(at)
        is_uniform = sweep.disorder.is_default
        if scaling_of(sweep) or not sweep.claims_need_uniform:
            for row in sweep.code.checks(trusted(point), sweep):
                if row.origin == "paper" and sweep.has_universal_laws and not is_uniform:
                    row = row.of("cdwsim")  # the paper leaves other disorder open
                rows.append(
                    row if label in row.claim else row._replace(claim=f"{label}: {row.claim}")
                )
    return rows
