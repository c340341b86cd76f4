"""The fitted exponents of a sweep's collapse, for its dataset."""

from typing import Any

import numpy as np
import xarray as xr

from cdwsim.analysis.verdicts import MIN_REALIZATIONS
from cdwsim.errors import InputError

_NAMES = ("nu", "nu_stderr", "zeta", "zeta_stderr")


def with_exponents(dataset: xr.Dataset, y: xr.DataArray, min_L: int, **fit: Any) -> xr.Dataset:
    """Add `nu` and `zeta` of y = L^ζ f(x L^(1/ν)); where they cannot be had, NaN and the reason."""
    usable = (min_L <= dataset.L) & (dataset.n_realizations >= MIN_REALIZATIONS)
    values, note = dict.fromkeys(_NAMES, np.nan), f"too few sizes of at least {min_L} for a fit"
    if usable.sum() >= 3:
        from cdwsim.analysis.collapse import fit_collapse  # SciPy's optimiser is slow to import

        sizes = dataset.sel(L=usable)
        try:
            result = fit_collapse(sizes.x, y.sel(L=usable), counts=sizes.batch_size, **fit)
            values, note = {name: getattr(result, name) for name in _NAMES}, str(result)
        except InputError as error:
            note = str(error)
    return dataset.assign(values).assign_attrs(collapse_fit=note)
