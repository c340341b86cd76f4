"""What the sweeps that store Σ on the fixed grid of x share, in either model and any dimension."""

from functools import partial
from typing import Any

import xarray as xr

from cdwsim.analysis import moments
from cdwsim.engine.full.response import response
from cdwsim.engine.full.sizes import full_sizes
from cdwsim.engine.full_lattice.waves import full_lattice_sizes
from cdwsim.engine.grid import X_GRID
from cdwsim.engine.lattice.evolutions import lattice_sizes
from cdwsim.engine.ring.flat import flat_sizes
from cdwsim.protocols.spread import with_forces
from cdwsim.samples.parameters import eta
from cdwsim.samples.realizations import on_lattices, on_rings


def _kernel(sweep: Any, L: int) -> Any:
    """Return what gives Σ of some realizations. In the full model it gives z⁺_max too."""
    from_threshold = sweep.protocol == "threshold"
    if sweep.model == "toy":
        return flat_sizes if sweep.dimension == 1 else partial(lattice_sizes, from_threshold)
    if sweep.dimension == 1:
        return partial(full_sizes, response(L, eta(sweep.lam)), from_threshold)
    return partial(full_lattice_sizes, sweep.lam, from_threshold)


def simulate(sweep: Any, L: int, seed: int, span: range) -> xr.Dataset:
    kernel, from_flat = _kernel(sweep, L), sweep.protocol == "flat"
    if sweep.dimension == 1:
        rows = on_rings(kernel, L, seed, sweep.disorder, span, from_flat)
    else:
        rows = on_lattices(kernel, L, sweep.dim, seed, sweep.disorder, span, from_flat)
    Sigma, z_max = rows if sweep.model == "full" else (rows, None)
    block = xr.Dataset({"Sigma": (("realization", "x"), Sigma)}, {"x": X_GRID})
    return block if z_max is None else block.assign(z_max=("realization", z_max))


def tally(realizations: xr.Dataset, sweep: Any, L: int) -> xr.Dataset:
    if sweep.model == "toy":
        return moments.sums(realizations[["Sigma"]])
    return moments.sums(with_forces(realizations[["Sigma", "z_max"]], sweep))
