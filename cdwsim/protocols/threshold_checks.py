"""The paper's claims about the threshold-to-threshold evolution.

A limit law is judged on the data extrapolated in L, from sizes that are large enough for the
leading correction to be the only one that matters. The probes are fixed, so that no choice of
grid or bins can change a verdict on a distribution.
"""

import numpy as np
import xarray as xr

from cdwsim import theory
from cdwsim.analysis.regression import extrapolate, slope
from cdwsim.analysis.verdicts import Check, judge
from cdwsim.protocols.sweep import Sweep

PROBE_U = xr.DataArray([0.0, 1.0, 10.0, 100.0], dims="probe_u")
PROBES = xr.DataArray([0.25, 1.0, 2.0], dims="probe")


def probe_levels() -> xr.DataArray:
    """The values of s at which its law is probed: fixed multiples of its mean Φ(u)."""
    return xr.apply_ufunc(theory.phi, PROBE_U) * PROBES


def _slope(data: xr.Dataset) -> Check:
    """Far from both ends, at the largest L; the bend that the exact law predicts is divided out."""
    claim = "Σ ~ x^−2: slope of ln E Σ against ln x"
    ring = data.isel(L=-1)
    ring = ring.sel(u=(ring.u >= 30) & (ring.x <= 1 / 30) & (ring.Sigma_stderr > 0))
    if ring.sizes["u"] < 3:
        return judge(claim, -2, np.nan, np.nan)
    terms, noise = [np.log(ring.u), 1], ring.Sigma_stderr / ring.Sigma_mean
    excess, error = slope(ring.Sigma_batch, ring.batch_size, ring.Sigma_exact, terms, noise)
    return judge(claim, -2, excess - 2, error)


def checks(data: xr.Dataset, sweep: Sweep) -> list[Check]:
    large = 128 * data.probe_u.clip(min=1) <= data.L
    mean = extrapolate(data.probe_s_mean.where(large), data.probe_s_stderr, [1])
    above, error = extrapolate(data.s_above_mean.where(large), data.s_above_stderr, [1])
    law = xr.apply_ufunc(theory.survival, probe_levels(), data.probe_u)
    at_zero, beyond = {"probe_u": 0}, {"probe_u": slice(1, None)}
    a_above = extrapolate(data.a_above_mean.where(data.L >= 2048), data.a_above_stderr, [0.5, 1])
    rows = [
        judge(
            "E Σ(x) follows the exact finite-L law",
            data.Sigma_exact,
            data.Sigma_mean,
            data.Sigma_stderr,
        ),
        judge("E Σ/L² → Φ(u)", xr.apply_ufunc(theory.phi, data.probe_u), *mean),
        judge(
            "s = Σ/L² has density p_u: P(s > probe·Φ)", law[beyond], above[beyond], error[beyond]
        ),
        judge(
            "at u = 0, s has density p_0: P(s > probe/12)",
            law[at_zero],
            above[at_zero],
            error[at_zero],
        ),
        judge(
            "as u → ∞, a = u²s has density 2K₀(2√a): P(a > probe)",
            xr.apply_ufunc(theory.limit_survival, data.probe),
            *a_above,
        ),
        _slope(data),
        judge("ξ ~ x^−1: fitted ν", 1, data.nu, data.nu_stderr),
        judge("Σ(0) ~ L²: fitted exponent", 2, data.zeta, data.zeta_stderr),
        judge(
            "the number of avalanches grows as 2 ln L + 2γ − 4 (exact form)",
            data.n_avalanches_exact,
            data.n_avalanches_mean,
            data.n_avalanches_stderr,
        ),
    ]
    if sweep.method == "records":
        return [row._replace(claim=f"(records drawn with no ring) {row.claim}") for row in rows]
    pile = data[["sandpile_above_mean", "sandpile_above_stderr"]].rename(sandpile_L="L")
    limit = extrapolate(pile.sandpile_above_mean, pile.sandpile_above_stderr, [1])
    return [*rows, judge("Dhar's sandpile has density p_0: P(s > probe/12)", law[at_zero], *limit)]
