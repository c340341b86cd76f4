"""What is measured on threshold states, its limits as L → ∞, and the claims about it."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from cdwsim import theory
from cdwsim.analysis import moments
from cdwsim.analysis.fits import with_fit
from cdwsim.analysis.regression import exponent, extrapolate, local_exponents
from cdwsim.analysis.verdicts import Check, enough, judge, judge_exponent, judge_limit, lacking
from cdwsim.engine.fixed import Floats, Ints
from cdwsim.engine.lattice.statics import States, driven_states
from cdwsim.engine.lattice.trees import drawn_states
from cdwsim.protocols.lattice_statics import DRAWN, LatticeStatics
from cdwsim.protocols.spread import MIN_L, at_least_normal, nu_of
from cdwsim.samples.realizations import on_lattices
from cdwsim.theory.lattice import DYNAMIC_EXPONENTS

_SITES_AT_ONCE = 2**20
# Limits are fitted with corrections in L⁻² and, in the plane, in (ln L)/L².
_CORRECTIONS = {2: [2, 2], 3: [2], 4: [2]}
# The duration has a constant term, which is a correction in L to minus its own exponent.
_MIN_L_OF_DURATION = {2: 32, 3: 16, 4: 8}
_SMALL_TORI = (3, 4)


def _modes(L: int) -> Ints:
    """Return every k up to 8, then four an octave up to L/2."""
    k = np.unique([base << octave for base in (4, 5, 6, 7) for octave in range(24)] + [1, 2, 3])
    return k[k <= L // 2]


def _structure_factor(m: NDArray[np.int32], modes: Ints) -> Floats:
    """Along an axis only the sums over the other axes matter, and those are exact."""
    axes = range(1, m.ndim)
    profiles = np.array([m.sum(tuple(set(axes) - {axis}), np.int64) for axis in axes])
    return np.mean(np.abs(np.fft.rfft(profiles)[..., modes]) ** 2, axis=0) / m[0].size


def _measured(states_of: Callable[[range], States], L: int, dim: int, span: range) -> xr.Dataset:
    """Return the block of these realizations, whose wells are held for only a few at a time."""
    sites, modes, rows = L**dim, _modes(L), []
    step = max(_SITES_AT_ONCE // sites, 1)
    for first in range(0, len(span), step):
        z_max, duration, heights, m = states_of(span[first : first + step])
        m -= m[:, :1].copy()
        squares, mean = np.einsum("ij,ij->i", m, m, dtype=np.int64), m.sum(1, np.int64) / sites
        spectrum = _structure_factor(m.reshape(-1, *(L,) * dim), modes)
        rows.append((z_max, duration, heights / (sites - 1), squares / sites - mean**2, spectrum))
    z_max, duration, shares, variance, spectrum = map(np.concatenate, zip(*rows, strict=True))
    variables = {
        "z_max": ("realization", z_max),
        "duration": ("realization", duration),
        "heights": (("realization", "h"), shares),
        "m_variance": ("realization", variance),
        # Single precision hides the last bits of the FFT, in which machines may differ.
        "structure_factor": (("realization", "k"), spectrum.astype(np.float32)),
    }
    return xr.Dataset(variables, {"h": np.arange(2 * dim), "k": modes})


def simulate(sweep: LatticeStatics, L: int, seed: int, span: range) -> xr.Dataset:
    def states_of(part: range) -> States:
        if sweep.is_drawn:
            return drawn_states(L, sweep.dim, seed, part.start, len(part))[0]
        return on_lattices(driven_states, L, sweep.dim, seed, sweep.disorder, part)

    return _measured(states_of, L, sweep.dim, span)


def tally(realizations: xr.Dataset, sweep: LatticeStatics, L: int) -> xr.Dataset:
    near_0 = realizations.z_max.values - (sweep.dim - 5 / 8)
    powers = (("realization", "power"), np.column_stack([near_0, near_0**2]))
    return moments.sums(realizations.assign(z_max_power=powers))


def _with_fits(data: xr.Dataset, dim: int) -> xr.Dataset:
    powers, large = _CORRECTIONS[dim], enough(data) & (MIN_L[dim] <= data.L)
    for name in ("z_max", "heights"):
        limit = extrapolate(data[f"{name}_mean"], data[f"{name}_stderr"], powers, large)
        data = with_fit(data, f"{name}_limit", limit, lacking(limit, len(powers) + 1, MIN_L[dim]))

    large = enough(data) & (_MIN_L_OF_DURATION[dim] <= data.L)
    z = exponent(data.duration_mean, data.duration_stderr, [DYNAMIC_EXPONENTS[dim]], large)
    data = with_fit(data, "z_dynamic", z, lacking(z, 3, _MIN_L_OF_DURATION[dim]))

    error = at_least_normal(data.z_max_variance, data.z_max_variance_stderr, data.n_realizations)
    nu = nu_of(data.z_max_variance, error, 2, enough(data) & (MIN_L[dim] <= data.L))
    data = with_fit(data, "nu", nu, lacking(nu, 2, MIN_L[dim]))

    largest = data.L.isin(data.L[enough(data)][-3:])
    of_variance = exponent(data.m_variance_mean, data.m_variance_stderr, among=largest)
    zeta = of_variance.scaled(1 / 2)._replace(curve=of_variance.curve**0.5)
    # A width below one well is that of rounding to whole wells, and follows no power of L.
    doubt = "the width is under one well" if (data.m_variance_mean[largest] < 1).any() else ""
    return with_fit(data, "zeta", zeta, lacking(zeta, 2, 3), doubt)


def summarise(totals: xr.Dataset, sweep: LatticeStatics, seed: int) -> xr.Dataset:
    data = moments.means(totals.assign_coords(power=[1, 2]))
    zeta, zeta_error = local_exponents(data.m_variance_mean, data.m_variance_stderr)
    estimates = {
        "z_max_variance": moments.variance(data.z_max_power_batch, data.batch_size),
        "z_dynamic_local": local_exponents(data.duration_mean, data.duration_stderr),
        "zeta_local": (zeta / 2, zeta_error / 2),
    }
    for name, (value, stderr) in estimates.items():
        data[name], data[f"{name}_stderr"] = value, stderr
    return _with_fits(data, sweep.dim)


def _of_small_tori(data: xr.Dataset) -> list[Check]:
    small = data.sel(L=data.L.isin(_SMALL_TORI) & enough(data))
    if not small.sizes["L"]:
        return []
    exact = np.array([theory.torus_z_max((L, L)) for L in small.L.values])
    mean, variance = (xr.DataArray(column, [small.L]) for column in exact.T)
    error = at_least_normal(variance, small.z_max_variance_stderr, small.n_realizations)
    claim = "on the smallest tori, z⁺_max has the exact law's"
    return [
        judge(f"{claim} mean", mean, small.z_max_mean, small.z_max_stderr).of("cdwsim"),
        judge(f"{claim} variance", variance, small.z_max_variance, error).of("cdwsim"),
    ]


def _of_the_plane(data: xr.Dataset) -> list[Check]:
    z_max, heights = ((data[f"{n}_mean"], data[f"{n}_stderr"]) for n in ("z_max", "heights"))
    shares = xr.DataArray(list(theory.HEIGHT_PROBABILITIES), [data.h])
    powers = _CORRECTIONS[2]
    of_heights = "the heights h have the probabilities of a recurrent sandpile"
    return [
        judge_limit("z⁺_max → 11/8", theory.Z_MAX_2D, z_max, powers, data, MIN_L[2]).of("cdwsim"),
        judge_limit(of_heights, shares, heights, powers, data, MIN_L[2]).of("literature"),
    ]


def checks(data: xr.Dataset, sweep: LatticeStatics) -> list[Check]:
    rows = [*_of_small_tori(data), *_of_the_plane(data)] if sweep.dim == 2 else []
    if z := theory.DURATION_EXPONENTS.get(sweep.dim):
        claim = f"the last wave lasts L^{z:g} rounds: fitted exponent"
        rows.append(judge_exponent(claim, z, data, "z_dynamic").of("literature"))
    if sweep.is_drawn:  # they then test the sampler, and no longer the dynamics
        return [row._replace(claim=f"({DRAWN}) {row.claim}").of("cdwsim") for row in rows]
    return rows
