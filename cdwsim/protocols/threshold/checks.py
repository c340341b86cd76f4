"""The paper's claims about the threshold-to-threshold evolution.

A limit law is judged on the data extrapolated in L, from sizes that are large enough for the
leading correction to be the only one that matters. The probes are fixed, so that no choice of
grid or bins can change a verdict on a distribution.
"""

import numpy as np
import xarray as xr

from cdwsim import theory
from cdwsim.analysis import verdicts
from cdwsim.analysis.fits import MIN_REALIZATIONS
from cdwsim.analysis.regression import extrapolate, slope
from cdwsim.analysis.verdicts import (
    Check,
    enough,
    judge,
    judge_exponent,
    judge_limit,
)
from cdwsim.protocols.threshold import Threshold
from cdwsim.protocols.universality import Scaling, scaling_of

PROBE_U = xr.DataArray([0.0, 1.0, 10.0, 100.0], dims="probe_u")
PROBES = xr.DataArray([0.25, 1.0, 2.0], dims="probe")


def probe_levels() -> xr.DataArray:
    """Return the values of s at which its law is probed: fixed multiples of its mean Φ(u)."""
    return xr.apply_ufunc(theory.phi, PROBE_U) * PROBES


def _exact_mean(data: xr.Dataset) -> Check:
    """Near x = 1 few rings move at all, and a point counts only if enough are expected to."""
    # k⁻ jumps unless it is π(0), π(1), or one of the other sites that lie within x of π(1).
    moving = data.n_realizations * (1 - 2 / data.L) * (1 - data.x)
    judged = enough(data) & ((moving >= MIN_REALIZATIONS / 2) | (data.x >= 1))
    mean = verdicts.skewed_mean(data, "Sigma", data.Sigma_exact)
    claim = "E Σ(x) follows the exact finite-L law"
    return judge(claim, data.Sigma_exact.where(judged), *mean).of("cdwsim")


def _number_of_avalanches(data: xr.Dataset) -> Check:
    claim = "the number of avalanches grows as 2 ln L + 2γ − 4 (exact form)"
    exact = data.n_avalanches_exact
    mean = verdicts.skewed_mean(data, "n_avalanches", exact)
    return judge(claim, exact.where(enough(data)), *mean)


def _slope(data: xr.Dataset) -> Check:
    """Judge the slope far from both ends, at the largest L.

    The exact law bends, so data is set against it.
    """
    claim = "Σ ~ x^−2: slope of ln E Σ against ln x, less the bends of the exact law"
    window = enough(data) & (data.u >= 30) & (data.x <= 1 / 30)
    sizes = data.L[window.sum("u") >= 3]
    if not sizes.size:
        if (enough(data) & (data.L >= 2048)).any():
            return verdicts.unjudged(claim, -2, "3 values of `u` between 30 and L/30")
        return verdicts.unjudged(claim, -2, verdicts.sizes_needed(1, 2048))
    ring = data.sel(L=sizes[-1], u=window.sel(L=sizes[-1]))
    batches = ring.Sigma_batch.where(ring.Sigma_stderr > 0)
    excess = slope(
        lambda mean: mean / ring.Sigma_exact, batches, ring.batch_size, [np.log(ring.u), 1]
    )
    return verdicts.judge_power(f"{claim}, at L = {int(ring.L)}", -2, excess.scaled(1, -2))


def _limit_laws(data: xr.Dataset, scaling: Scaling) -> list[Check]:
    def of_s(claim: str, at: xr.Dataset) -> Check:
        return judge_limit(claim, at.law, verdicts.share(at, "s_above", at.law), [1], at, at.min_L)

    rho = scaling.rho
    data = data.drop_dims("u").assign(law=_law_of_s(rho)).rename(probe_u="u", probe="c")
    data = data.assign(min_L=scaling.min_L(128 * (rho * data.u).clip(min=1)))
    phi = xr.apply_ufunc(theory.phi, rho * data.u)
    mean = verdicts.skewed_mean(data, "probe_s", phi)
    large_u = "as u → ∞, a = u²s has density 2K₀(2√a): chance that a > c"
    of_a = xr.apply_ufunc(theory.limit_survival, rho**2 * data.c)
    min_L = max(scaling.min_L(2048), 2048 / rho**2)  # it is probed at ρu = ρ√L
    return [
        judge_limit("E Σ/L² → Φ(u)", phi, mean, [1], data, data.min_L),
        of_s("s = Σ/L² has density p_u: chance that s > cΦ", data.isel(u=slice(1, None))),
        of_s("at u = 0, s has density p_0: chance that s > c/12", data.isel(u=0)),
        judge_limit(large_u, of_a, verdicts.share(data, "a_above", of_a), [0.5, 1], data, min_L),
    ]


def _law_of_s(rho: float = 1) -> xr.DataArray:
    return xr.apply_ufunc(theory.survival, probe_levels(), rho * PROBE_U)


def _exponents(data: xr.Dataset, scaling: Scaling) -> list[Check]:
    return [
        judge_exponent("ξ ~ x^−1: fitted ν", 1, data, "nu", scaling.min_L(128)),
        judge_exponent("Σ(0) ~ L²: fitted exponent", 2, data, "zeta", scaling.min_L(128)),
    ]


def _of_histories(data: xr.Dataset) -> list[Check]:
    return [
        _exact_mean(data),
        *_limit_laws(data, Scaling()),
        _slope(data),
        *_exponents(data, Scaling()),
        _number_of_avalanches(data),
    ]


def _of_other_disorder(data: xr.Dataset, scaling: Scaling) -> list[Check]:
    """The exact laws are those of uniform phases, but the limit laws should hold with ρu for u."""
    rows = [*_limit_laws(data, scaling), *_exponents(data, scaling)]
    label = "(a heuristic, with ρu in place of u)"
    return [row._replace(claim=f"{label} {row.claim}") for row in rows]


def checks(data: xr.Dataset, sweep: Threshold) -> list[Check]:
    if sweep.is_drawn:
        rows, label = _of_histories(data), "(records drawn with no ring)"
        return [row._replace(claim=f"{label} {row.claim}").of("cdwsim") for row in rows]
    if not sweep.disorder.is_default:
        return _of_other_disorder(data, scaling_of(sweep) or Scaling())
    pile = data[["sandpile_above_mean", "sandpile_above_stderr"]].rename(sandpile_L="L", probe="c")
    limit = extrapolate(pile.sandpile_above_mean, pile.sandpile_above_stderr, [1])
    claim = "Dhar's sandpile has density p_0: chance that s > c/12"
    sandpile = verdicts.judge_fit(claim, _law_of_s()[0].rename(probe="c"), limit)
    if sandpile.reason:
        reason = "too imprecise, and the sandpile's run has a fixed length: try another `seed`"
        sandpile = sandpile._replace(reason=reason)
    return [*_of_histories(data), sandpile]
