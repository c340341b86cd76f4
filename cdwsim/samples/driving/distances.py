"""The state of one sample at given distances from its threshold."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from cdwsim.engine.fixed import MAX_HEIGHT, ONE, Floats, Ints
from cdwsim.errors import InputError
from cdwsim.inputs.validation import checked
from cdwsim.samples.arguments import one_or_list
from cdwsim.samples.exact import TIE_ROUNDING, are_decimals, is_decimal
from cdwsim.samples.kinds.choice import beginning_of, sample_of
from cdwsim.samples.kinds.sample import Sample
from cdwsim.samples.memory import allocate_states
from cdwsim.samples.parameters import Model
from cdwsim.samples.variables import dataset_of, site_dims


def _fixed_distances(sample: Sample, x: Floats) -> Ints:
    """Return the greatest X, in fixed point, that counts as at most x.

    Beyond 1 a float is coarser than fixed point, so that is the last X which rounds to x.
    """
    x = np.minimum(x, 2 * MAX_HEIGHT)
    X = (x * ONE).astype(np.int64) + (np.spacing(x) * ONE / 2).astype(np.int64)
    X -= x < X / ONE  # a half may round up
    if are_decimals(sample.alpha):  # a typed x can then tie with a state
        X += max(TIE_ROUNDING, sample.tie) * ((x > 0) & is_decimal(x))
    return X


def state_at(
    alpha: ArrayLike,
    x: ArrayLike,
    start: str | ArrayLike = "threshold",
    model: str = "toy",
    lam: float | None = None,
) -> xr.Dataset:
    """Find the state that `evolve` has at a distance x from threshold.

    That is the first state on the way whose greatest height is at most z⁺_max + x.

    Parameters
    ----------
    alpha : array_like, shape (L,) or that of a lattice
        The phases, in periods. A lattice has 2 to 4 axes.
    x : float or array_like, shape (n,)
        The distance, 0 or more, or several in any order.
    start : {"threshold", "flat"} or array_like of int
        The first state: m⁻, m = 0, or these wells.
    model : {"toy", "full"}
        The toy model is the limit of strong pinning.
    lam : float, optional
        The pinning strength λ, which the full model needs.

    Returns
    -------
    xarray.Dataset
        The wells `m` and the heights `z` on the sites, and the jumps since the start `Sigma`. With
        `lam`, `F` is the force at that distance, so x = 0 gives the threshold force. For a list of
        distances, each of these lies along `x` too.

    Examples
    --------
    >>> state_at([0.37, -0.35, -0.08, 0.19], [1, 0], start="flat").m.values
    array([[0, 0, 0, 0],
           [0, 1, 1, 0]])
    """
    wanted = checked(Model, model=model, lam=lam)
    sample = sample_of(alpha, wanted)
    distances, is_one = one_or_list("x", x), np.ndim(x) == 0
    if (distances < 0).any():
        raise InputError(f"x: is the distance below threshold, and not {distances.min():g}")
    distances = np.abs(distances)  # −0.0 would label the kept Dataset that 0.0 shares
    shape, order = sample.shape, np.argsort(-distances)
    cure = "Ask for fewer distances at a time"
    m, z = allocate_states(order.size, sample.alpha.size, [np.int64, np.float64], cure)

    # The kernels go by falling distance. Until the heights are known, their array holds the wells.
    first, in_order = sample.wells_of(beginning_of(sample, alpha, start)[0]), z.view(np.int64)
    z_max = sample.fill_wells_at(first, _fixed_distances(sample, distances[order]), in_order)
    m[order] = in_order
    for wells, heights in zip(m, z, strict=True):
        fixed = sample.heights(wells.reshape(shape), out=heights.view(np.int64).reshape(shape))
        np.divide(fixed.ravel(), ONE, out=heights)

    along = {"Sigma": m.sum(axis=1) - first.sum()}
    if wanted.lam is not None:
        along["F"] = sample.force_at_cusp(z_max / ONE + distances)
    dims, lead = ((), ()) if is_one else (("x",), (order.size,))
    variables: dict[str, Any] = {
        name: ((*dims, *site_dims(len(shape))), values.reshape(*lead, *shape))
        for name, values in (("m", m), ("z", z))
    }
    variables |= {name: (dims, values.reshape(lead)) for name, values in along.items()}
    labels = distances.item() if is_one else tuple(distances.tolist())
    return dataset_of(variables, sample.attrs, x=labels)
