"""The Houdayer–Hartmann measure of a collapse, and its minimum.

With u = x L^a and a = 1/ν, the model is

    ln y(L, x) = ζ ln L + F(u) + Σ_ω L^{−ω} G_ω(u).

Each point is compared with the master curve that the *other* sizes give at the same u, so F
cancels. What is left is linear in ζ and in the coefficients of the polynomials G_ω. Those are
solved for exactly, and the optimiser searches in a alone.

Reference: J. Houdayer and A. K. Hartmann, Phys. Rev. B 70, 014418 (2004).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline
from scipy.optimize import least_squares

from cdwsim.analysis.smoothing import is_spanned, smoothed
from cdwsim.errors import InputError

Floats = NDArray[np.float64]

MAX_ROUNDS = 30
# Noise may supply this share of d²S/da². It supplies all for a pure power law, which fixes no ν.
MAX_NOISE_SHARE = 0.2


class LogCurve(NamedTuple):
    """This is the curve of one size, on its own rising grid.

    `ln_y` has a column for each data set. `knots` are those of the spline that smooths it.
    """

    L: float
    ln_x: Floats
    ln_y: Floats
    variance: Floats
    knots: Floats


class Ansatz(NamedTuple):
    """This is the linear part of the fit. `zeta` is None where it is free."""

    zeta: float | None
    omegas: tuple[float, ...]
    degree: int

    @property
    def n_linear(self) -> int:
        return (self.zeta is None) + len(self.omegas) * (self.degree + 1)


class Comparison(NamedTuple):
    """This says which points are compared with which sizes, and with what weight.

    Row i of `contrast` holds +1 for the point's own size and −w_k for the others, over
    √(dy² + dY²). So its product with the curves' values at u_i is (y − Y)/√(dy² + dY²).
    """

    paired: NDArray[np.bool_]  # marks these among the points of all sizes
    ln_x: Floats
    ln_L: Floats
    contrast: Floats


def compare(curves: Sequence[LogCurve], a: float) -> Comparison:
    """Pair each point with the other sizes that reach its u, weighted by inverse variance."""
    ln_x = np.concatenate([curve.ln_x for curve in curves])
    ln_L = np.concatenate([np.full(curve.ln_x.size, np.log(curve.L)) for curve in curves])
    variance = np.concatenate([curve.variance for curve in curves])
    own = ln_L[:, None] == np.log([curve.L for curve in curves])

    weight = np.zeros(own.shape)
    for k, curve in enumerate(curves):
        at = ln_x + a * (ln_L - np.log(curve.L))
        reached = is_spanned(curve.ln_x, at) & ~own[:, k]
        weight[reached, k] = 1 / np.interp(at[reached], curve.ln_x, curve.variance)

    paired = np.count_nonzero(weight, axis=1) > 0
    master_variance = 1 / weight[paired].sum(axis=1, keepdims=True)
    contrast = own[paired] - weight[paired] * master_variance
    sigma = np.sqrt(variance[paired, None] + master_variance)
    return Comparison(paired, ln_x[paired], ln_L[paired], contrast / sigma)


def interpolate(spline: BSpline, at: Floats) -> Floats:
    """Return the spline, continued along its tangents: a cubic would run wild beyond the ends."""
    inside = np.clip(at, spline.t[0], spline.t[-1])
    return spline(inside) + (at - inside)[:, None] * spline(inside, 1)


class Mismatch:
    """This gives the terms of S as a function of a, for every data set that the curves hold."""

    def __init__(self, curves: Sequence[LogCurve], model: Ansatz) -> None:
        self.model = model
        self.L = np.array([curve.L for curve in curves])
        # Straight lines would miss by h²F″/8: 0.5% at 8 points a decade, as much as the noise.
        self.splines = [smoothed(c.ln_x, c.ln_y, c.variance, c.knots) for c in curves]
        self.ln_y = np.concatenate([curve.ln_y for curve in curves])

    def mismatch(self, pairs: Comparison, ln_u: Floats, a: float) -> Floats:
        """Return (y − Y)/√(dy² + dY²) at ζ = 0 and G = 0, with shape (points, data sets)."""
        own, others = pairs.contrast.max(axis=1), pairs.contrast.clip(max=0)
        sizes = zip(self.L, self.splines, others.T, strict=True)
        terms = [w[:, None] * interpolate(spline, ln_u - a * np.log(L)) for L, spline, w in sizes]
        return np.asarray(own[:, None] * self.ln_y[pairs.paired] + np.sum(terms, axis=0))

    def corrections(self, pairs: Comparison, ln_u: Floats) -> Floats:
        """Return each term L^{−ω} T_n(u) of the mismatch. The T_n are Chebyshev's polynomials."""
        T = np.polynomial.chebyshev.chebvander(2 * np.exp(ln_u - ln_u.max()) - 1, self.model.degree)
        decay = (self.L.min() / self.L[:, None]) ** np.array(self.model.omegas)
        return ((pairs.contrast @ decay)[:, :, None] * T[:, None, :]).reshape(ln_u.size, -1)

    def solve(self, pairs: Comparison, a: float) -> tuple[Floats, Floats]:
        """Return the best ζ at this a, and the residuals, whose mean square is S."""
        ln_u = pairs.ln_x + a * pairs.ln_L
        target = self.mismatch(pairs, ln_u, a)
        per_zeta = pairs.contrast @ np.log(self.L)[:, None]
        design = self.corrections(pairs, ln_u)
        if self.model.zeta is None:
            design = np.hstack([per_zeta, design])
        else:
            target -= self.model.zeta * per_zeta
        best = np.linalg.pinv(design) @ target
        zeta = best[0] if self.model.zeta is None else np.full(target.shape[1], self.model.zeta)
        return zeta, target - design @ best


