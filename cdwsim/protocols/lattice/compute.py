"""Σ on the fixed grid of x, and the exponents of its collapse with their drift."""

import contextlib
from typing import Any

import numpy as np
import xarray as xr

from cdwsim.analysis import moments
from cdwsim.analysis.exponents import with_exponents
from cdwsim.analysis.regression import local_exponents
from cdwsim.analysis.verdicts import Check, enough
from cdwsim.engine.grid import X_GRID
from cdwsim.errors import InputError
from cdwsim.protocols.lattice import LatticeEvolution
from cdwsim.protocols.on_grid import simulate, tally
from cdwsim.protocols.spread import with_spread

__all__ = ["checks", "simulate", "summarise", "tally"]


def _window(sweep: LatticeEvolution) -> tuple[float, float]:
    """Return the v where the curves bend, and x is still small. Finite λ shrinks all heights."""
    scale = sweep.lam / (sweep.lam + 2 * sweep.dim) if sweep.lam else 1
    return 0.05 * scale, 3 * scale


def _local_nu(data: xr.Dataset, P: xr.DataArray, **settings: Any) -> xr.Dataset:
    """Fit ν from the collapse of each size onto the one before it."""
    from cdwsim.analysis.collapse import fit_collapse  # SciPy's optimiser is slow to import

    rows = np.full((4, data.sizes["L"]), np.nan)
    for k in range(1, data.sizes["L"]):
        pair = {"L": [k - 1, k]}
        if enough(data[pair]).all():
            with contextlib.suppress(InputError):  # the curves are too noisy
                fit = fit_collapse(data.x, P[pair], counts=data.batch_size[pair], **settings)
                rows[:, k] = fit.nu, fit.nu_stderr, fit.chi2, fit.dof
    parts = zip(("", "_stderr", "_chi2", "_dof"), rows, strict=True)
    return xr.Dataset({f"nu_local{part}": ("L", row) for part, row in parts})


def summarise(totals: xr.Dataset, sweep: LatticeEvolution, seed: int) -> xr.Dataset:
    data = moments.means(totals.assign_coords(x=X_GRID))
    if sweep.model == "full":
        data = with_spread(data, sweep)
    sites = data.L.astype(float) ** sweep.dim
    data = data.assign_coords(v=sites**0.5 * data.x)
    data = data.assign(moments.over(data, "Sigma", sites, "P"))
    data = data.assign(moments.over(data, "P", data.L ** ((4 - sweep.dim) / 2), "p"))
    data = data.drop_vars("p_batch")  # which some disks would take for P_batch
    total, P = data.isel(x=0, drop=True), data.P_batch
    data["zeta_local"], data["zeta_local_stderr"] = local_exponents(total.P_mean, total.P_stderr)
    largest = data.L.values[enough(data).values][-3:]
    fit: dict[str, Any] = {"nu": 2 / sweep.dim, "window": _window(sweep)}
    data = data.assign(_local_nu(data, P, **fit))
    return with_exponents(data, P, int(largest[0]) if largest.size == 3 else 3, **fit)


def checks(data: xr.Dataset, sweep: LatticeEvolution) -> list[Check]:
    """There are none, since the corrections to scaling are too large to judge the exponents."""
    return []
