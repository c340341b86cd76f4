"""The exponent ψ in v ~ T^ψ at threshold, from a scan of the temperature.

The form of its corrections is not known. So the fit is a plain power, and the local values and the
fit's shift show how far it drifts.
"""

from functools import partial

import numpy as np
import xarray as xr

from cdwsim.analysis.fits import MIN_REALIZATIONS, ROUGH, Fit, with_fit
from cdwsim.analysis.moments import jackknife
from cdwsim.analysis.regression import local_power, slope
from cdwsim.protocols.thermal import Thermal
from cdwsim.samples.parameters import thermal_blur

# The blur must be well above 1/L², the least force that a lattice's size lets it feel. It must
# also be below a whole jump's push on a neighbour.
_LEAST_BLUR_L2, _GREATEST_BLUR = 16, 0.5
_NO_POWER = "a ring's velocity jumps at threshold, so it is no power of T. See `psi_local`"


def _psi(at_threshold: xr.Dataset, sweep: Thermal) -> tuple[Fit, str]:
    """Fit along 1/T, so that the shift is that without the hottest. Say what a fit would need."""
    L = int(at_threshold.L)
    warm = at_threshold.isel(T=at_threshold["T"].values > 0).drop_vars("L")
    inverse = [float(f"{1 / T:.15g}") for T in warm["T"].values.tolist()]  # 1/1e-5 is 100000
    warm = warm.assign_coords(inverse_T=("T", inverse)).swap_dims(T="inverse_T").sortby("inverse_T")
    T, warm = warm["T"].values, warm.drop_vars("T")
    if sweep.dim == 1:
        return Fit.blank(warm.inverse_T < 0), _NO_POWER

    blur_at_1 = thermal_blur(1, sweep.lam, sweep.dim)
    least_blur = _LEAST_BLUR_L2 / L**2
    coldest, hottest = (least_blur / blur_at_1) ** 2, (_GREATEST_BLUR / blur_at_1) ** 2
    used = (warm.velocity_mean > 0) & (coldest <= T) & (hottest >= T)
    window = f"from {coldest:.2g} to {hottest:.2g}"
    lack = f"needs a steady velocity at f = 0 and L = {L}, for 2 values of T {window}"
    if coldest >= hottest:
        lack = f"needs a size above L = {L}"
    if used.sum() < 2:
        return Fit.blank(used), lack
    batches, sizes = warm.velocity_batch.sel(inverse_T=used), warm.batch_size.max("inverse_T")
    fit = slope(lambda mean: mean, batches, sizes, [np.log(T[used.values]), 1])
    lack = f"needs 2 or more realizations at L = {L}"
    return fit._replace(used=used, curve=fit.curve.reindex_like(used)), lack


def summarise_scan(dataset: xr.Dataset, sweep: Thermal, key: str) -> xr.Dataset:
    if key != "T":
        return dataset
    velocities = dataset[["velocity_mean", "velocity_batch"]].reindex(f=[0.0]).isel(f=0, drop=True)
    at_threshold = velocities.assign(batch_size=dataset.batch_size)
    power_of_T = partial(local_power, dim="T")
    local, error = jackknife(power_of_T, velocities.velocity_batch, dataset.batch_size)
    dataset = dataset.assign(psi_local=local, psi_local_stderr=error)
    is_rough = dataset.n_realizations.isel(L=-1).max() < MIN_REALIZATIONS
    fit, lack = _psi(at_threshold.isel(L=-1), sweep)
    return with_fit(dataset, "psi", fit, lack, doubt=ROUGH if is_rough else "")
