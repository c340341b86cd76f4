"""The velocity on a ladder of forces, and its exponent."""

from functools import partial

import numpy as np
import xarray as xr

from cdwsim.analysis import moments
from cdwsim.analysis.fits import Fit, with_fit
from cdwsim.analysis.regression import local_power, slope
from cdwsim.analysis.verdicts import ENOUGH, Check, enough, never
from cdwsim.engine.lattice.phases import Lattice
from cdwsim.engine.steady.sliding import Cycles, cycles_of, fixed_forces, threshold_heights
from cdwsim.protocols.sliding import Sliding
from cdwsim.samples.realizations import on_phases
from cdwsim.samples.steady import cycles_of_sample, velocities, warn_of_missing_cycles

# β is fitted where the correlation length 1/√f is well below L, and well above one site.
_LEAST_fL2, _GREATEST_f = 16, 1 / 8
# No size within reach leaves a clean power law between the two, and no χ² need show that.
_DOUBT = "its error leaves out the bias from the lattice's size and from the velocity's steps"


def simulate(sweep: Sliding, L: int, seed: int, span: range) -> xr.Dataset:
    f, limit = np.array(sweep.forces(L)), sweep.max_rounds

    def of_lattices(lattice: Lattice, first: int, n: int) -> Cycles:
        states = threshold_heights(lattice, first, n)
        return cycles_of(lattice.torus, states, fixed_forces(f, 2 * sweep.dim), limit, n)

    drawn = of_lattices if sweep.dim > 1 else None  # a ring's threshold has a closed form
    given = partial(cycles_of_sample, f=f, max_rounds=limit)
    cycles = on_phases(drawn, given, L, sweep.dim, seed, sweep.disorder, span)
    warn_of_missing_cycles(cycles, limit)
    return velocities(cycles, f)


def tally(realizations: xr.Dataset, sweep: Sliding, L: int) -> xr.Dataset:
    """A cycle that was not found has the velocity NaN, and so makes the mean at its force NaN."""
    means = moments.sums(realizations[["velocity", "velocity_low", "velocity_high"]])
    return means.assign(n_missing_cycles=(~realizations.cycle_found).sum("realization"))


def _beta(data: xr.Dataset) -> tuple[Fit, str]:
    """Fit at the largest size, with a correction in 1/(fL²). Say too what a fit would need."""
    window = enough(data) & (data.f * data.L**2 >= _LEAST_fL2) & (data.f <= _GREATEST_f)
    sizes = data.L[window.sum("f") >= 3]
    if not sizes.size:
        return Fit.blank(data.f < 0), f"needs 3 forces from {_LEAST_fL2}/L² to 1/8, and {ENOUGH}"
    used = window.sel(L=sizes[-1], drop=True)
    lattice = data.sel(L=sizes[-1], f=used, drop=True)
    f = lattice.f.values
    terms = [np.log(f), np.ones(f.size), 1 / f]
    fit = slope(lambda mean: mean, lattice.velocity_batch, lattice.batch_size, terms)
    is_cut_short = lattice.n_missing_cycles.any()
    lack = "some cycles were not found: raise `max_rounds`" if is_cut_short else ""
    return fit._replace(used=used, curve=fit.curve.reindex_like(used)), lack


def summarise(totals: xr.Dataset, sweep: Sliding, seed: int) -> xr.Dataset:
    """The ladder of a small L starts higher, and is NaN below that."""
    data = moments.means(totals)
    data["n_missing_cycles"] = totals.n_missing_cycles.fillna(0).astype(int)
    if sweep.dim == 1:
        return data
    local = moments.jackknife(partial(local_power, dim="f"), data.velocity_batch, data.batch_size)
    data["beta_local"], data["beta_local_stderr"] = local
    return with_fit(data, "beta", *_beta(data), doubt=_DOUBT)


def checks(data: xr.Dataset, sweep: Sliding) -> list[Check]:
    claim = f"every cycle is found within max_rounds = {sweep.max_rounds}: searches that failed"
    searches = sum(n * len(sweep.forces(L)) for L, n in sweep.realizations.items())
    return [never(claim, int(data.n_missing_cycles.sum()), searches).of("cdwsim")]
