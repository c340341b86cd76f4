"""Fit the exponents of a finite-size collapse, with errors from whole realizations."""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from cdwsim.analysis.batches import BySize, read_sizes, select
from cdwsim.analysis.fits import Fit, correlated_chi2
from cdwsim.analysis.master_curve import (
    Ansatz,
    Floats,
    LogCurve,
    Mismatch,
    Refits,
    compare,
    minimise,
    refit,
    require_overlap,
)
from cdwsim.analysis.rounding import with_error
from cdwsim.errors import InputError
from cdwsim.inputs.values import plain


@dataclass(frozen=True)
class Collapse:
    """A collapse has fitted exponents and their standard errors, which are 0 for a fixed exponent.

    `quality` is the measure S, and `n_points` the number of points that it averages over. `chi2`
    and its effective degrees of freedom `dof` allow for the correlation of those points. A shift
    is how an exponent moves when the smallest size is dropped; it is None if no fit is then left.
    """

    nu: float
    zeta: float
    nu_stderr: float
    zeta_stderr: float
    quality: float
    n_points: int
    chi2: float | None = None
    dof: float | None = None
    nu_shift: float | None = None
    zeta_shift: float | None = None
    nu_shift_error: float | None = None
    zeta_shift_error: float | None = None

    def fit_of(self, name: str, used: xr.DataArray) -> Fit:
        """Return `"nu"` or `"zeta"` as a dataset holds it. `used` marks the sizes."""
        keys = name, f"{name}_stderr", "chi2", "dof", f"{name}_shift", f"{name}_shift_error"
        numbers = np.array([getattr(self, key) for key in keys], float)
        return Fit._make([*map(xr.DataArray, numbers), used, used * math.nan])

    def _shown(self, name: str) -> str:
        fit = self.fit_of(name, xr.DataArray(True))
        if not fit.stderr:
            return f"{float(fit.value):g} (fixed)"
        doubts = "" if self.chi2 is None else ", ".join(fit.doubts())
        return with_error(float(fit.value), float(fit.stderr)) + (f" ({doubts})" if doubts else "")

    def __str__(self) -> str:
        text = f"nu = {self._shown('nu')}, zeta = {self._shown('zeta')}, "
        text += f"S = {self.quality:.3g} over {self.n_points} points"
        if self.chi2 is not None:
            text += f", chi2 = {self.chi2:.1f} for {self.dof:.1f} degrees of freedom"
        return text


class _Solution(NamedTuple):
    a: float
    zeta: float
    residual: Floats
    refits: Refits


def fit_collapse(
    x: BySize,
    y: BySize,
    *,
    counts: "BySize | None" = None,
    nu: float = 1.0,
    zeta: float = 1.0,
    fixed: Collection[str] = (),
    window: tuple[float, float] | None = None,
    correction: float | Sequence[float] | None = None,
    degree: int | None = None,
    min_overlap: float = 0.5,
    resamples: int = 400,
    seed: int = 0,
) -> Collapse:
    """Fit ν and ζ in y(L, x) = L^ζ f(u), where u = x L^{1/ν}.

    The fit minimises S = mean of (y − Y)²/(dy² + dY²) in log-log, where Y ± dY is the master
    curve that smooth splines of the other sizes give at each point (Houdayer and Hartmann, Phys.
    Rev. B 70, 014418, 2004). The points of a curve are correlated, so the shape of S says nothing
    of the errors: they are the scatter of refits to batches drawn with replacement.

    Points with NaN, a mask, x ≤ 0, a mean ≤ 0 or no scatter are left out. Where the arrays have
    labels, x and the counts are paired with y by those.

    Parameters
    ----------
    x
        A mapping L → (points,), or a DataArray on (L, p) or (p,), for any name p.
    y
        A mapping L → (batches, points), or a DataArray on (L, "batch" or "realization", p).
        Each row is the mean over one batch of whole realizations.
    counts
        The realizations in each batch, equal by default. Rows with count 0 are ignored.
    nu
        The starting value of ν, which must be positive.
    zeta
        The value of ζ, if it is fixed. A free ζ is solved for exactly, and needs no start.
    fixed
        The names, "nu" or "zeta", to hold at their given values.
    window
        The range (low, high) of u, at the starting ν, that selects the points once.
    correction
        The exponent ω in ln y = ζ ln L + F(u) + L^{−ω} G(u), or several, each with its own G.
    degree
        The degree of each polynomial G, 3 by default. It needs a `correction`.
    min_overlap
        The share of the points that must lie within another size's range at the best fit,
        and within one more size's for each correction.
    resamples
        The number of refits behind the errors.
    seed
        The seed that draws the rows for those refits.

    Returns
    -------
    Collapse
        The numbers `nu` and `zeta`, their standard errors, and the tests of the fit.

    Examples
    --------
    >>> import cdwsim
    >>> blocks = {L: cdwsim.simulate("flat", L, 500) for L in (256, 512, 1024)}
    >>> x = {L: block.x.values for L, block in blocks.items()}
    >>> P = {L: block.Sigma.values / L for L, block in blocks.items()}
    >>> fit = fit_collapse(x, P, nu=2, window=(0.01, 1))
    >>> round(fit.zeta, 1)
    1.5
    """
    scalars = map(plain, (nu, zeta, degree, min_overlap, resamples, seed))
    nu, zeta, degree, min_overlap, resamples, seed = scalars
    fixed = (fixed,) if isinstance(fixed, str) else fixed
    omegas = () if correction is None else tuple(np.ravel(correction).astype(float).tolist())
    if degree is not None and not omegas:
        raise InputError("degree is that of a correction to scaling. Give `correction` too.")
    degree = 3 if degree is None else degree
    _check_exponents(nu, zeta, fixed, omegas)
    _check_settings(window, degree, min_overlap, resamples, seed)
    model = Ansatz(zeta if "zeta" in fixed else None, omegas, degree)
    sizes = read_sizes(x, y, counts)
    if len(sizes) < 2 + len(omegas):
        what = f"a collapse with {len(omegas)} correction(s)" if omegas else "a collapse"
        raise InputError(f"{what} needs at least {2 + len(omegas)} sizes, and y has {len(sizes)}.")

    rng = np.random.default_rng(seed)
    sizes = [select(size, 1 / nu, window) for size in sizes]
    curves = [size.curve() for size in sizes]
    draws = [size.resampled(resamples, rng) for size in sizes]
    resampled = [curve._replace(ln_y=ln_y) for curve, ln_y in zip(curves, draws, strict=True)]
    best = _solve(curves, resampled, model, 1 / nu, "nu" in fixed, min_overlap)
    shifts = {}
    if len(sizes) > 2 + len(omegas):
        with suppress(InputError):  # the larger sizes alone may be too noisy
            rest = _solve(curves[1:], resampled[1:], model, best.a, "nu" in fixed, min_overlap)
            shifts = _shifts(best, rest)
    scatter = best.refits.residual - best.refits.residual.mean(axis=1, keepdims=True)
    chi2, dof = correlated_chi2(best.residual, scatter / math.sqrt(resamples - 1))
    return Collapse(
        nu=float(nu) if "nu" in fixed else 1 / best.a,
        zeta=best.zeta,
        nu_stderr=0.0 if "nu" in fixed else float(best.refits.a.std(ddof=1)) / best.a**2,
        zeta_stderr=0.0 if "zeta" in fixed else float(best.refits.zeta.std(ddof=1)),
        quality=float(np.mean(best.residual**2)),
        n_points=best.residual.size,
        chi2=chi2,
        dof=dof,
        **shifts,
    )


