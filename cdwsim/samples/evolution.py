"""The whole history of one sample, avalanche by avalanche, from any start."""

from __future__ import annotations

import xarray as xr
from numpy.typing import ArrayLike

from cdwsim.engine.fixed import ONE
from cdwsim.inputs.validation import checked
from cdwsim.samples.kinds.choice import beginning_of, sample_of
from cdwsim.samples.parameters import Model, force_per_height
from cdwsim.samples.variables import dataset_of


def evolve(
    alpha: ArrayLike,
    start: str | ArrayLike = "threshold",
    model: str = "toy",
    lam: float | None = None,
) -> xr.Dataset:
    """Drive a ring or a lattice to threshold, avalanche by avalanche.

    Parameters
    ----------
    alpha : array_like, shape (L,) or that of a lattice
        The phases, in periods. A lattice has 2 to 4 axes.
    start : {"threshold", "flat"} or array_like of int
        The first state: m⁻, m = 0, or these wells.
    model : {"toy", "full"}
        The toy model is the limit of strong pinning.
    lam : float, optional
        The pinning strength λ, which the full model needs. With it, the result has forces too.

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
    wanted = checked(Model, model=model, lam=lam)
    sample = sample_of(alpha, wanted)
    beginning, name_of_start = beginning_of(sample, alpha, start)
    history, z_max = sample.history(beginning)
    if wanted.lam is not None:
        below_threshold = force_per_height(wanted.lam, sample.alpha.ndim) * history["X"]
        history["F"] = sample.force_at_cusp(z_max / ONE) - below_threshold
    variables = {name: (("step",), values) for name, values in history.items()}
    return dataset_of(variables, sample.attrs | {"start": name_of_start})
