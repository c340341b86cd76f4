"""The paper's claims about the threshold state, with exact finite-L forms where there are any."""

import numpy as np
import xarray as xr

from cdwsim import theory
from cdwsim.analysis.moments import jackknife
from cdwsim.analysis.regression import Estimate, extrapolate
from cdwsim.analysis.verdicts import Check, judge
from cdwsim.parameters import depinning_force, eta
from cdwsim.protocols.sweep import Sweep

_MIN_L = 128  # of the sizes that are extrapolated


def _variance(powers: xr.DataArray) -> xr.DataArray:
    return powers.sel(power=2, drop=True) - powers.sel(power=1, drop=True) ** 2


def _kurtosis(powers: xr.DataArray) -> xr.DataArray:
    m1, m2, m3, m4 = (powers.sel(power=k, drop=True) for k in (1, 2, 3, 4))
    return (m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4) / _variance(powers) ** 2


def _limit(estimate: Estimate, powers: list[float]) -> Estimate:
    values, stderr = estimate
    return extrapolate(values.where(values.L >= _MIN_L), stderr, powers)


def _of_S(data: xr.Dataset) -> list[Check]:
    """−S is the rounded sum of L − 1 uniforms, whose first cumulants are those of a sum of L."""
    mean, error, L = data.S_power_mean, data.S_power_stderr, data.L
    defects = (data.n_defects_mean / L**0.5, data.n_defects_stderr / L**0.5)
    return [
        judge("S has mean 0: E S√(12/L)", 0, mean.sel(power=1), error.sel(power=1), scale=1),
        judge("S has variance L/12: 12 E S²/L", 1, mean.sel(power=2), error.sel(power=2)),
        judge(
            "S is normal: its kurtosis is 3 − 6/(5L)",
            (3 - 1.2 / L).where(L >= 5),
            *jackknife(_kurtosis, data.S_power_batch, data.batch_size),
        ),
        judge(
            "the defects number √(L/6π): mean over √L",
            (6 * np.pi) ** -0.5,
            *_limit(defects, [0.5, 1]),
        ),
    ]


def _of_F_th(data: xr.Dataset, lam: float) -> list[Check]:
    batches = (data.F_power_batch, data.batch_size)
    variance = xr.apply_ufunc(theory.z_max_variance, data.L)
    return [
        judge(
            f"F_th has mean λ(1 − η)/2 + O(1/L) (exact form, λ = {lam:g})",
            depinning_force(xr.apply_ufunc(theory.z_max_mean, data.L), lam),
            data.F_th_mean,
            data.F_th_stderr,
            scale=lam * eta(lam) * variance**0.5,
        ),
        judge(
            "F_th has variance (λη)²/(12L) (exact form): ratio to that",
            12 * data.L * variance,
            *jackknife(_variance, *batches),
        ),
        judge("F_th is normal: its kurtosis", 3, *_limit(jackknife(_kurtosis, *batches), [1])),
    ]


def _of_P(data: xr.Dataset) -> list[Check]:
    """The finite-L corrections are 1/L from the defects and L^(−3/2) from the wells' steps."""
    limit, error = _limit((data.p_power_mean, data.p_power_stderr), [1, 1.5])
    return [
        judge(
            "the flat P(0)√(12/L³) has the law of max G: moments of P/L^(3/2)",
            data.p_power_limit_mean,
            limit,
            (error**2 + data.p_power_limit_stderr**2) ** 0.5,
        ),
        judge(
            "E P(0)√(12/L³) → √(2π)/48 (a heuristic backed by numbers, not in the paper)",
            theory.MEAN_MAX_G,
            12**0.5 * limit.sel(power=1),
            12**0.5 * error.sel(power=1),
        ),
    ]


def checks(data: xr.Dataset, sweep: Sweep) -> list[Check]:
    return [
        *_of_S(data),
        *_of_F_th(data, sweep.pinning),
        judge(
            "z⁺ is exchangeable: moments do not change when two sites trade places",
            0,
            data.asymmetry_mean,
            data.asymmetry_stderr,
            scale=1,
        ),
        judge(
            "ω has uniform marginals: P(ω + ½ < quantile)",
            data["quantile"],
            data.omega_below_mean,
            data.omega_below_stderr,
        ),
        judge(
            "the strains have covariance (1 − 6t + 6t²)/12 (exact form)",
            data.strain_covariance_exact,
            data.strain_covariance_mean,
            data.strain_covariance_stderr,
            scale=1 / 12,
        ),
        *_of_P(data),
    ]
