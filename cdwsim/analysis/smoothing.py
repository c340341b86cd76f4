"""A cubic spline that follows the shape of a measured curve, and not its noise.

A spline through every point has a slope whose noise grows as the points come closer. So it is
fitted by least squares, with only as many knots as the data can tell apart.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import special
from scipy.interpolate import BSpline, make_lsq_spline

from cdwsim.analysis.fits import correlated_chi2

Floats = NDArray[np.float64]

_CHANCE = 1e-3  # if noise alone changes a curve so much less often than this, it needs the knots
_NOISIER = 1.5  # knots that raise the variance of the slope by less than this factor cost nothing
_CLOSER = 4  # the factor by which new knots may be closer than the old, and still be no detail
_WIDE_GAP = 1.0  # in ln x; a narrower one is always bridged


def smoothed(x: Floats, y: Floats, variance: Floats, knots: Floats) -> BSpline:
    """Fit each column of y. With a knot at every x, this is the spline through all the points."""
    inner = knots[2:-2]  # so that there are as many coefficients as knots
    every = np.r_[[knots[0]] * 4, inner, [knots[-1]] * 4]
    return make_lsq_spline(x, y, every, w=variance**-0.5)


def _ever_finer(x: Floats) -> Iterator[tuple[Floats, bool]]:
    """Yield sets of knots, each up to twice the last, and whether its new ones are far closer.

    Each new knot is the point that lies farthest from the others.
    """
    is_knot, distance = np.zeros(x.size, bool), np.minimum(x - x[0], x[-1] - x)
    is_knot[[0, -1]], spacing = True, 0.0
    while (widest := distance.max()) > 0:
        is_detail, most = widest < spacing / _CLOSER, max(4, 2 * is_knot.sum() - 1)
        while is_knot.sum() < 4 or (is_knot.sum() < most and distance.max() > widest / _CLOSER):
            new = distance.argmax()
            is_knot[new], spacing = True, distance[new]
            distance = np.minimum(distance, np.abs(x - x[new]))
        yield x[is_knot], is_detail


def knots_for(x: Floats, y: Floats, noise: Floats) -> Floats:
    """Add knots until they only bring noise. `y` is one column, and noise·noiseᵀ its covariance.

    The last ones are kept, since the bias falls as the fourth power of their spacing, and is then
    far below the noise. But knots between points that nearly coincide are kept only if they help.
    """
    columns, variance = np.hstack([y, noise]), (noise**2).sum(axis=1)

    def only_brings_noise(coarse: BSpline, fine: BSpline) -> bool:
        before, after = (np.sum(spline(x, 1)[:, 1:] ** 2) for spline in (coarse, fine))
        if after <= _NOISIER * before:  # as where the points of a curve move together
            return False
        change = (fine(x) - coarse(x)) / variance[:, None] ** 0.5
        chi2, dof = correlated_chi2(change[:, 0], change[:, 1:])
        return bool(special.chdtrc(dof, chi2) > _CHANCE)

    sets = _ever_finer(x)
    knots, _ = next(sets)
    for finer, is_detail in sets:
        if only_brings_noise(*(smoothed(x, columns, variance, some) for some in (knots, finer))):
            return knots if is_detail else finer
        knots = finer
    return knots


def is_spanned(x: Floats, at: Floats) -> NDArray[np.bool_]:
    """Mark the places that the points x span. A gap far wider than the others is not bridged."""
    gaps = np.diff(x)
    is_bridged = gaps <= max(_WIDE_GAP, _CLOSER * np.median(gaps))
    is_open = np.r_[False, is_bridged, False]
    # A place on a point belongs to the gaps on both its sides, whatever the rounding.
    return is_open[np.searchsorted(x, at - 1e-9)] | is_open[np.searchsorted(x, at + 1e-9)]
