"""Moments and histograms of the threshold state, beside their theory."""

import numpy as np
import xarray as xr

from cdwsim import theory
from cdwsim.analysis import histograms, moments
from cdwsim.analysis.fits import with_fit
from cdwsim.analysis.verdicts import lacking
from cdwsim.engine.fixed import Floats, Ints
from cdwsim.engine.ring import statics as kernel
from cdwsim.protocols.statics import Statics
from cdwsim.protocols.statics.checks import MIN_L, checks, limit_of_powers
from cdwsim.protocols.universality import Scaling, scaling_of
from cdwsim.samples.parameters import depinning_force, eta
from cdwsim.samples.realizations import on_rings

__all__ = ["checks", "exact_means", "simulate", "summarise", "tally"]

_POWERS = np.arange(1, 5)
_LAGS = np.arange(kernel.N_PROBES // 2 + 1)
_QUANTILES = np.arange(1, 8) / 8
_ROWS_IN_CACHE = 2048
_LIMIT_SAMPLE = 2**18  # `p_limit_count` is what so many rings would give on average
MAX_P = 0.056  # of the histograms of P/L^(3/2), for uniform phases


def simulate(sweep: Statics, L: int, seed: int, span: range) -> xr.Dataset:
    rows = on_rings(kernel.statics, L, seed, sweep.disorder, span, from_flat=True)
    block = xr.Dataset(
        {
            name: ("realization", getattr(rows, name))
            for name in ("S", "z_max", "n_defects", "Sigma")
        },
        {"strain_site": kernel.strain_sites(L), "height_site": kernel.height_sites(L)},
    )
    block["strain"] = (("realization", "strain_site"), rows.strain)
    block["z"] = (("realization", "height_site"), rows.z.astype(np.float32))
    return block.assign(F_th=depinning_force(block.z_max, sweep.lam)) if sweep.lam else block


def _edges(sweep: Statics, L: int) -> dict[str, Floats]:
    scaling = scaling_of(sweep) or Scaling()
    normal, p = np.linspace(-4.5, 4.5, sweep.bins + 1), np.linspace(0, MAX_P, sweep.bins + 1)
    return {
        "S_scaled": histograms.between_multiples(scaling.amplitude * normal, np.sqrt(12 / L)),
        "F_scaled": scaling.spread * normal,
        "p": histograms.between_multiples(scaling.amplitude * p, L**-2.5),
    }


def _strain_products(strain: Floats) -> Floats:
    """Return the mean product of the strains so many probes apart, on (realization, lag)."""
    n, products = kernel.N_PROBES, np.empty((len(strain), _LAGS.size))
    for first in range(0, len(strain), _ROWS_IN_CACHE):
        rows = slice(first, first + _ROWS_IN_CACHE)
        twice = np.tile(strain[rows].T, (2, 1))
        for lag in _LAGS:
            products[rows, lag] = (twice[:n] * twice[lag : lag + n]).mean(axis=0)
    return products


def tally(realizations: xr.Dataset, sweep: Statics, L: int) -> xr.Dataset:
    z_max = realizations.z_max.values
    scaled = {
        "S_scaled": realizations.S.values * np.sqrt(12 / L),
        "F_scaled": (0.5 - z_max) * np.sqrt(12 * L),
        "p": realizations.Sigma.values / L**2.5,
    }
    origin, near, far = realizations.z.values.astype(float).T
    observables = {
        "F_th": depinning_force(z_max, sweep.pinning),
        "n_defects": realizations.n_defects.values,
    }
    curves = {
        "strain_covariance": ("t", _strain_products(realizations.strain.values * np.sqrt(12 / L))),
        "omega_below": ("quantile", (origin[:, None] + 0.5) % 1 < _QUANTILES),
        "asymmetry": ("moment", 12 * np.stack([near**2 - far**2, origin * (near - far)], axis=1)),
    }
    for name, values in scaled.items():
        powers = np.cumprod(np.tile(values, (_POWERS.size, 1)), axis=0).T
        curves[f"{name.removesuffix('_scaled')}_power"] = ("power", powers)
    totals = moments.sums(
        xr.Dataset(
            {name: ("realization", values) for name, values in observables.items()}
            | {name: (("realization", dim), values) for name, (dim, values) in curves.items()}
        )
    )
    for name, edges in _edges(sweep, L).items():
        totals[f"{name}_count"] = (f"{name}_bin", histograms.counts(scaled[name], edges))
    return totals


def _limit_law(data: xr.Dataset, scaling: Scaling) -> xr.Dataset:
    """Return the law of σ max G, which is the limit of P/L^(3/2). It has no error."""
    sigma = scaling.amplitude / np.sqrt(12)
    edges = xr.DataArray(scaling.amplitude * np.linspace(0, MAX_P, 57), dims="p_limit_edge")
    share = -histograms.differences(xr.apply_ufunc(theory.max_G_survival, edges / sigma))
    powers = sigma**data.power * xr.apply_ufunc(theory.max_G_moment, data.power)
    return xr.Dataset(
        {
            "p_limit_edges": edges,
            "p_limit_count": (_LIMIT_SAMPLE * share).round().astype(np.int64),
            "p_limit_density": histograms.per_width(share, edges),
            "p_limit_density_stderr": 0 * share,
            "p_power_limit_mean": powers,
            "p_power_limit_stderr": 0 * powers,
        }
    )


def _exact_covariance(sizes: Ints) -> list[list[float]]:
    def covariance(L: int, lag: int) -> float:
        sites = kernel.strain_sites(L)
        return float(theory.strain_covariance(L, (np.roll(sites, -lag) - sites) % L).mean())

    return [[covariance(L, lag) for lag in _LAGS.tolist()] for L in sizes]


def exact_means(L: int, lam: float) -> dict[str, float]:
    """Return what uniform phases give at this very size, for the results that the report lists."""
    z_max, variance = float(theory.z_max_mean(L)), float(theory.z_max_variance(L))
    return {
        "F_th": depinning_force(z_max, lam),
        "F_power": 12 * L * (variance + (0.5 - z_max) ** 2),
        "S_power": 1,
        "strain_covariance": float(theory.strain_covariance(L, 0)),
    }


def summarise(totals: xr.Dataset, sweep: Statics, seed: int) -> xr.Dataset:
    t = _LAGS / kernel.N_PROBES
    totals = totals.assign_coords(power=_POWERS, t=t, quantile=_QUANTILES, moment=[0, 1])
    data = moments.means(totals)
    # At large λ, F_th itself has too few digits to show its spread.
    unit = sweep.pinning * eta(sweep.pinning) / (12 * data.L) ** 0.5
    data["F_th_stderr"] = unit * data.F_power_stderr.sel(power=1, drop=True)
    by_size = [_edges(sweep, L) for L in sweep.realizations]
    for name in by_size[0]:
        edges = xr.DataArray([edges[name] for edges in by_size], dims=("L", f"{name}_edge"))
        data.update(histograms.densities(name, totals[f"{name}_count"], edges, data.n_realizations))
    limit = limit_of_powers(data, data.p_power_stderr).at(power=0)
    data = with_fit(data, "p_extrapolated", limit, lacking(limit, 3, MIN_L))
    if scaling := scaling_of(sweep):
        data = data.assign(_limit_law(data, scaling))
        z_max = xr.apply_ufunc(theory.z_max_mean, data.L) if sweep.disorder.is_default else 0.5
        data["F_th_theory"] = depinning_force(z_max + 0 * data.L, sweep.pinning)
    if sweep.disorder.is_default:
        data["strain_covariance_exact"] = ("L", "t"), _exact_covariance(data.L.values)
    return data
