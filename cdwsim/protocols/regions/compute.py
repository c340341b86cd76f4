"""The lengths of the active regions on a ladder of x, beside the additive coalescent's laws."""

import numpy as np
import xarray as xr

from cdwsim import theory
from cdwsim.analysis import moments
from cdwsim.analysis.exponents import with_exponents
from cdwsim.analysis.fits import Fit, with_fit
from cdwsim.analysis.verdicts import Check, enough, judge_exponent, sizes_needed
from cdwsim.engine.fixed import Floats
from cdwsim.engine.ring.regions import LADDER, region_lengths
from cdwsim.protocols.from_flat import MIN_L, V_COMMON, judge_limit_curve, limit_at_fixed_v
from cdwsim.protocols.regions import Regions
from cdwsim.protocols.universality import Scaling, scaling_of
from cdwsim.samples.realizations import on_rings

_V_COMMON = xr.DataArray(V_COMMON, {"v_common": V_COMMON})
_SHARES = xr.DataArray([1 / 64, 1 / 16, 1 / 4], {"share": [1 / 64, 1 / 16, 1 / 4]})
# The regions are too long by a share of about 10x, but that levels off soon. Up to here it is so
# nearly a parabola in x that two orders describe it.
_MAX_X = 1 / 64
_MIN_V = 1 / 8  # below it few rings have a second long region, so a small sample misses those
# A share is tested where the region through a site is that long with a chance of 10% to 60%.
_TESTED_Z = (0.5, 1.65)


def simulate(sweep: Regions, L: int, seed: int, span: range) -> xr.Dataset:
    squares, counts = on_rings(region_lengths, L, seed, sweep.disorder, span, from_flat=True)
    variables = {
        "xi": (("realization", "x"), squares / L),
        "n_regions": (("realization", "x"), counts.sum(axis=2, dtype=np.int64)),
        "n_of_length": (("realization", "x", "length"), counts),
    }
    return xr.Dataset(variables, {"x": LADDER, "length": 2 ** np.arange(counts.shape[2])})


def tally(realizations: xr.Dataset, sweep: Regions, L: int) -> xr.Dataset:
    counts = realizations.n_of_length
    longer = counts.copy(data=np.cumsum(counts.values[..., ::-1], axis=-1)[..., ::-1])
    return moments.sums(realizations[["xi", "n_regions", "n_of_length"]].assign(n_longer=longer))


def _xi_law(v: xr.DataArray, scaling: Scaling) -> xr.DataArray:
    return xr.apply_ufunc(theory.correlation_length, v / scaling.spread)


def _longer_law(share: xr.DataArray, v: xr.DataArray, scaling: Scaling) -> xr.DataArray:
    return xr.apply_ufunc(theory.regions_longer, share, v / scaling.spread)


def _at_shares(values: xr.DataArray) -> xr.DataArray:
    """Interpolate in ln ℓ. Sizes that are powers of 2 have these shares among their own lengths."""

    def interpolate(row: Floats, L: int) -> Floats:
        return np.interp(np.log2(_SHARES.values * L), np.log2(values.length.values), row)

    at_shares: xr.DataArray = xr.apply_ufunc(
        interpolate,
        values,
        values.L,
        input_core_dims=[["length"], []],
        output_core_dims=[["share"]],
        vectorize=True,
    )
    return at_shares.assign_coords(share=_SHARES)


def _times(ratio: Fit, law: xr.DataArray) -> Fit:
    return ratio.scaled(law)._replace(curve=ratio.curve * law)


def _with_theory(data: xr.Dataset, scaling: Scaling) -> xr.Dataset:
    """The ladder is coarse, so what is interpolated is the ratio to the law, which bends little."""
    allowed = enough(data) & (scaling.min_L(MIN_L) <= data.L) & (data.x <= scaling.max_x(_MAX_X))
    allowed &= data.x > 0

    xi = data["xi_scaled_theory"] = _xi_law(data.v, scaling)
    ratio = limit_at_fixed_v(data.xi_scaled_mean / xi, data.xi_scaled_stderr / xi, allowed)
    data = with_fit(data, "xi_scaled_limit", _times(ratio, _xi_law(_V_COMMON, scaling)))

    # A bin of whole lengths begins and ends half-way between two of them.
    longer, beyond = (
        _longer_law((k * data.length - 0.5) / data.L, data.v, scaling) for k in (1, 2)
    )
    data = data.assign(n_longer_theory=longer, n_of_length_theory=longer - beyond)
    longer = longer.where(longer > 1e-100)
    mean, stderr = (_at_shares(data[f"n_longer_{part}"] / longer) for part in ("mean", "stderr"))
    ratio = limit_at_fixed_v(mean, stderr, allowed)
    return with_fit(data, "n_longer_limit", _times(ratio, _longer_law(_SHARES, _V_COMMON, scaling)))


def summarise(totals: xr.Dataset, sweep: Regions, seed: int) -> xr.Dataset:
    data = moments.means(totals)
    data = data.assign_coords(v=data.L**0.5 * data.x)
    data = data.assign(moments.over(data, "xi", data.L, "xi_scaled"))
    if scaling := scaling_of(sweep):
        data = _with_theory(data, scaling)
    # ξ is a length, so its power of L is 1, and ν is the only exponent left.
    fit = {"nu": 2, "zeta": 1, "fixed": "zeta", "window": (_MIN_V, 1.5), "correction": (0.5, 1)}
    data = with_exponents(data, data.xi_batch, MIN_L, "", **fit)
    del data.attrs["zeta_fit"]
    return data.drop_vars([name for name in data if str(name).startswith("zeta")])


def checks(data: xr.Dataset, sweep: Regions) -> list[Check]:
    scaling = scaling_of(sweep) or Scaling()
    min_L, v = scaling.min_L(MIN_L), _V_COMMON / scaling.spread
    xi = _xi_law(_V_COMMON, scaling).where(v >= _MIN_V)
    Z = v * (12 * _SHARES / (1 - _SHARES)) ** 0.5
    longer = _longer_law(_SHARES, _V_COMMON, scaling).where(Z.clip(*_TESTED_Z) == Z)
    of_xi = "E ξ/L tends to the additive coalescent's (measured, not in the paper)"
    of_lengths = "the number of regions over a share of L tends to the coalescent's (measured too)"
    least_v = _TESTED_Z[0] / 2  # for the share ¼

    def needs(v: float) -> str:
        # Within half an octave above this v lies a common one, at which x must be small enough.
        return sizes_needed(3, max(min_L, 2 * (v * scaling.spread / scaling.max_x(_MAX_X)) ** 2))

    return [
        judge_exponent("ξ ~ x^−2: ν from the collapse of ξ/L", 2, data, "nu", min_L),
        judge_limit_curve(of_xi, xi, data, "xi_scaled_limit", needs(_MIN_V)).of("cdwsim"),
        judge_limit_curve(of_lengths, longer, data, "n_longer_limit", needs(least_v)).of("cdwsim"),
    ]
