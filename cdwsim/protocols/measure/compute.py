"""Calling the user's function, holding it to its contract, and averaging what it returns."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from cdwsim.analysis import moments
from cdwsim.analysis.fits import MIN_REALIZATIONS, ROUGH, with_fit
from cdwsim.analysis.labels import SAME_LABELS, SUFFIX, Labels, labels_of
from cdwsim.analysis.verdicts import Check, enough
from cdwsim.engine.fixed import Floats
from cdwsim.inputs.arrays import as_array
from cdwsim.inputs.names import refusal_of, twins_among
from cdwsim.inputs.validation import in_brief
from cdwsim.protocols.measure import MOST_AXES, Measure, index_of
from cdwsim.protocols.measure.distributions import distribution_of, tally_of
from cdwsim.protocols.measure.power import power_of_L
from cdwsim.samples.own import FOR_MEASURING, Caller
from cdwsim.samples.realizations import phase_source


def _require_names(names: list[Any], function: Caller) -> None:
    """Each becomes a variable, a folder in a store, and the stem of other variables."""
    derived = {f"{name}_exponent" for name in names}
    indices = {index_of(name, axis) for name in names for axis in range(MOST_AXES)}
    derived |= indices | {index + SUFFIX for index in indices} | {"realization"}
    for name in names:
        if cause := refusal_of(name):
            raise function.error(cause)
        if name in derived:
            raise function.error(f"the name {name!r} is taken; choose another")
    if twins_among(names):
        raise function.error("two of its names differ only in letter case")


def _array(name: Any, value: Any, function: Caller) -> Any:
    """Return the value as an array, with NaN where it is masked."""
    array: Any = as_array(value)
    if array.dtype.kind not in "fiub" or not array.size or array.ndim > MOST_AXES:
        got = in_brief(value)
        raise function.error(f"{name!r} must be a real number or an array of them, not {got}")
    is_masked = isinstance(array, np.ma.MaskedArray)
    defined = array.compressed() if is_masked else array
    if not (np.isfinite(defined).all() if defined.ndim else abs(float(defined)) < np.inf):
        cure = "If it is undefined here, mask it, as numpy.ma.masked_invalid does"
        raise function.error(f"{name!r} is NaN or infinite. {cure}")
    return np.ma.filled(array.astype(float), np.nan) if is_masked else array


def _labels(name: str, value: Any, first: list[Labels] | None, function: Caller) -> list[Labels]:
    """Return the labels of the value, which must be those that it had the `first` time."""
    try:
        labels = labels_of(value)
    except ValueError as error:
        raise function.error(f"{name!r}: {error}") from None
    if first is not None and (
        len(labels) != len(first) or not all(map(Labels.agree_with, labels, first))
    ):
        now, before = (", ".join(map(str, some)) or "none" for some in (labels, first))
        raise function.error(
            f"{name!r} has the labels {now}, but before that {before}. {SAME_LABELS}"
        )
    return labels


def simulate(sweep: Measure, L: int, seed: int, span: range) -> xr.Dataset:
    draw = phase_source(L, seed, sweep.disorder, sweep.dim)
    function = Caller(sweep, seed, FOR_MEASURING)
    rows: dict[str, Floats] = {}
    labels: dict[str, list[Labels]] = {}
    for row, index in enumerate(span):
        returned = function(draw(index), index)
        if not isinstance(returned, Mapping) or not returned:
            got = in_brief(returned)
            raise function.error(f'it must return a dict such as {{"width": 1.5}}, not {got}')
        if not rows:
            _require_names(list(returned), function)
        elif returned.keys() != rows.keys():
            raise function.error(f"it returned {list(returned)}, but before that {list(rows)}")
        for name, value in returned.items():
            array = _array(name, value, function)
            if array.ndim:
                labels[name] = _labels(name, value, labels.get(name), function)
            if not row:
                rows[name] = np.empty((len(span), *array.shape))
            if array.shape != (shape := rows[name].shape[1:]):
                raise function.error(f"{name!r} has shape {array.shape}, but before that {shape}")
            rows[name][row] = array

    block = xr.Dataset()
    for name, array in rows.items():
        dims = [index_of(name, axis) for axis in range(array.ndim - 1)]
        block[name] = (("realization", *dims), array, {"long_name": name})
        for dim in dims:
            block[dim] = (dim, np.arange(block.sizes[dim]), {"long_name": f"place in {name}"})
        for dim, along in zip(dims, labels.get(name, []), strict=False):
            block.coords[dim + SUFFIX] = (dim, along.values, {"long_name": along.name})
    return block


def tally(realizations: xr.Dataset, sweep: Measure, L: int) -> xr.Dataset:
    totals = moments.sums(realizations, skip_nan=True)
    for name, variable in realizations.items():
        if variable.ndim == 1:
            totals.update(tally_of(str(name), variable.values))
    return totals


def summarise(totals: xr.Dataset, sweep: Measure, seed: int) -> xr.Dataset:
    """An array that is shorter at a small L is padded with NaN."""
    names = sorted(moments.averaged(totals))
    data = moments.means(totals)
    is_array = {name: data[f"{name}_mean"].ndim > 1 for name in names}
    for name in names:
        if not is_array[name]:
            fit, lack = power_of_L(data[f"{name}_mean"], data[f"{name}_stderr"])
            is_rare = (data[f"{name}_count"] < MIN_REALIZATIONS) & enough(data) & fit.used
            doubt = f"defined in {ROUGH}" if is_rare.any() else ""
            data = with_fit(data, f"{name}_exponent", fit, lack, doubt)
            data.update(distribution_of(name, totals))
    return data.assign_attrs(observables=json.dumps(is_array))


def checks(data: xr.Dataset, sweep: Measure) -> list[Check]:
    return []
