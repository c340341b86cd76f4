"""Fit the exponents of a finite-size collapse, with errors from whole realizations."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from cdwsim.analysis.master_curve import (
    Curve,
    Floats,
    Measure,
    Model,
    compare,
    minimise,
    refit,
    require_overlap,
)
from cdwsim.errors import InputError

if TYPE_CHECKING:
    from xarray import DataArray

BySize: TypeAlias = "Mapping[Any, ArrayLike] | DataArray"

MIN_BATCHES = 8
MIN_POINTS = 4  # a cubic needs four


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
            f"nu = {_with_error(self.nu, self.nu_stderr)}, "
            f"zeta = {_with_error(self.zeta, self.zeta_stderr)}, "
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
    fixed = (fixed,) if isinstance(fixed, str) else fixed
    omegas = () if correction is None else tuple(np.ravel(correction).astype(float).tolist())
    _check_exponents(nu, zeta, fixed, omegas)
    _check_settings(window, degree, min_overlap, resamples, seed)
    model = Model(zeta if "zeta" in fixed else None, omegas, degree)
    sizes = _read(x, y, counts)
    if len(sizes) < 2 + len(omegas):
        what = f"a collapse with {len(omegas)} correction(s)" if omegas else "a collapse"
        raise InputError(f"{what} needs at least {2 + len(omegas)} sizes, and y has {len(sizes)}.")

    a = 1 / nu
    sizes = [_select(size, a, window) for size in sizes]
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


class _Size(NamedTuple):
    """The non-empty batches of one size: x (points,), y (batches, points), counts (batches,)."""

    L: float
    x: Floats
    y: Floats
    counts: Floats

    def moments(self) -> tuple[Floats, Floats]:
        """The mean, and each batch's pull on it. The squared pulls add up to its variance."""
        share, n = self.counts / self.counts.sum(), self.counts.size
        mean = share @ self.y
        return mean, np.sqrt(n / (n - 1)) * share[:, None] * (self.y - mean)

    def curve(self) -> Curve:
        mean, pulls = self.moments()
        variance = ((pulls / mean) ** 2).sum(axis=0)
        return Curve(self.L, np.log(self.x), np.log(mean)[:, None], variance)

    def resampled(self, resamples: int, rng: np.random.Generator) -> Curve:
        """The curve with a column for each draw of the batches with replacement."""
        mean, pulls = self.moments()
        n = self.counts.size
        draws = (np.bincount(rng.integers(n, size=n), minlength=n) for _ in range(resamples))
        # δ ln y = δy/y to first order, which stays finite where a draw's mean is not positive.
        ln_y = np.log(mean) + np.array([times @ pulls for times in draws]) / mean
        return self.curve()._replace(ln_y=ln_y.T)


def _select(size: _Size, a: float, window: tuple[float, float] | None) -> _Size:
    """The points in the window that have a logarithm and an error, by rising x."""
    low, high = (0, np.inf) if window is None else window
    size = size._replace(y=np.where(np.isfinite(size.y), size.y, np.nan))
    mean, pulls = size.moments()
    u = size.x * size.L**a
    usable = np.isfinite(u) & (u > 0) & (mean > 0) & (np.abs(pulls).sum(axis=0) > 1e-13 * mean)
    # An edge of the window is often a grid point, which rounding must not keep for only some L.
    (kept,) = np.nonzero(usable & (u >= low * (1 - 1e-9)) & (u <= high * (1 + 1e-9)))
    kept = kept[np.argsort(size.x[kept])]
    if kept.size < MIN_POINTS:
        raise InputError(
            f"L = {size.L:.15g} has {kept.size} usable points and needs {MIN_POINTS}. They must "
            "lie in the window and have x > 0, a mean > 0, some scatter and no NaN."
        )
    if not np.diff(np.log(size.x[kept])).all():
        raise InputError(f"x repeats a value at L = {size.L:.15g}. Keep one of each.")
    return size._replace(x=size.x[kept], y=size.y[:, kept])


def _read(x: BySize, y: BySize, counts: "BySize | None") -> list[_Size]:
    """Check the shapes, and drop the empty batches."""
    batch = point = ""
    if not isinstance(y, Mapping):
        dims = set(getattr(y, "dims", ()))
        batch = "batch" if "batch" in dims else "realization"
        if len(dims) != 3 or not dims > {"L", batch} or "L" not in y.coords:
            raise InputError(
                "y must map L to an array, or be a DataArray on (L, batch or realization, points) "
                "with a coordinate L."
            )
        point = str((dims - {"L", batch}).pop())
    labels = list(y) if isinstance(y, Mapping) else y["L"].values.tolist()
    if not all(isinstance(L, Real) and 0 < float(L) < np.inf for L in labels) or len(
        set(labels)
    ) < len(labels):
        raise InputError(f"the sizes L must be distinct positive numbers, not {labels}.")

    sizes = []
    for L in sorted(labels):
        x_L, y_L = _at("x", x, L, point), _at("y", y, L, batch, point)
        n = np.ones(y_L.shape[:1]) if counts is None else _at("counts", counts, L, batch)
        if y_L.ndim != 2 or x_L.shape != y_L.shape[1:] or n.shape != y_L.shape[:1]:
            raise InputError(
                f"the shapes at L = {L} must be x (points,), y (batches, points) and counts "
                f"(batches,), not {x_L.shape}, {y_L.shape} and {n.shape}."
            )
        if not (np.isfinite(n) & (n >= 0)).all():
            raise InputError(f"counts at L = {L} must be finite and not negative.")
        filled = (n > 0) & ~np.isnan(y_L).all(axis=1)
        if filled.sum() < MIN_BATCHES:
            raise InputError(
                f"L = {L} has {filled.sum()} non-empty batches, and the errors need {MIN_BATCHES}."
            )
        sizes.append(_Size(float(L), x_L, y_L[filled], n[filled]))
    return sizes


def _at(name: str, data: Any, L: float, *dims: str) -> Floats:
    """One size's array. A DataArray's axes are put in the order `dims`, where those are known."""
    try:
        if isinstance(data, Mapping):
            return np.asarray(data[L], dtype=float)
        if not hasattr(data, "dims"):
            raise InputError(f"{name} must map L to an array, or be a DataArray.")
        data = data.sel(L=L) if "L" in data.dims else data
    except KeyError:
        raise InputError(f"{name} has no entry for L = {L}, which y has.") from None
    if not all(dims):
        return np.asarray(data, dtype=float)
    if set(data.dims) != set(dims):
        raise InputError(f"{name} must be on {dims} besides L, like y, not on {data.dims}.")
    return np.asarray(data.transpose(*dims), dtype=float)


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


def _with_error(value: float, stderr: float) -> str:
    """The value, to the second digit of its error."""
    if stderr == 0:
        return f"{value:g} (fixed)"
    digits = max(0, 1 - int(np.floor(np.log10(stderr))))
    return f"{value:.{digits}f} ± {stderr:.{digits}f}"
