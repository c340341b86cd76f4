"""The exponents τ and D of avalanches whose sizes s have the density s^−τ f(s/L^D).

The number of avalanches in a fixed range of small sizes measures the amplitude of that density,
and the sum of their sizes grows faster than it by L^(D(2 − τ)). That holds for any τ below 2. The
mean size would serve only for τ above 1: below that, the large avalanches outnumber the small.
"""

import numpy as np
import xarray as xr

from cdwsim.analysis.fits import Fit, with_fit
from cdwsim.analysis.moments import jackknife
from cdwsim.analysis.regression import exponent, slope
from cdwsim.analysis.verdicts import SIGMAS, enough, lacking, sizes_needed

_FITTED_SIZES = 3  # the largest
SMALL = 16  # values below this feel the lattice, but in the same way at every L
_BELOW_CUT_OFF = 32  # the density bends from this factor below ⟨s²⟩/⟨s⟩ on
_MIN_COUNT = 64  # of the avalanches in a bin, for its logarithm to have an error


def scaling_exponents(data: xr.Dataset, kind: str) -> tuple[Fit, Fit]:
    """Return D and τ of the size or the area, from how one window's avalanches change with L."""
    counts, sums = data[f"{kind}_counts_batch"], data[f"{kind}_sums_batch"]
    small = counts.sel({f"{kind}_bin": slice(SMALL - 1)}).sum(f"{kind}_bin", skipna=False)
    batches = xr.where(sums.power == 0, small, sums)
    largest = data.L.isin(data.L[enough(data)][-_FITTED_SIZES:])

    def growth(first: float, second: float) -> Fit:
        """Return the power of L in (Σs/small)^first (Σs²/Σs)^second."""

        def product(means: xr.DataArray) -> xr.DataArray:
            count, total, squares = (means.sel(power=p, drop=True) for p in range(3))
            return (total / count) ** first * (squares / total) ** second

        return exponent(*jackknife(product, batches, data.batch_size), among=largest)

    D = growth(0, 1)
    D_or_nan = D.value.where(D.value > 0)
    share = float(growth(1, 0).value / D_or_nan)  # nearly 2 − τ
    # What is left of the power at that share is near 0. Its fit has τ's error, and τ's χ², with
    # the correlation of the two ratios kept.
    return D, growth(1, -share).scaled(-1 / D_or_nan, offset=2 - share)


def density_slope(sample: xr.Dataset, kind: str) -> Fit:
    """Fit τ once more, as minus the slope of one size's density, over the middle of its range."""
    bins = f"{kind}_bin"
    least, sums = sample[bins].astype(float), sample[f"{kind}_sums_mean"]
    cut_off = sums.sel(power=2, drop=True) / sums.sel(power=1, drop=True)
    used = (least >= SMALL) & (least <= cut_off / _BELOW_CUT_OFF)
    used &= (least >= cut_off**0.25) & (least <= cut_off**0.75)
    used &= sample[f"{kind}_counts_mean"] * sample.n_realizations >= _MIN_COUNT
    if used.sum() < 2:
        return Fit.blank(used)
    # A bin holds the whole numbers from `least` to 2 `least` − 1, and so spans this interval.
    low, high = least[used] - 0.5, 2 * least[used] - 0.5
    batches = sample[f"{kind}_counts_batch"].sel({bins: used})
    terms = [-np.log(low.values * high.values) / 2, np.ones(low.size)]
    fit = slope(lambda mean: mean / (high - low), batches, sample.batch_size, terms)
    return fit._replace(used=used)


def with_exponents(out: xr.Dataset, window: xr.Dataset, kind: str, dim: int) -> xr.Dataset:
    """Add the exponents of the size or the area, from the batches of the first `window`."""
    D, tau = scaling_exponents(window, kind)
    lack = lacking(D, 2, 3) or "the first window has too few avalanches at one of the sizes"
    steepness, lack_of_slope = Fit.blank(window[f"{kind}_bin"] < 0), f"needs {sizes_needed(1, 3)}"
    if enough(window).any():
        steepness = density_slope(window.sel(L=window.L[enough(window)][-1], drop=True), kind)
        lack_of_slope = f"too few bins above {SMALL} lie well below the cut-off: add a larger L"

    # A slow drift can hide from the tests of a single fit. These two show it all the same.
    disagree = abs(tau.value - steepness.value) > SIGMAS * np.hypot(tau.stderr, steepness.stderr)
    of_tau = "the two τ disagree" if disagree else ""
    exceeds = kind == "area" and D.value - dim > SIGMAS * D.stderr
    out = with_fit(
        out, f"{kind}_dimension", D, lack, f"must fall to {dim} or less" if exceeds else ""
    )
    out = with_fit(out, f"{kind}_tau", tau, lack, of_tau)
    out = with_fit(out, f"{kind}_slope", steepness, lack_of_slope, of_tau)
    return out.drop_vars([f"{kind}_tau_curve", f"{kind}_slope_curve"])
