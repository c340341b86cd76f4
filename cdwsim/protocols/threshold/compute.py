"""Histories of real rings or drawn ones, and their means and histograms beside the theory."""

import numpy as np
import xarray as xr

from cdwsim import theory
from cdwsim.analysis import histograms, moments
from cdwsim.analysis.exponents import with_exponents
from cdwsim.engine.fixed import Floats, Ints
from cdwsim.engine.ring.history import sizes_at
from cdwsim.engine.ring.records import drawn_histories
from cdwsim.engine.ring.sandpile import sandpile_sizes
from cdwsim.engine.ring.walks import ring_histories
from cdwsim.protocols.threshold import Threshold
from cdwsim.protocols.threshold.checks import PROBE_U, PROBES, checks, probe_levels
from cdwsim.protocols.threshold.grid import Grid
from cdwsim.protocols.universality import scaling_of
from cdwsim.samples.realizations import on_rings

__all__ = ["checks", "simulate", "summarise", "tally"]

_SANDPILE_SIZES, _SANDPILE_AVALANCHES = [128, 256], 2**14


def simulate(sweep: Threshold, L: int, seed: int, span: range) -> xr.Dataset:
    if sweep.is_drawn:
        rows = drawn_histories(L, seed, span.start, len(span))
    else:
        rows = on_rings(ring_histories, L, seed, sweep.disorder, span)
    variables = {name: (("realization", "step")[: a.ndim], a) for name, a in rows._asdict().items()}
    return xr.Dataset(variables, {"step": np.arange(rows.X.shape[1])})


def _s_edges(sweep: Threshold, L: int) -> Floats:
    return histograms.between_multiples(np.linspace(0, 0.25, sweep.bins + 1) + 0.5 / L**2, L**-2)


def _a_edges(sweep: Threshold, L: int) -> Floats:
    """Return the edges of the bins of a, on (histogram_u, edge)."""
    unit = (np.array(sweep.histogram_u)[:, None] / L) ** 2
    return histograms.between_multiples(np.geomspace(2e-3, 40, sweep.bins + 1), unit)


def tally(realizations: xr.Dataset, sweep: Threshold, L: int) -> xr.Dataset:
    def Sigma_at(u: Floats | list[float] | tuple[float, ...]) -> Ints:
        return sizes_at(realizations.X.values, realizations.Sigma.values, np.array(u) / L)

    if realizations.Sigma.values[:, 0].any() or realizations.X.values[:, -1].any():
        raise ValueError("each history must run from its start to threshold")
    probe_s = Sigma_at(PROBE_U.values) / L**2
    observables = {
        "Sigma": (("realization", "u"), Sigma_at(sweep.u_grid)),
        "n_avalanches": realizations.n_avalanches.variable,
        "probe_s": (("realization", "probe_u"), probe_s),
        "s_above": (
            ("realization", "probe_u", "probe"),
            probe_s[..., None] > probe_levels().values,
        ),
        "a_above": (("realization", "probe"), Sigma_at([L**0.5]) / L > PROBES.values),
    }
    a = Sigma_at(sweep.histogram_u) * (np.array(sweep.histogram_u) / L) ** 2
    a_count = [histograms.counts(*pair) for pair in zip(a.T, _a_edges(sweep, L), strict=True)]
    return moments.sums(xr.Dataset(observables)).assign(
        s_count=("s_bin", histograms.counts(probe_s[:, 0], _s_edges(sweep, L))),
        a_count=(("histogram_u", "a_bin"), a_count),
    )


def _sandpile(sweep: Threshold, seed: int) -> xr.Dataset:
    """Run Dhar's sandpile by its own rule, and describe it as the ring is described at u = 0."""
    totals, edges = [], []
    for L in _SANDPILE_SIZES:
        s = sandpile_sizes(L - 2, _SANDPILE_AVALANCHES, seed) / L**2
        above = (("realization", "probe"), s[:, None] > probe_levels().values[0])
        edges.append(_s_edges(sweep, L))
        count = ("s_bin", histograms.counts(s, edges[-1]))
        totals.append(moments.sums(xr.Dataset({"sandpile_above": above})).assign(count=count))
    total = xr.concat(totals, "sandpile_L").assign_coords(sandpile_L=_SANDPILE_SIZES)
    means = moments.means(total)
    at = xr.DataArray(edges, dims=("sandpile_L", "s_edge"))
    histogram = histograms.densities("sandpile", total["count"], at, means.n_realizations)
    return histogram.assign(means[["sandpile_above_mean", "sandpile_above_stderr"]])


def _exact_laws(data: xr.Dataset) -> xr.Dataset:
    return xr.Dataset(
        {
            "Sigma_exact": xr.apply_ufunc(theory.mean_size, data.L, data.x),
            "n_avalanches_exact": xr.apply_ufunc(theory.mean_avalanches, data.L),
        }
    )


def _limit_laws(data: xr.Dataset, rho: float) -> xr.Dataset:
    averaged = histograms.bin_averages
    a, s, u = data.a_edges.clip(min=0), data.s_edges, data.histogram_u
    return xr.Dataset(
        {
            "phi": xr.apply_ufunc(theory.phi, rho * data.u),
            "s_density_theory": averaged(xr.apply_ufunc(theory.survival, s, 0), s),
            "a_density_theory": averaged(xr.apply_ufunc(theory.survival, a / u**2, rho * u), a),
            "a_density_asymptote": averaged(xr.apply_ufunc(theory.limit_survival, rho**2 * a), a),
        }
    )


def summarise(totals: xr.Dataset, sweep: Threshold, seed: int) -> xr.Dataset:
    totals = totals.assign_coords(
        u=sweep.u_grid, histogram_u=list(sweep.histogram_u), probe_u=PROBE_U, probe=PROBES
    )
    data = moments.means(totals)
    area, n = data.L.astype(float) ** 2, data.n_realizations
    s_edges = xr.DataArray([_s_edges(sweep, L) for L in sweep.realizations], dims=("L", "s_edge"))
    a_edges = xr.DataArray(
        [_a_edges(sweep, L) for L in sweep.realizations], dims=("L", "histogram_u", "a_edge")
    )
    data = (
        data.assign_coords(x=(data.u / data.L).transpose())
        .assign(moments.over(data, "Sigma", area, "s"))
        .assign(histograms.densities("s", totals.s_count, s_edges, n))
        .assign(histograms.densities("a", totals.a_count, a_edges, n))
    )
    if sweep.disorder.is_default:
        data = data.assign(_exact_laws(data))
    if scaling := scaling_of(sweep):
        data = data.assign(_limit_laws(data, scaling.rho))
    fit = {"nu": 1, "zeta": 2, "window": (0.01, 10), "correction": 1}
    cure = "" if sweep.u == Grid() else "leave out `u`"
    data = with_exponents(data, data.Sigma_batch, 128, cure, **fit)
    has_sandpile = sweep.disorder.is_default and not sweep.is_drawn
    return data.assign(_sandpile(sweep, seed)) if has_sandpile else data
