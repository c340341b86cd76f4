"""Weighted linear fits: limits as L → ∞, exponents and slopes."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from cdwsim.analysis.moments import jackknife

Estimate = tuple[xr.DataArray, xr.DataArray]  # a value and its standard error


def leading_weights(terms: Sequence[ArrayLike], stderr: ArrayLike) -> np.ndarray:
    """The weights on the data that give the first term's coefficient in a least-squares fit."""
    design = np.column_stack(np.broadcast_arrays(*terms)) / np.asarray(stderr)[:, None]
    scale = np.linalg.norm(design, axis=0)
    return np.linalg.pinv(design / scale)[0] / scale[0] / np.asarray(stderr)


def _leading(
    terms: Sequence[ArrayLike],
    values: xr.DataArray,
    stderr: xr.DataArray,
    among: xr.DataArray | None,
) -> Estimate:
    """Fit along L, to independent points. NaN if they are too few, or one of them is missing."""

    def fit(y: np.ndarray, error: np.ndarray, used: np.ndarray) -> tuple[float, float]:
        y, error = y[used], error[used]
        if y.size < len(terms) or not (np.isfinite(y + error) & (error > 0)).all():
            return np.nan, np.nan
        weights = leading_weights([np.asarray(term)[used] for term in terms], error)
        return weights @ y, float(np.linalg.norm(weights * error))

    if among is None:
        among = values.notnull() & (stderr > 0)
    along = [["L"], ["L"], ["L"]]
    return xr.apply_ufunc(
        fit, values, stderr, among, input_core_dims=along, output_core_dims=[[], []], vectorize=True
    )


def extrapolate(
    values: xr.DataArray,
    stderr: xr.DataArray,
    powers: Sequence[float],
    among: xr.DataArray | None = None,
) -> Estimate:
    """The limit as L → ∞ of values = limit + Σ c_p L^(−p).

    `among` marks the points to fit, and none of those may be missing. By default it is all that
    are not.
    """
    L = values.L.values.astype(float)
    return _leading([L**-power for power in (0, *powers)], values, stderr, among)


def exponent(
    values: xr.DataArray,
    stderr: xr.DataArray,
    powers: Sequence[float] = (),
    among: xr.DataArray | None = None,
) -> Estimate:
    """The p of ln values = p ln L + c + Σ c_q L^(−q). `among` is as in `extrapolate`."""
    L, positive = values.L.values.astype(float), values.where(values > 0)
    terms = [np.log(L), *(L**-power for power in (0, *powers))]
    return _leading(terms, xr.apply_ufunc(np.log, positive), stderr / positive, among)


def local_exponents(values: xr.DataArray, stderr: xr.DataArray) -> Estimate:
    """The power of L between each size and the one before it. NaN at the first."""
    positive = values.where(values > 0)
    log, log_L = xr.apply_ufunc(np.log, positive), xr.apply_ufunc(np.log, values.L)
    variance, span = (stderr / positive) ** 2, log_L - log_L.shift(L=1)
    return (log - log.shift(L=1)) / span, (variance + variance.shift(L=1)) ** 0.5 / span


def slope(
    batches: xr.DataArray,
    sizes: xr.DataArray,
    theory: xr.DataArray,
    terms: Sequence[ArrayLike],
    relative_error: ArrayLike,
) -> Estimate:
    """The first term's coefficient in a fit of ln(mean/theory), whose points are correlated."""
    (dim,) = theory.dims
    noise = np.asarray(relative_error)
    if not (np.isfinite(noise) & (noise > 0)).all():
        return xr.DataArray(np.nan), xr.DataArray(np.nan)
    weights = xr.DataArray(leading_weights(terms, noise), dims=[dim])

    def fit(mean: xr.DataArray) -> xr.DataArray:
        return (xr.apply_ufunc(np.log, mean / theory) * weights).sum([dim], skipna=False)

    return jackknife(fit, batches, sizes)


def rounded(value: float, stderr: float) -> str:
    """The value, to the second digit of its error. With no error, to 6 digits.

    >>> rounded(1.99874, 0.0123), rounded(123456, 7890), rounded(6.6688e-9, 9e-11)
    ('1.999', '123500', '6.669e-09')
    """
    if not 0 < stderr < math.inf or not math.isfinite(value):
        return f"{value:.6g}"
    digits = 1 - math.floor(math.log10(stderr))
    value = round(value, digits) + 0.0  # no −0
    if value and (abs(value) >= 1e9 or (abs(value) < 1e-3 and stderr < 1e-6)):
        return f"{value:.{max(0, digits + math.floor(math.log10(abs(value))))}e}"
    return f"{value:.{max(0, digits)}f}"


def with_error(value: float, stderr: float) -> str:
    """A number of order 1, such as an exponent, with its error unless that is mere rounding.

    >>> with_error(1.99874, 0.0123), with_error(-2e-16, 1e-15)
    ('1.999 ± 0.012', '0')
    """
    if not stderr > 1e-13:
        return f"{round(value, 10) + 0.0:.6g}"
    return f"{rounded(value, stderr)} ± {rounded(stderr, stderr)}"
