"""The fitted exponents of a sweep's collapse, for its dataset."""

from typing import Any

import numpy as np
import xarray as xr

from cdwsim.analysis.fits import Fit, with_fit
from cdwsim.analysis.verdicts import enough, sizes_needed
from cdwsim.errors import InputError

_AMPLE = 10_000  # realizations, which are enough for a fit wherever the curves do collapse
_WIDE = 16  # the ratio of the largest size to the smallest, likewise


def _advice(sizes: xr.Dataset, cures: list[str]) -> str:
    """Return what may make a fit possible, of all that the config does not do already."""
    if sizes.n_realizations.min() < _AMPLE:
        cures = [f"raise each count under `realizations` to about {_AMPLE}", *cures]
    if sizes.L.max() < _WIDE * sizes.L.min():
        cures = [*cures, f"add a size near L = {_WIDE * int(sizes.L.min())}"]
    if cures:
        return f"the curves are too noisy, or overlap too little, for a fit: {'; '.join(cures)}"
    return "the data are ample, but the curves do not collapse, or bend too little to determine ν"


def with_exponents(
    dataset: xr.Dataset, y: xr.DataArray, min_L: int, cure: str = "", **settings: Any
) -> xr.Dataset:
    """Add `nu` and `zeta` of y = L^ζ f(x L^(1/ν)); where they cannot be had, NaN and the reason.

    `cure` is a change to the protocol's own keys that may help. `settings` are `fit_collapse`'s.
    """
    used = (min_L <= dataset.L) & enough(dataset)
    needed = max(3, 2 + np.size(settings.get("correction", [])))
    fits, note = dict.fromkeys(("nu", "zeta"), Fit.blank(used)), ""
    if used.sum() < needed:
        note = f"a fit needs {sizes_needed(needed, min_L)}"
    elif y.sel(L=used).isnull().any():
        note = "some of the means are missing"
    elif not y.sel(L=used).any(set(y.dims) - {"L"}).all():
        note = "at one of the sizes no realization has an avalanche"
    else:
        from cdwsim.analysis.collapse import fit_collapse  # SciPy's optimiser is slow to import

        sizes = dataset.sel(L=used)
        try:
            result = fit_collapse(sizes.x, y.sel(L=used), counts=sizes.batch_size, **settings)
            fits, note = {name: result.fit_of(name, used) for name in fits}, str(result)
        except InputError:  # its advice is about arguments, which a config cannot set
            note = _advice(sizes, [cure] if cure else [])
    for name, fit in fits.items():
        dataset = with_fit(dataset, name, fit, note).drop_vars(f"{name}_curve")
    return dataset.assign_attrs(collapse_fit=note)
