"""The fitted exponents of a sweep's collapse, for its dataset."""

from typing import Any

import numpy as np
import xarray as xr

from cdwsim.analysis.verdicts import Check, enough, judge, sizes_needed
from cdwsim.errors import InputError

_NAMES = ("nu", "nu_stderr", "zeta", "zeta_stderr")
_ADVICE = (
    "under `realizations`, give about 10000 to each of 4 sizes that are 4 times apart, "
    "and leave out any `u`"
)


def with_exponents(dataset: xr.Dataset, y: xr.DataArray, min_L: int, **fit: Any) -> xr.Dataset:
    """Add `nu` and `zeta` of y = L^ζ f(x L^(1/ν)); where they cannot be had, NaN and the reason."""
    usable = (min_L <= dataset.L) & enough(dataset)
    values, note = dict.fromkeys(_NAMES, np.nan), f"a fit needs {sizes_needed(3, min_L)}"
    if y.sel(L=usable).isnull().any():
        note = f"some of the means are missing: {_ADVICE}"
    elif usable.sum() >= 3:
        from cdwsim.analysis.collapse import fit_collapse  # SciPy's optimiser is slow to import

        sizes = dataset.sel(L=usable)
        try:
            result = fit_collapse(sizes.x, y.sel(L=usable), counts=sizes.batch_size, **fit)
            values, note = {name: getattr(result, name) for name in _NAMES}, str(result)
        except InputError:  # its advice is about arguments, which a config cannot set
            note = f"the curves are too noisy, or overlap too little, for a fit: {_ADVICE}"
    return dataset.assign(values).assign_attrs(collapse_fit=note)


def judge_exponent(claim: str, predicted: float, data: xr.Dataset, name: str) -> Check:
    """The verdict on `nu` or `zeta`. Where there is no fit, it says why."""
    check = judge(claim, predicted, data[name], data[f"{name}_stderr"])
    return check._replace(reason=data.collapse_fit) if data[name].isnull() else check
