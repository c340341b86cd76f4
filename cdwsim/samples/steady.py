"""One sample in a steady state: pulled by a spring, or sliding above threshold."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from cdwsim.engine.fixed import ONE, Floats, Ints
from cdwsim.engine.lattice.torus import laplacian, torus_of
from cdwsim.engine.steady import sliding, spring
from cdwsim.engine.steady.periods import Periods, allocate_periods
from cdwsim.errors import InputError
from cdwsim.inputs.validation import Strict, checked
from cdwsim.samples.arguments import one_or_list
from cdwsim.samples.exact import (
    DECIMAL,
    TIE_ROUNDING,
    are_decimals,
    given_phases,
    is_decimal,
    split_phases,
)
from cdwsim.samples.kinds.choice import sample_of
from cdwsim.samples.names import PULLED_NAMES, SLIDING_NAMES
from cdwsim.samples.parameters import MAX_ROUNDS, Rounds, Stiffness
from cdwsim.samples.variables import described, site_dims


class _Pull(Strict):
    stiffness: Stiffness


class _Slide(Strict):
    max_rounds: Rounds


def _thresholds(alpha: Floats, K: int) -> tuple[Any, Any, Ints]:
    """Return the whole periods in the phases, and the two parts of the rest's α − KΔα."""
    shift, part, unit = split_phases(alpha)
    if unit == DECIMAL:
        whole, rest = np.divmod((part - unit // 2 - K * laplacian(part)).ravel(), unit)
        time = np.rint(rest / unit * ONE).astype(np.int64)
        return shift.astype(np.int32), whole.astype(np.int32), time
    whole, time = np.empty(alpha.size, np.int32), np.empty(alpha.size, np.int64)
    spring.fill_thresholds(torus_of(alpha.shape), K, part.ravel(), whole, time)
    return shift.astype(np.int32), whole, time


def period_of(alpha: Floats, K: int) -> Periods:
    """Return one row of counts, as a block keeps them."""
    lattice = spring.allocate_pulled(*_thresholds(alpha, K)[1:])
    out = allocate_periods(alpha.size, 1)
    spring.pull_lattice(torus_of(alpha.shape), K, lattice, out, 0)
    return out


def pull(alpha: ArrayLike, stiffness: float) -> xr.Dataset:
    """Pull a ring or a lattice through one period of its steady state.

    Each particle is tied by a spring to a point w, which creeps from 0 to 1. Every site then jumps
    once. Where phases tie, all that jumps at one w is one avalanche.

    Parameters
    ----------
    alpha : array_like, shape (L,) or that of a lattice
        The phases, in periods. A lattice has 2 to 4 axes.
    stiffness : float
        That of the spring, κ. It must be one over a whole number up to 2²⁰.

    Returns
    -------
    xarray.Dataset
        The time `w`, the `size` and the `duration` along `avalanche`. Three variables have the
        shape of `alpha`: the wells `m` at w = 0, the `label` of each site's avalanche, and the
        `round` of that avalanche in which the site jumps, which is 0 where it starts. `room` is the
        mean of κ (m + α − w) over the sites and the period, so the pinning force is λ/2 − `room`.

    Examples
    --------
    >>> period = pull([0.37, -0.35, -0.08, 0.19], stiffness=1)
    >>> period.w.values.round(2), period["size"].values
    (array([0.28, 0.66, 0.92]), array([2, 1, 1]))
    """
    kappa = checked(_Pull, stiffness=stiffness).stiffness
    alpha = given_phases(alpha)
    K, shape = round(1 / kappa), alpha.shape
    shift, whole, time = _thresholds(alpha, K)
    del alpha  # these are large, so each goes as soon as it can
    lattice, counts = spring.allocate_pulled(whole, time, True), allocate_periods(whole.size, 1)
    w = spring.pull_lattice(torus_of(shape), K, lattice, counts, 0)
    times, size, duration = (values[: counts.n_avalanches[0]] for values in lattice.avalanches)
    jumps, in_order = lattice.pile.jumps, lattice.pile.queue[: whole.size]
    round_at = lattice.pile.saved_jumps
    del lattice, whole, time
    label, rounds = np.empty(shape, np.int64), np.empty(shape, np.int32)
    rounds.flat[in_order] = round_at
    del round_at
    label.flat[in_order] = np.repeat(np.arange(size.size, dtype=np.int32), size)
    m = np.subtract(jumps.reshape(shape), shift, dtype=np.int64)
    m -= w
    del jumps, in_order, shift

    dims = site_dims(len(shape))
    listed = {"w": times / ONE, "size": size.astype(int), "duration": duration.astype(int)}
    variables: dict[str, Any] = {name: ("avalanche", values) for name, values in listed.items()}
    variables |= {"m": (dims, m), "label": (dims, label), "round": (dims, rounds)}
    variables["room"] = counts.room[0]
    coords = {
        dim: range(n) for dim, n in zip([*dims, "avalanche"], [*shape, size.size], strict=True)
    }
    attrs = {"model": "toy", "stiffness": kappa}
    return described(xr.Dataset(variables, coords, attrs), PULLED_NAMES)


def cycles_of_sample(alpha: Floats, f: Floats, max_rounds: int) -> sliding.Cycles:
    """Return one row, along f."""
    sample = sample_of(alpha)
    states = [sample.heights(sample.threshold_wells(1)).ravel()]
    del sample
    forces = sliding.fixed_forces(f, 2 * alpha.ndim)
    if are_decimals(alpha):  # a typed force then ties with a gap wherever its decimals do
        forces -= TIE_ROUNDING * ((f > 0) & is_decimal(f.clip(max=10)))
    return sliding.cycles_of(torus_of(alpha.shape), states, forces, max_rounds, 1)


def velocities(cycles: sliding.Cycles, f: Floats) -> xr.Dataset:
    """Return the variables of a sliding block, on (realization, f)."""
    low, high = cycles.fewest / cycles.rounds, cycles.most / cycles.rounds
    variables = {
        "velocity": np.where(cycles.is_found, low, np.nan),
        "velocity_low": low,
        "velocity_high": high,
        "cycle_found": cycles.is_found,
        "cycle_rounds": cycles.rounds * cycles.is_found,
        "cycle_jumps": cycles.fewest * cycles.is_found,
    }
    return xr.Dataset({k: (("realization", "f"), v) for k, v in variables.items()}, {"f": f})


def slide(alpha: ArrayLike, f: ArrayLike, max_rounds: int = MAX_ROUNDS) -> xr.Dataset:
    """Find the exact velocity of a ring or a lattice under forces above its threshold.

    In each round, every site whose height exceeds z⁺_max − f jumps once. The heights end in a
    cycle, and the velocity is a site's jumps over the rounds of that cycle.

    Parameters
    ----------
    alpha : array_like, shape (L,) or that of a lattice
        The phases, in periods. A lattice has 2 to 4 axes.
    f : float or array_like, shape (n,)
        The force in excess of threshold, 0 or more, in units of height. So F − F_th is f on a
        lattice, and ληf on a ring.
    max_rounds : int
        The search for a cycle stops after so many rounds, with a warning.

    Returns
    -------
    xarray.Dataset
        Along `f`: the `velocity`, which is the fraction `cycle_jumps`/`cycle_rounds`. Where
        `cycle_found` is false it is NaN, and lies between `velocity_low` and `velocity_high`.

    Examples
    --------
    >>> slide([0.37, -0.35, -0.08, 0.19], [0, 0.01, 2]).velocity.values
    array([0.  , 0.25, 1.  ])
    """
    limit = checked(_Slide, max_rounds=max_rounds).max_rounds
    forces = one_or_list("f", f)
    if (forces < 0).any():
        raise InputError(f"f: is the force in excess of threshold, and not {forces.min():g}")
    cycles = cycles_of_sample(given_phases(alpha), forces, limit)
    warn_of_missing_cycles(cycles, limit)
    result = velocities(cycles, forces).isel(realization=0)
    return described(result.assign_attrs(model="toy", max_rounds=limit), SLIDING_NAMES)


def warn_of_missing_cycles(cycles: sliding.Cycles, limit: int) -> None:
    if missing := np.count_nonzero(~cycles.is_found):
        cause = f"{missing} of {cycles.is_found.size} searches found no cycle"
        warnings.warn(f"{cause} in max_rounds = {limit}, and give only a bracket", stacklevel=3)