def minimise(curves: Sequence[LogCurve], model: Ansatz, a: float) -> float:
    """Return the a that minimises S, searched for from the given one.

    The pairs stay frozen while the optimiser runs, so sliding the curves apart drops no term
    from S. They are then renewed at the minimum, until a set of pairs comes up a second time.
    """
    if model.omegas:
        # Far from the answer a correction can pose as a shift, so come close without it first.
        a = minimise(curves, model._replace(omegas=()), a)
    measure = Mismatch(curves, model)
    seen = set()
    for _ in range(MAX_ROUNDS):
        pairs = compare(curves, a)
        require_points(pairs, model, a)
        fit = least_squares(
            lambda trial, pairs=pairs: measure.solve(pairs, trial[0])[1].ravel(),
            [a],
            bounds=(a / 2, 2 * a),
            method="dogbox",
            ftol=1e-6,
        )
        a = float(fit.x[0])
        if fit.success and not fit.active_mask.any():
            pattern = (pairs.contrast != 0).tobytes()
            if pattern in seen:
                return a
            seen.add(pattern)
    raise InputError(
        f"the collapse did not converge (nu reached {1 / a:.3g}). "
        "Start nearer to the answer, or fix an exponent."
    )


def require_points(pairs: Comparison, model: Ansatz, a: float) -> None:
    """Refuse a comparison that the parameters could satisfy whatever the data."""
    n_points, needed = pairs.ln_x.size, 2 * (model.n_linear + 1)
    if n_points < needed:
        raise InputError(
            f"the curves overlap in {n_points} points at nu = {1 / a:.3g}, and the fit needs "
            f"{needed}. Widen the window or the grids, or start from another nu."
        )


def require_overlap(
    curves: Sequence[LogCurve], pairs: Comparison, model: Ansatz, a: float, min_overlap: float
) -> None:
    """Refuse a fit that rests on too small a share of the points, or leaves a size out."""
    require_points(pairs, model, a)
    cure = "Widen the window, or choose grids that cover the same range of x L^(1/nu)."
    for curve, weights in zip(curves, pairs.contrast.T, strict=True):
        if not weights.any():
            raise InputError(
                f"L = {curve.L:.15g} has no overlap with another size at nu = {1 / a:.3g}. {cure}"
            )
    # At one u, F and each G can each absorb a size. Only a further size tests the exponents.
    others = 1 + len(model.omegas)
    tested = np.count_nonzero(pairs.contrast, axis=1) > others
    share = tested.sum() / sum(curve.ln_x.size for curve in curves)
    if share < min_overlap:
        raise InputError(
            f"only {share:.0%} of the points overlap {others} other size(s) at nu = {1 / a:.3g}, "
            f"and min_overlap asks for {min_overlap:.0%}. {cure}"
        )


class Refits(NamedTuple):
    """These hold the best fit to each resample. `residual` has a column for each."""

    a: Floats
    zeta: Floats
    residual: Floats


def refit(data: Mismatch, resampled: Mismatch, pairs: Comparison, a: float) -> Refits:
    """Fit every resample at once, by a Newton step from the best fit `a`.

    The curvature is that of the data. A resample's own holds the noise twice.
    """
    h = 1e-4 * a
    behind, here, ahead = (np.sum(data.solve(pairs, a + step)[1] ** 2) for step in (-h, 0, h))
    curvature = (behind - 2 * here + ahead) / h**2

    zeta_behind, r_behind = resampled.solve(pairs, a - h)
    zeta_ahead, r_ahead = resampled.solve(pairs, a + h)
    slope = (r_ahead - r_behind) / (2 * h)
    step = -(slope * (r_ahead + r_behind)).sum(axis=0) / curvature
    is_bent = 2 * slope.var(axis=1).sum() < MAX_NOISE_SHARE * curvature
    if not (is_bent and step.std() < a / 2):  # a larger error would allow any ν up to infinity
        raise InputError(
            "the collapse did not converge: the curves bend too little, for their noise, to "
            "determine nu. Widen the window, use fewer corrections, or fix an exponent."
        )
    zeta = (zeta_ahead + zeta_behind) / 2 + step * (zeta_ahead - zeta_behind) / (2 * h)
    return Refits(a + step, zeta, (r_ahead + r_behind) / 2 + step * slope)
