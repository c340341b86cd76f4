"""The whole history of one sample, avalanche by avalanche, from either start."""

from __future__ import annotations

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from cdwsim.engine.fixed import BITS, FRACTION, ONE
from cdwsim.engine.full.waves import to_threshold
from cdwsim.engine.ring.flat import drop_in_order, pile_with
from cdwsim.engine.ring.walks import ring_histories
from cdwsim.engine.sorting import sorted_with_order
from cdwsim.errors import InputError
from cdwsim.inputs.validation import checked
from cdwsim.samples.lattice import LatticeSample, is_lattice
from cdwsim.samples.parameters import MAX_L, Model, Start, depinning_force, eta
from cdwsim.samples.sample import Sample, laplacian, steps_of
from cdwsim.samples.variables import dataset_of

History = dict[str, NDArray[np.number]]


class _Evolution(Model):
    start: Start


def _toy_from_threshold(sample: Sample) -> History:
    rows = ring_histories(sample.ring)._asdict()
    return {name: rows[name][0] for name in ("X", "Sigma", "j_L", "j_R")}


def _toy_from_flat(sample: Sample) -> History:
    """Drop the grains of `engine.ring.flat` in their true order, one lap per unit of x."""
    excess = sample.curvature - sample.cut.z_max - 1
    laps, fraction = (excess >> BITS) + laplacian(sample.shift), (excess & FRACTION) + 1
    n_laps = max(laps.max() + 1, 0)
    if n_laps * sample.L > 2 * MAX_L:
        raise InputError(
            f"alpha is too steep for the flat start: L × max Δα must stay within {2 * MAX_L}. "
            "Are the phases in units of one period?"
        )
    negated, order = sorted_with_order(-fraction)
    x = (np.arange(n_laps)[::-1, None] - negated / ONE).ravel()
    jumps = np.empty(x.size, np.int64)
    drop_in_order(pile_with(n_laps - 1 - laps), np.tile(order, n_laps), jumps)

    moved = np.flatnonzero(jumps)
    return steps_of(x[moved], jumps[moved])


def _full(sample: Sample, wanted: _Evolution) -> tuple[History, int]:
    flat = np.zeros(sample.L, np.int64)
    m = flat if wanted.start == "flat" else sample.threshold_wells(-1)
    tops, Sigma, _ = to_threshold(sample.heights(m), sample.response)
    return {"X": (tops - tops[-1]) / ONE, "Sigma": Sigma}, tops[-1]


def _of_ring(sample: Sample, wanted: _Evolution) -> History:
    if wanted.model == "full":
        history, z_max = _full(sample, wanted)
    else:
        toy = _toy_from_flat if wanted.start == "flat" else _toy_from_threshold
        history, z_max = toy(sample), sample.cut.z_max
    if wanted.lam is not None:
        F_th = depinning_force(z_max / ONE, wanted.lam)
        history["F"] = F_th - wanted.lam * eta(wanted.lam) * history["X"]
    return history


def evolve(
    alpha: ArrayLike, start: str = "threshold", model: str = "toy", lam: float | None = None
) -> xr.Dataset:
    """Drive a ring or a lattice to threshold, avalanche by avalanche.

    Parameters
    ----------
    alpha : array_like, shape (L,) or that of a lattice
        The phases, in periods. A lattice has 2 to 4 axes.
    start : {"threshold", "flat"}
        The first state: m⁻, or m = 0.
    model : {"toy", "full"}
        The toy model is the limit of strong pinning. A lattice has no other.
    lam : float, optional
        The pinning strength λ, which the full model needs. With it, a ring has forces too.

    Returns
    -------
    xarray.Dataset
        The distance to threshold `X` and the jumps so far `Sigma`, along `step`. Step 0 is the
        start, and each later one follows an avalanche. X falls strictly, to exactly 0. With `lam`,
        `F` is the force at which each state gives way. The toy ring from m⁻ adds `j_L` and `j_R`,
        the first sites on either side that have not moved, counted from the site that jumped first.

    Examples
    --------
    >>> evolve([0.37, -0.35, -0.08, 0.19]).Sigma.values
    array([0, 2])
    """
    wanted = checked(_Evolution, start=start, model=model, lam=lam)
    if is_lattice(alpha):
        history = LatticeSample.of(alpha, wanted).history(wanted.start)
    else:
        history = _of_ring(Sample.of(alpha, wanted), wanted)
    variables = {name: (("step",), values) for name, values in history.items()}
    return dataset_of(variables, wanted.model_dump(exclude_none=True))
