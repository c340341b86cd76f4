"""Fit the exponents of a finite-size collapse, with errors from whole realizations."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from cdwsim.analysis.batches import MIN_BATCHES, MIN_POINTS, BySize, read_sizes, select
from cdwsim.analysis.master_curve import Measure, Model, compare, minimise, refit, require_overlap
from cdwsim.analysis.regression import with_error
from cdwsim.errors import InputError
from cdwsim.inputs.values import plain

__all__ = ["MIN_BATCHES", "MIN_POINTS", "Collapse", "fit_collapse"]


@dataclass(frozen=True)
class Collapse:
    """Fitted exponents and their standard errors, which are 0 for a fixed exponent.

    `quality` is the measure S, and `n_points` the number of points that it averages over.
    """

    nu: float
    zeta: float
    nu_stderr: float
    zeta_stderr: float
    quality: float
    n_points: int

    def __str__(self) -> str:
        return (
            f"nu = {_shown(self.nu, self.nu_stderr)}, "
            f"zeta = {_shown(self.zeta, self.zeta_stderr)}, "
            f"S = {self.quality:.3g} over {self.n_points} points"
        )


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
    degree: int = 3,
    min_overlap: float = 0.5,
    resamples: int = 400,
    seed: int = 0,
) -> Collapse:
    """Fit ν and ζ in y(L, x) = L^ζ f(u), where u = x L^{1/ν}.

    The fit minimises S = mean of (y − Y)²/(dy² + dY²) in log-log, where Y ± dY is the master
    curve that the other sizes give at each point (Houdayer and Hartmann, Phys. Rev. B 70,
    014418, 2004). The points of a curve are correlated, so the shape of S says nothing of the
    errors: they are the scatter of refits to batches drawn with replacement.

    Points with NaN, x ≤ 0, a mean ≤ 0 or no scatter are left out.

    Parameters
    ----------
    x
        A mapping L → (points,), or a DataArray on (L, p) or (p,), for any name p.
    y
        A mapping L → (batches, points), or a DataArray on (L, "batch" or "realization", p).
        Each row is the mean over one batch of whole realizations.
    counts
        The realizations in each batch, equal by default. Rows with count 0 are ignored.
    nu, zeta
        Starting values. A free ζ is solved for exactly, so its start does not matter.
    fixed
        The names, "nu" or "zeta", to hold at their given values.
    window
        The range (low, high) of u, at the starting ν, that selects the points once.
    correction
        The exponent ω in ln y = ζ ln L + F(u) + L^{−ω} G(u), or several, each with its own G.
    degree
        The degree of each polynomial G.
    min_overlap
        The share of the points that must lie within another size's range at the best fit,
        and within one more size's for each correction.
    resamples, seed
        The number of refits behind the errors, and the seed that draws them.
    """
    scalars = map(plain, (nu, zeta, degree, min_overlap, resamples, seed))
    nu, zeta, degree, min_overlap, resamples, seed = scalars
    fixed = (fixed,) if isinstance(fixed, str) else fixed
    omegas = () if correction is None else tuple(np.ravel(correction).astype(float).tolist())
    _check_exponents(nu, zeta, fixed, omegas)
    _check_settings(window, degree, min_overlap, resamples, seed)
    model = Model(zeta if "zeta" in fixed else None, omegas, degree)
    sizes = read_sizes(x, y, counts)
    if len(sizes) < 2 + len(omegas):
        what = f"a collapse with {len(omegas)} correction(s)" if omegas else "a collapse"
        raise InputError(f"{what} needs at least {2 + len(omegas)} sizes, and y has {len(sizes)}.")

    a = 1 / nu
    sizes = [select(size, a, window) for size in sizes]
    curves = [size.curve() for size in sizes]
    if "nu" not in fixed:
        a = minimise(curves, model, a)
    pairs = compare(curves, a)
    require_overlap(curves, pairs, model, a, min_overlap)
    measure = Measure(curves, model)
    best_zeta, residual = measure.solve(pairs, a)

    rng = np.random.default_rng(seed)
    resampled = Measure([size.resampled(resamples, rng) for size in sizes], model)
    if "nu" in fixed:
        a_stderr, zetas = 0.0, resampled.solve(pairs, a)[0]
    else:
        refitted, zetas = refit(measure, resampled, pairs, a)
        a_stderr = float(refitted.std(ddof=1))
    return Collapse(
        nu=float(nu) if "nu" in fixed else 1 / a,
        zeta=float(best_zeta[0]),
        nu_stderr=a_stderr / a**2,
        zeta_stderr=0.0 if "zeta" in fixed else float(zetas.std(ddof=1)),
        quality=float(np.mean(residual**2)),
        n_points=residual.size,
    )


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


def _shown(value: float, stderr: float) -> str:
    return with_error(value, stderr) if stderr else f"{value:g} (fixed)"
