"""Calling the user's function, holding it to its contract, and averaging what it returns."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from cdwsim.analysis import moments
from cdwsim.analysis.fits import with_fit
from cdwsim.analysis.verdicts import Check
from cdwsim.engine.fixed import Floats
from cdwsim.errors import FunctionError
from cdwsim.protocols.measure import MOST_AXES, Measure, index_of
from cdwsim.protocols.measure.power import power_of_L
from cdwsim.samples.drawing import phase_source
from cdwsim.samples.own import FOR_MEASURING, Caller


def _require_names(names: list[Any], function: Caller) -> None:
    """Each becomes a variable, a folder in a store, and the stem of other variables."""
    derived = {f"{name}_exponent" for name in names}
    derived |= {index_of(name, axis) for name in names for axis in range(MOST_AXES)}
    for name in names:
        if not (isinstance(name, str) and name.isprintable() and 0 < len(name.encode()) <= 100):
            raise function.error(f"a name must be a short text, not {name!r}")
        if name != name.strip() or name.startswith((".", "__")) or {"/", "\\"} & set(name):
            raise function.error(
                f"{name!r} cannot name a file: it has a slash, or a bad first or last letter"
            )
        if name in derived or name in ("realization", "zarr.json"):
            raise function.error(f"the name {name!r} is taken; choose another")
    if len({name.casefold() for name in names}) < len(names):
        raise function.error("two of its names differ only in letter case")


def _values(returned: Any, function: Caller) -> dict[str, Any]:
    if not isinstance(returned, Mapping) or not returned:
        got = " ".join(repr(returned).split())[:60]
        raise function.error(f'it must return a dict such as {{"width": 1.5}}, not {got}')
    values = {}
    for name, value in returned.items():
        try:
            array = values[name] = np.asarray(value)
        except ValueError:  # rows of different lengths
            array = np.empty(0)
        if array.dtype.kind not in "fiub" or not array.size or array.ndim > MOST_AXES:
            got = " ".join(repr(value).split())[:60]
            raise function.error(f"{name!r} must be a real number or an array of them, not {got}")
    return values


def simulate(sweep: Measure, L: int, seed: int, span: range) -> xr.Dataset:
    draw = phase_source(L, seed, sweep.disorder, sweep.dim)
    function = Caller(sweep.function, sweep.parameters, seed, FOR_MEASURING)
    rows: dict[str, Floats] = {}
    for row, index in enumerate(span):
        values = _values(function(draw(index), index), function)
        if not rows:
            _require_names(list(values), function)
            rows = {name: np.empty((len(span), *value.shape)) for name, value in values.items()}
        if values.keys() != rows.keys():
            raise function.error(f"it returned {list(values)}, but before that {list(rows)}")
        for name, value in values.items():
            if value.shape != (shape := rows[name].shape[1:]):
                raise function.error(f"{name!r} has shape {value.shape}, but before that {shape}")
            if not (np.isfinite(value).all() if value.ndim else abs(float(value)) < np.inf):
                raise function.error(f"{name!r} is NaN or infinite")
            rows[name][row] = value

    block = xr.Dataset()
    for name, array in rows.items():
        dims = [index_of(name, axis) for axis in range(array.ndim - 1)]
        block[name] = (("realization", *dims), array, {"long_name": name})
        for dim in dims:
            block[dim] = (dim, np.arange(block.sizes[dim]), {"long_name": f"place in {name}"})
    return block


def tally(realizations: xr.Dataset, sweep: Measure, L: int) -> xr.Dataset:
    return moments.sums(realizations)


def summarise(totals: xr.Dataset, sweep: Measure, seed: int) -> xr.Dataset:
    """An array that is shorter at a small L is padded with NaN."""
    names = sorted(str(n).removesuffix("_scatter") for n in totals if str(n).endswith("_scatter"))
    data = moments.means(totals, batched=names)
    is_array = {name: data[f"{name}_mean"].ndim > 1 for name in names}
    for name in names:
        mean, error = data[f"{name}_mean"], data[f"{name}_stderr"]
        if (absent := mean.isnull().all(mean.dims[1:])).any():
            L = data.L.values[absent.values][0]
            raise FunctionError(
                f"{sweep.function} returns {name!r} at some sizes, but not at L = {L}"
            )
        if not is_array[name]:
            data = with_fit(data, f"{name}_exponent", *power_of_L(mean, error))
    return data.assign_attrs(observables=json.dumps(is_array))


def checks(data: xr.Dataset, sweep: Measure) -> list[Check]:
    return []