def _solve(
    curves: list[LogCurve],
    resampled: list[LogCurve],
    model: Ansatz,
    a: float,
    a_is_fixed: bool,
    min_overlap: float,
) -> _Solution:
    """Return the best a = 1/ν and ζ, for the data and for each resample of it."""
    if not a_is_fixed:
        a = minimise(curves, model, a)
    pairs = compare(curves, a)
    require_overlap(curves, pairs, model, a, min_overlap)
    measure, noisy = Mismatch(curves, model), Mismatch(resampled, model)
    zeta, residual = measure.solve(pairs, a)
    if a_is_fixed:
        zetas, residuals = noisy.solve(pairs, a)
        refits = Refits(np.full_like(zetas, a), zetas, residuals)
    else:
        refits = refit(measure, noisy, pairs, a)
    return _Solution(a, float(zeta[0]), residual.ravel(), refits)


def _shifts(every: _Solution, rest: _Solution) -> dict[str, float]:
    """Both were refitted to the same resamples, so the errors keep what the two have in common."""
    nu_change = (rest.refits.a - every.refits.a) / (rest.a * every.a)
    return {
        "nu_shift": 1 / rest.a - 1 / every.a,
        "zeta_shift": rest.zeta - every.zeta,
        "nu_shift_error": float(nu_change.std(ddof=1)),
        "zeta_shift_error": float((rest.refits.zeta - every.refits.zeta).std(ddof=1)),
    }


def _check_exponents(
    nu: float, zeta: float, fixed: Collection[str], omegas: tuple[float, ...]
) -> None:
    for name in fixed:
        if name not in ("nu", "zeta"):
            raise InputError(f'fixed: unknown name {name!r}. Choose from "nu" and "zeta".')
    if not (0 < nu < np.inf and np.isfinite(zeta)):
        raise InputError(f"nu must be positive and both exponents finite, not {nu} and {zeta}.")
    if not all(0 < omega < np.inf for omega in omegas):
        raise InputError(f"correction must hold positive exponents, not {omegas}.")


def _check_settings(
    window: tuple[float, float] | None, degree: int, min_overlap: float, resamples: int, seed: int
) -> None:
    if window is not None and not (np.shape(window) == (2,) and window[0] < window[1]):
        raise InputError(f"window must be (low, high) with low < high, not {window}.")
    if not 0 <= min_overlap <= 1:
        raise InputError(f"min_overlap must lie between 0 and 1, not {min_overlap}.")
    for name, n, least in ("degree", degree, 0), ("resamples", resamples, 20), ("seed", seed, 0):
        if not isinstance(n, int | np.integer) or n < least:
            raise InputError(f"{name} must be an integer of at least {least}, not {n!r}.")
