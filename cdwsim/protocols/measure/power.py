"""The power of L in the mean of a user's observable, where the data can give one."""

import numpy as np
import xarray as xr

from cdwsim.analysis.fits import Fit
from cdwsim.analysis.regression import exponent

_FITTED_SIZES = 3  # the largest, since small rings have corrections to scaling
_ROUNDING = 1e-13  # a relative error below this is no scatter
_CLEAR_OF_ZERO = 3  # in standard errors; nearer to 0, a mean has no logarithm to speak of


def power_of_L(mean: xr.DataArray, stderr: xr.DataArray) -> tuple[Fit, str]:
    """Return the fit to the largest sizes, and the reason if there is none."""
    used = mean.L.isin(mean.L[-_FITTED_SIZES:])
    sign, size = np.sign(float(mean[-1])), abs(mean)
    is_sharp = used & (stderr <= _ROUNDING * size)
    if used.sum() < 2:
        return Fit.blank(used), "needs a second size under `realizations`, and a third to test it"
    obstacles = {
        "needs 2 or more realizations at L = {} that define it": stderr.isnull(),
        "the mean at L = {} cannot be told from 0": size <= _CLEAR_OF_ZERO * stderr,
        "the mean changes its sign above L = {}": mean * mean.shift(L=-1) < 0,
        "all realizations agree at L = {}, so that mean has no error to weigh it by": (
            is_sharp & ~is_sharp[used].all()
        ),
    }
    for reason, where in obstacles.items():
        if (where & used).any():
            return Fit.blank(used), reason.format(int(mean.L[where & used][0]))

    if not is_sharp.any():
        fit = exponent(size, stderr, among=used)
        return fit._replace(curve=sign * fit.curve), ""
    # No size has any scatter. Such means can lie on a power exactly, but give it no error.
    line = exponent(size, size, among=used)
    if line.chi2 > (10 * _ROUNDING) ** 2:
        return Fit.blank(used), "the means have no scatter, and do not lie on one power of L"
    return Fit.blank(used)._replace(value=line.value, curve=sign * line.curve), ""
