"""The paper's claims about the threshold state, with exact finite-L forms where there are any."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from cdwsim import theory
from cdwsim.analysis.moments import jackknife
from cdwsim.analysis.regression import Estimate, extrapolate
from cdwsim.analysis.verdicts import (
    Check,
    Values,
    enough,
    judge,
    judge_limit,
    share_error,
    shortfall,
    sizes_needed,
    unjudged,
)
from cdwsim.protocols.statics import Statics
from cdwsim.samples.parameters import eta

_MIN_L = 128  # of the sizes that are extrapolated


def _variance(powers: xr.DataArray) -> xr.DataArray:
    return powers.sel(power=2, drop=True) - powers.sel(power=1, drop=True) ** 2


def _kurtosis(powers: xr.DataArray) -> xr.DataArray:
    m1, m2, m3, m4 = (powers.sel(power=k, drop=True) for k in (1, 2, 3, 4))
    return (m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4) / _variance(powers) ** 2


def _by_size(
    data: xr.Dataset,
    claim: str,
    predicted: Values,
    measured: Values,
    stderr: Values,
    scale: Values | None = None,
) -> Check:
    """Judge a claim that is exact at each L, at every size that has enough realizations."""
    return judge(claim, xr.where(enough(data), predicted, np.nan), measured, stderr, scale)


def _with_error(
    statistic: Callable[[xr.DataArray], xr.DataArray],
    powers: xr.DataArray,
    data: xr.Dataset,
    normal_spread: xr.DataArray | float,
) -> Estimate:
    """A statistic, with an error no smaller than normal data gives it: `normal_spread`/√n.

    A sample that missed the tails has a small variance or kurtosis, and far too small an error.
    """
    value, error = jackknife(statistic, powers, data.batch_size)
    return value, error.clip(min=normal_spread / data.n_realizations**0.5)


def _of_S(data: xr.Dataset) -> list[Check]:
    """−S is the rounded sum of L − 1 uniforms, whose first cumulants are those of a sum of L."""
    mean, error, L = data.S_power_mean, data.S_power_stderr, data.L
    square, noise = mean.sel(power=2), error.sel(power=1).clip(min=data.n_realizations**-0.5)
    return [
        _by_size(data, "S has mean 0: E S√(12/L)", 0, mean.sel(power=1), noise, scale=1),
        _by_size(
            data,
            "S has variance L/12: 12 E S²/L",
            1,
            square,
            error.sel(power=2) * shortfall(1, square),
        ),
        _of_kurtosis_of_S(data),
        judge_limit(
            "the defects number √(L/6π): mean over √L",
            (6 * np.pi) ** -0.5,
            (data.n_defects_mean / L**0.5, data.n_defects_stderr / L**0.5),
            [0.5, 1],
            data,
            _MIN_L,
        ),
    ]


def _of_kurtosis_of_S(data: xr.Dataset) -> Check:
    claim, judged = "S is normal: its kurtosis is 3 − 6/(5L)", enough(data) & (data.L >= 5)
    if not judged.any():
        return unjudged(claim, np.nan, sizes_needed(1, 5))
    kurtosis = _with_error(_kurtosis, data.S_power_batch, data, 24**0.5)
    return judge(claim, (3 - 1.2 / data.L).where(judged), *kurtosis)


def _of_F_th(data: xr.Dataset, lam: float) -> list[Check]:
    """All from the scaled F_th, which keeps its digits at any λ."""
    unit = lam * eta(lam) / (12 * data.L) ** 0.5
    variance = 12 * data.L * xr.apply_ufunc(theory.z_max_variance, data.L)
    return [
        _by_size(
            data,
            f"F_th has mean λ(1 − η)/2 + O(1/L) (exact form, λ = {lam:g}): the O(1/L) term",
            lam * eta(lam) * (0.5 - xr.apply_ufunc(theory.z_max_mean, data.L)),
            unit * data.F_power_mean.sel(power=1),
            data.F_th_stderr.clip(min=unit * (variance / data.n_realizations) ** 0.5),
            scale=unit * variance**0.5,
        ),
        _by_size(
            data,
            "F_th has variance (λη)²/(12L) (exact form): ratio to that",
            variance,
            *_with_error(_variance, data.F_power_batch, data, 2**0.5 * variance),
        ),
        judge_limit(
            "F_th is normal: its kurtosis",
            3,
            _with_error(_kurtosis, data.F_power_batch, data, 24**0.5),
            [1],
            data,
            _MIN_L,
        ),
    ]


def _of_P(data: xr.Dataset) -> list[Check]:
    """The finite-L corrections are 1/L from the defects and L^(−3/2) from the wells' steps."""
    law = "the flat P(0)√(12/L³) has the law of max G: moments of P/L^(3/2)"
    heuristic = "E P(0)√(12/L³) → √(2π)/48 (a heuristic backed by numbers, not in the paper)"
    among = enough(data) & (data.L >= _MIN_L)
    if among.sum() < 3:
        needs = sizes_needed(3, _MIN_L)
        return [unjudged(law, np.nan, needs), unjudged(heuristic, theory.MEAN_MAX_G, needs)]
    drawn, mean = data.p_power_limit_mean, data.p_power_mean
    limit, error = extrapolate(mean, data.p_power_stderr * shortfall(drawn, mean), [1, 1.5], among)
    return [
        judge(law, drawn, limit, (error**2 + data.p_power_limit_stderr**2) ** 0.5),
        judge(
            heuristic, theory.MEAN_MAX_G, 12**0.5 * limit.sel(power=1), 12**0.5 * error.sel(power=1)
        ),
    ]


def checks(data: xr.Dataset, sweep: Statics) -> list[Check]:
    exact, covariance = data.strain_covariance_exact, data.strain_covariance_mean
    return [
        *_of_S(data),
        *_of_F_th(data, sweep.pinning),
        _by_size(
            data,
            "z⁺ is exchangeable: moments do not change when two sites trade places",
            0,
            data.asymmetry_mean,
            data.asymmetry_stderr,
            scale=1,
        ),
        _by_size(
            data,
            "ω has uniform marginals: P(ω + ½ < quantile)",
            data["quantile"],
            data.omega_below_mean,
            share_error(data["quantile"], data.omega_below_stderr, data.n_realizations),
        ),
        _by_size(
            data,
            "the strains have covariance (1 − 6t + 6t²)/12 (exact form)",
            exact,
            covariance,
            # A sample whose strains happen to be small has small errors at every distance.
            data.strain_covariance_stderr * shortfall(exact.sel(t=0), covariance.sel(t=0)),
            scale=1 / 12,
        ),
        *_of_P(data),
    ]
