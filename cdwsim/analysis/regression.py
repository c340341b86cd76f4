"""Weighted linear fits: limits as L → ∞, exponents and slopes."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from cdwsim.analysis.fits import Fit, correlated_chi2
from cdwsim.analysis.moments import leave_one_out

Estimate = tuple[xr.DataArray, xr.DataArray]  # a value and its standard error
Floats = NDArray[np.float64]


def _design(terms: Sequence[ArrayLike]) -> Floats:
    """Return the matrix with a row for each point, and a column for each term."""
    return np.column_stack(np.broadcast_arrays(*terms)).astype(float)


def _solver(design: Floats, stderr: Floats) -> Floats:
    """Return the matrix of a weighted least-squares fit, which turns data into coefficients."""
    weighted = design / stderr[:, None]
    scale = np.linalg.norm(weighted, axis=0)
    return np.linalg.pinv(weighted / scale) / scale[:, None] / stderr


def _shift_weights(design: Floats, stderr: Floats) -> Floats:
    """Return the weights that give the first coefficient's change if the first point is dropped."""
    if len(design) == design.shape[1]:
        return np.full(len(design), np.nan)
    return np.r_[0, _solver(design[1:], stderr[1:])[0]] - _solver(design, stderr)[0]


def _across_sizes(
    terms: Sequence[ArrayLike],
    values: xr.DataArray,
    stderr: xr.DataArray,
    among: xr.DataArray | None,
) -> Fit:
    """Fit the first term's coefficient. It is NaN if the sizes are too few, or one is missing."""

    def fit(y: Floats, error: Floats, used: NDArray[np.bool_]) -> tuple[float | Floats, ...]:
        design, y, error = _design(terms)[used], y[used], error[used]
        dof, curve = float(y.size - len(terms)), np.full(used.size, np.nan)
        if dof < 0 or not (np.isfinite(y + error) & (error > 0)).all():
            return np.nan, np.nan, np.nan, dof, np.nan, np.nan, curve
        solver, moved = _solver(design, error), _shift_weights(design, error)
        curve[used] = design @ solver @ y
        chi2 = np.sum(((y - curve[used]) / error) ** 2) if dof else 0.0
        value_error, shift_error = np.linalg.norm([solver[0] * error, moved * error], axis=1)
        return solver[0] @ y, value_error, chi2, dof, moved @ y, shift_error, curve

    if among is None:
        among = values.notnull() & (stderr > 0)
    *numbers, curve = xr.apply_ufunc(
        fit,
        values,
        stderr,
        among,
        input_core_dims=[["L"]] * 3,
        output_core_dims=[[]] * 6 + [["L"]],
        vectorize=True,
    )
    return Fit._make([*numbers, among, curve])


def extrapolate(
    values: xr.DataArray,
    stderr: xr.DataArray,
    powers: Sequence[float],
    among: xr.DataArray | None = None,
) -> Fit:
    """Return the limit as L → ∞ of values = limit + Σ c_p L^(−p).

    A power that is named twice has a logarithm too: [2, 2] stands for (c + c′ ln L)/L². `among`
    marks the points to fit, and none of those may be missing. By default it is all that are not.
    """
    return _across_sizes(_corrections(values.L, powers), values, stderr, among)


def _corrections(sizes: xr.DataArray, powers: Sequence[float]) -> list[Floats]:
    """Return a constant, and a term for each power."""
    L, every = sizes.values.astype(float), [0, *powers]
    return [L**-power * np.log(L) ** every[:k].count(power) for k, power in enumerate(every)]


def exponent(
    values: xr.DataArray,
    stderr: xr.DataArray,
    powers: Sequence[float] = (),
    among: xr.DataArray | None = None,
) -> Fit:
    """Return the p of ln values = p ln L + c + Σ c_q L^(−q). `among` is as in `extrapolate`."""
    positive = values.where(values > 0)
    terms = [np.log(values.L.values), *_corrections(values.L, powers)]
    fit = _across_sizes(terms, xr.apply_ufunc(np.log, positive), stderr / positive, among)
    return fit._replace(curve=xr.apply_ufunc(np.exp, fit.curve))


def local_exponents(values: xr.DataArray, stderr: xr.DataArray) -> Estimate:
    """Return the power of L between each size and the one before it. NaN at the first."""
    positive = values.where(values > 0)
    log, log_L = xr.apply_ufunc(np.log, positive), xr.apply_ufunc(np.log, values.L)
    variance, span = (stderr / positive) ** 2, log_L - log_L.shift(L=1)
    return (log - log.shift(L=1)) / span, (variance + variance.shift(L=1)) ** 0.5 / span


def local_power(values: xr.DataArray, dim: str) -> xr.DataArray:
    """Return the power of `dim` between each point and the one before it. NaN at the first."""
    y, x = (xr.apply_ufunc(np.log, part.where(part > 0)) for part in (values, values[dim]))
    return (y - y.shift({dim: 1})) / (x - x.shift({dim: 1}))


def slope(
    curve_of: Callable[[xr.DataArray], xr.DataArray],
    batches: xr.DataArray,
    sizes: xr.DataArray,
    terms: Sequence[ArrayLike],
) -> Fit:
    """Return the first term's coefficient in a fit of ln `curve_of`(means), at one size.

    The points of such a curve come from the same realizations, so its errors and its χ² come from
    leaving out one batch at a time.
    """
    logarithm, deviations = leave_one_out(
        lambda means: xr.apply_ufunc(np.log, curve_of(means)), batches, sizes
    )
    design, y, noise = _design(terms), logarithm.values, deviations.transpose(..., "batch").values
    error, used = np.linalg.norm(noise, axis=1), xr.ones_like(logarithm, bool)
    dof = y.size - len(terms)
    if dof < 0 or not (np.isfinite(y + error) & (error > 0)).all():
        return Fit.blank(used, dof)
    solver, moved = _solver(design, error), _shift_weights(design, error)
    to_residual = (np.eye(y.size) - design @ solver) / error[:, None]
    goodness = correlated_chi2(to_residual @ y, to_residual @ noise) if dof else (0.0, 0.0)
    value_error, shift_error = np.linalg.norm([solver[0] @ noise, moved @ noise], axis=1)
    numbers = solver[0] @ y, value_error, *goodness, moved @ y, shift_error
    curve = logarithm.copy(data=np.exp(design @ solver @ y))
    return Fit._make([*map(xr.DataArray, numbers), used, curve])
