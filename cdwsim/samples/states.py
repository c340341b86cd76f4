"""One sample at a time: its states, its thresholds and single steps, in either model."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from cdwsim.engine.fixed import ONE, Ints
from cdwsim.errors import InputError
from cdwsim.inputs.validation import checked
from cdwsim.inputs.values import Real, plain
from cdwsim.samples.arguments import given_wells
from cdwsim.samples.kinds.choice import sample_of
from cdwsim.samples.kinds.sample import Sample
from cdwsim.samples.parameters import Model, offset_per_height
from cdwsim.samples.variables import dataset_of, on_sites


class _Forced(Model):
    F: Real = 0.0


def _state(sample: Sample, m: Ints, F: float = 0.0, **more: Any) -> dict[str, Any]:
    z, lam = sample.heights(m) / ONE, sample.model.lam
    state = {"m": m, "z": z, "alpha": sample.alpha, **more}
    if lam is not None:
        state["y_tilde"] = offset_per_height(lam, m.ndim) * z + F / lam
        state["y"] = m + sample.alpha + state["y_tilde"]
    return state


def _dataset(sample: Sample, state: dict[str, Any]) -> xr.Dataset:
    return dataset_of(on_sites(state), sample.attrs)


def configuration(
    alpha: ArrayLike, m: ArrayLike = 0, F: float = 0.0, model: str = "toy", lam: float | None = None
) -> xr.Dataset:
    """Describe the state in which the particles lie in the wells `m`.

    Parameters
    ----------
    alpha : array_like, shape (L,) or that of a lattice
        The phases, in periods. A lattice has 2 to 4 axes.
    m : int or array_like of int
        The well of each site, or one number for all.
    F : float
        The driving force. It needs `lam`.
    model : {"toy", "full"}
        The toy model is the limit of strong pinning.
    lam : float, optional
        The pinning strength λ, which the full model needs. With it, the result has forces too.

    Returns
    -------
    xarray.Dataset
        `m`, `alpha` and the heights `z` along `site`, or along `site_0`, `site_1`, … on a lattice.
        With `lam`, also the positions `y` and their offsets `y_tilde` within the wells.

    Examples
    --------
    >>> configuration([0.37, -0.35, -0.08, 0.19]).z.values.round(2)
    array([-0.9 ,  0.99,  0.  , -0.09])
    """
    wanted = checked(_Forced, model=model, lam=lam, F=F)
    sample = sample_of(alpha, wanted)
    if wanted.F and wanted.lam is None:
        raise InputError("lam: a force needs the pinning strength")
    return _dataset(sample, _state(sample, given_wells("m", m, alpha, sample.shape), wanted.F))


def threshold_state(
    alpha: ArrayLike, sign: int = 1, model: str = "toy", lam: float | None = None
) -> xr.Dataset:
    """Find the last state that stays pinned under a rising, or a falling, force.

    The state m⁺ minimises max z, and m⁻ maximises min z.

    Parameters
    ----------
    alpha : array_like, shape (L,) or that of a lattice
        The phases, in periods. A lattice has 2 to 4 axes.
    sign : {1, -1}
        1 asks for m⁺, and −1 for m⁻.
    model : {"toy", "full"}
        The toy model is the limit of strong pinning.
    lam : float, optional
        The pinning strength λ, which the full model needs. With it, the result has forces too.

    Returns
    -------
    xarray.Dataset
        The variables of `configuration` at F = 0, with min m = 0. With `lam`, also the force `F_th`
        at which the state depins, which for m⁻ is negative. A toy lattice has `duration`, the
        rounds of the wave that moves every site.

    Examples
    --------
    >>> threshold_state([0.37, -0.35, -0.08, 0.19]).m.values
    array([0, 1, 1, 0])
    """
    sign = plain(sign)
    if np.ndim(sign) or sign not in (1, -1):
        raise InputError(f"sign: must be 1 or -1, not {sign!r}")
    sample, sign = sample_of(alpha, checked(Model, model=model, lam=lam)), int(sign)
    m, more = sample.threshold(sign)
    state = _state(sample, m, **more)
    if sample.model.lam is not None:
        state["F_th"] = sign * sample.force_at_cusp((sign * state["z"]).max())
    return _dataset(sample, state)


def _after_wave(sample: Sample, m: Ints, with_force: bool) -> xr.Dataset:
    z = sample.heights(m)
    force = {"F": sample.force_at_cusp(z.max() / ONE)} if with_force else {}
    jumped = sample.sites_of_wave(z)
    return _dataset(sample, _state(sample, m + jumped, **force, jumped=jumped) | force)


def wave(
    alpha: ArrayLike, m: ArrayLike = 0, model: str = "toy", lam: float | None = None
) -> xr.Dataset:
    """Make one wave, which is the paper's zero-force avalanche.

    The highest site jumps, and then each site that exceeds the height which that one had.

    Parameters
    ----------
    alpha : array_like, shape (L,) or that of a lattice
        The phases, in periods. A lattice has 2 to 4 axes.
    m : int or array_like of int
        The well of each site, or one number for all.
    model : {"toy", "full"}
        The toy model is the limit of strong pinning.
    lam : float, optional
        The pinning strength λ, which the full model needs. With it, the result has forces too.

    Returns
    -------
    xarray.Dataset
        The new state, as `configuration` gives it, and for each site whether it `jumped`.

    Examples
    --------
    >>> wave([0.37, -0.35, -0.08, 0.19]).jumped.values
    array([False,  True,  True, False])
    """
    sample = sample_of(alpha, checked(Model, model=model, lam=lam))
    return _after_wave(sample, given_wells("m", m, alpha, sample.shape), with_force=False)


def avalanche(
    alpha: ArrayLike, m: ArrayLike = 0, model: str = "toy", lam: float | None = None
) -> xr.Dataset:
    """Raise the force until a particle is at its cusp, and make the one wave that follows.

    This is the paper's avalanche with force. The same sites jump as in `wave`, each at most once.
    A step of `evolve` is a whole avalanche, which may take many such waves.

    Parameters
    ----------
    alpha : array_like, shape (L,) or that of a lattice
        The phases, in periods. A lattice has 2 to 4 axes.
    m : int or array_like of int
        The well of each site, or one number for all.
    model : {"toy", "full"}
        The toy model is the limit of strong pinning.
    lam : float
        The pinning strength λ.

    Returns
    -------
    xarray.Dataset
        What `wave` gives on the sites, with the new force `F`, and `y` and `y_tilde` under it. That
        force depends on m alone, so the old one is not needed.

    Examples
    --------
    >>> round(float(avalanche([0.37, -0.35, -0.08, 0.19], lam=10).F), 3)
    4.169
    """
    sample = sample_of(alpha, checked(Model, model=model, lam=lam))
    if sample.model.lam is None:
        raise InputError("lam: the avalanche with force needs the pinning strength")
    return _after_wave(sample, given_wells("m", m, alpha, sample.shape), with_force=True)
