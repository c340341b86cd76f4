"""A fitted number with the evidence for it, and the doubts that the evidence raises."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from cdwsim.analysis.rounding import rounded, with_error

MIN_REALIZATIONS = 64  # with fewer, a standard error cannot be trusted
DOUBT = 0.01  # a right model gives so large a χ², or so large a shift, this rarely
POOR, DRIFTS, UNTESTED = "poor fit", "drifts", "the fit cannot be tested"
ROUGH = f"under {MIN_REALIZATIONS} realizations"
_LISTED = 6  # more points than this are given as a range


class Fit(NamedTuple):
    """A fit has one fitted number, or an array of them.

    In a dataset, the fields are `<name>_<field>`.
    """

    value: xr.DataArray
    stderr: xr.DataArray
    chi2: xr.DataArray
    dof: xr.DataArray  # the degrees of freedom of χ²; negative if the points are too few
    shift: xr.DataArray  # how the value moves when the first point is dropped
    shift_error: xr.DataArray
    used: xr.DataArray  # marks the points, which are most often sizes L
    curve: xr.DataArray  # what the fit gives at those points

    @staticmethod
    def blank(used: xr.DataArray, dof: float = math.nan) -> "Fit":
        """Return a fit that could not be made to these points."""
        nothing = xr.DataArray(math.nan)
        numbers = [nothing, nothing, nothing, xr.DataArray(dof), nothing, nothing]
        return Fit._make([*numbers, used, used * nothing])

    def map(self, change: Callable[[xr.DataArray], xr.DataArray]) -> "Fit":
        return Fit._make(map(change, self))

    def at(self, **place: Any) -> "Fit":
        """Return one number of an array, by its position."""
        return self.map(lambda part: part.isel(place, missing_dims="ignore", drop=True))

    def scaled(self, factor: Any, offset: float = 0) -> "Fit":
        """Return the fit of offset + factor × value. The curve stays that of the data."""
        return self._replace(
            value=offset + factor * self.value,
            stderr=abs(factor) * self.stderr,
            shift=factor * self.shift,
            shift_error=abs(factor) * self.shift_error,
        )

    def doubts(self) -> list[str]:
        """Return what to say beside the number. For an array, say at how many points."""
        made = self.value.notnull()
        chance = DOUBT / max(int(made.sum()), 1)
        tested = made & (self.dof > 0) & self.chi2.notnull()
        found = {
            POOR: tested & (xr.apply_ufunc(special.chdtrc, self.dof, self.chi2) < chance),
            DRIFTS: abs(self.shift) > -special.ndtri(chance / 2) * self.shift_error,
            UNTESTED: made & ~tested,
        }
        counts, n = {doubt: int(where.sum()) for doubt, where in found.items()}, int(made.sum())
        return [doubt + f" at {k} of {n} points" * (k < n) for doubt, k in counts.items() if k]

    def account(self) -> str:
        """Say which points one number rests on, its χ², and how it moves without the first."""
        (dim,) = self.used.dims
        at = self.used[dim].values[self.used.values]
        points = [f"{point:.0f}" if point % 1 == 0 else f"{point:.4g}" for point in at]
        listed = ", ".join(points)
        if len(points) > _LISTED:
            listed = f"{points[0]} to {points[-1]} ({len(points)} values)"
        name = str(dim).removesuffix("_bin")
        parts = [f"fitted to {name} = {listed}"]
        if self.dof > 0 and self.chi2.notnull():
            dof = f"{round(float(self.dof), 1):g}"
            degrees = "degree" if dof == "1" else "degrees"
            parts.append(f"χ² = {float(self.chi2):.1f} for {dof} {degrees} of freedom")
        elif self.stderr.isnull():
            parts.append("the means have no scatter, so there is no error and no χ²")
        else:
            parts.append("no degree of freedom is left for a χ²")
        if self.shift.notnull():
            shift, error = float(self.shift), float(self.shift_error)
            moved = f"{rounded(shift, error)} ± {rounded(error, error)}"
            parts.append(f"without {name} = {points[0]} it moves by {moved}")
        else:
            parts.append(f"no fit is possible without {name} = {points[0]}")
        return "; ".join(parts)


def _names(name: str) -> list[str]:
    return [name, *(f"{name}_{field}" for field in Fit._fields[1:])]


def with_fit(data: xr.Dataset, name: str, fit: Fit, lack: str = "", doubt: str = "") -> xr.Dataset:
    """Return the dataset with the fit's variables, and its account in the attribute `<name>_fit`.

    If there is no fit, that attribute says why: `lack` if it is given, and else that the data
    allow none. A `doubt` is one that the fit cannot raise itself.
    """
    data = data.assign(dict(zip(_names(name), fit, strict=True)))
    if doubt:
        data = data.assign_attrs({f"{name}_doubt": doubt})
    if fit.value.ndim:
        return data
    if fit.value.isnull():
        text = lack or "at one of the sizes there is no mean above 0 with an error"
    else:
        text = f"{stated(data, name)}: {fit.account()}"
    return data.assign_attrs({f"{name}_fit": text})


def with_doubt(data: xr.Dataset, name: str, doubt: str) -> xr.Dataset:
    """Add a doubt to a fit of one number, which the dataset has already."""
    doubts = filter(None, [data.attrs.get(f"{name}_doubt"), doubt])
    data = data.assign_attrs({f"{name}_doubt": ", ".join(doubts)})
    account = fit_in(data, name).account()
    return data.assign_attrs({f"{name}_fit": f"{stated(data, name)}: {account}"})


def fit_in(data: xr.Dataset, name: str) -> Fit:
    """Return the fit that `with_fit` stored. A part that the dataset has dropped is blank."""
    blank = Fit.blank(data.L < 0)
    fit = Fit(*(data.get(key, part) for key, part in zip(_names(name), blank, strict=True)))
    return fit._replace(used=fit.used == 1)  # a scan holds floats if another point has no such fit


def doubts_of(data: xr.Dataset, name: str) -> list[str]:
    """Return the doubts of the fit itself, any that came with it, and that realizations are few."""
    fit = fit_in(data, name)
    is_rough = "L" in fit.used.dims and (fit.used & (data.n_realizations < MIN_REALIZATIONS)).any()
    added = data.attrs.get(f"{name}_doubt", "")
    return [doubt for doubt in (*fit.doubts(), added, ROUGH if is_rough else "") if doubt]


def stated(data: xr.Dataset, name: str) -> str:
    """Return the number with its doubts, such as `0.734 ± 0.008 (poor fit, drifts)`."""
    number = with_error(float(data[name]), float(data[f"{name}_stderr"]))
    return f"{number} ({', '.join(doubts)})" if (doubts := doubts_of(data, name)) else number


def correlated_chi2(
    residual: NDArray[np.float64], noise: NDArray[np.float64]
) -> tuple[float, float]:
    """Return χ² and its effective degrees of freedom, for residuals that are correlated.

    The columns of `noise` are samples of the residuals' scatter, scaled so that noise·noiseᵀ is
    their covariance. The sum of squares is then divided by whatever gives it the mean and the
    variance of a χ² law (Satterthwaite's approximation).
    """
    covariance = noise.T @ noise if noise.shape[0] > noise.shape[1] else noise @ noise.T
    mean, half_variance = np.trace(covariance), np.sum(covariance**2)
    return float(residual @ residual * mean / half_variance), float(mean**2 / half_variance)
