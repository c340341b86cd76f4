"""One sample under a force that changes, slowly, in rounds, or in continuous time."""

from __future__ import annotations

from typing import Annotated, Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from cdwsim.engine.driving.both_ways import settled
from cdwsim.engine.driving.rounds import hold_each
from cdwsim.engine.driving.schedule import schedule_of
from cdwsim.engine.fixed import MAX_HEIGHT, NO_CEILING, ONE, Floats, Ints
from cdwsim.errors import InputError
from cdwsim.inputs.validation import checked
from cdwsim.inputs.values import AnyCase
from cdwsim.samples.arguments import one_or_list
from cdwsim.samples.driving.thermal import held_in_turn
from cdwsim.samples.kinds.choice import beginning_of, sample_of
from cdwsim.samples.kinds.sample import Sample
from cdwsim.samples.memory import allocate_states
from cdwsim.samples.parameters import (
    ROUNDING,
    Duration,
    Lam,
    Model,
    Rounds,
    Seed,
    Temperature,
    force_per_height,
    offset_per_height,
    refusal_of_toy_lam,
)
from cdwsim.samples.variables import dataset_of, site_dims

_FEWER_STATES = 'Pass keep="last" for the last state alone, or give fewer forces'


class _Drive(Model):
    lam: Lam
    rounds: Rounds | None = None
    keep: Annotated[Literal["all", "last"], AnyCase] = "all"
    T: Temperature = 0.0
    time: Duration | None = None
    seed: Seed = 0


def _check_clock(wanted: _Drive) -> None:
    if wanted.model == "full" and (wanted.T or wanted.time or wanted.rounds):
        key = "T" if wanted.T else "time" if wanted.time else "rounds"
        raise InputError(f"{key}: only the toy model has a clock. Drive the full model to rest")
    if wanted.time and wanted.rounds:
        raise InputError("time: is a continuous clock, and `rounds` is another. Give one of them")
    if wanted.T and not wanted.time:
        cure = (
            "Give it in place of `rounds`" if wanted.rounds else "Say how long each force is held"
        )
        raise InputError(f"T: needs `time`, since a warm sample never comes to rest. {cure}")
    if wanted.seed and not wanted.time:
        raise InputError("seed: has no effect, since only a drive with `time` is random")


def _check_lam(wanted: _Drive, dim: int) -> None:
    if wanted.model == "toy" and (refusal := refusal_of_toy_lam(wanted.lam, dim)):
        raise InputError(f"lam: {refusal}. The full model takes weaker pinning")
    if wanted.model == "full" and wanted.lam > 1e15:
        cause = "or a float cannot tell the threshold force from λ/2"
        raise InputError(f"lam: must be at most 10^15, {cause}. Use state_at")


def _cusps(F: Floats, lam: float, dim: int) -> Floats:
    """Return the height at which each force puts a site at its upper cusp. `F` is overwritten."""
    with np.errstate(over="ignore"):
        cusp = np.divide(F, -lam, out=F)
        cusp += 0.5 + ROUNDING
        cusp /= offset_per_height(lam, dim)
    return cusp


def _ceilings(sample: Sample, F: Floats, lam: float, lowest: float) -> Ints:
    """Return the greatest height that each force leaves in its well. `F` is overwritten.

    No height comes near ±2·MAX_HEIGHT, so a ceiling beyond that acts as one that lies there.
    """
    cusp = _cusps(F, lam, sample.alpha.ndim)
    cusp.clip(lowest, 2 * MAX_HEIGHT, out=cusp)
    cusp *= ONE
    level = np.floor(cusp, out=cusp).astype(np.int64)
    level += sample.tie
    return level


def _force_range(sample: Sample) -> tuple[float, float]:
    low, high = (sample.heights(sample.threshold_wells(sign)) / ONE for sign in (-1, 1))
    return -sample.force_at_cusp(-low.min()), sample.force_at_cusp(high.max())


def forces_at(alpha: ArrayLike, x: Floats, lam: float) -> Floats:
    """Return the forces at a distance |x| from a toy ring's upper threshold, or lower if x < 0."""
    lowest, highest = _force_range(sample_of(alpha, checked(Model, lam=lam)))
    return np.clip(np.where(x > 0, highest, lowest) - force_per_height(lam) * x, lowest, highest)


def _to_rest(sample: Sample, start: Ints, F: Floats, wanted: _Drive, m: Ints) -> Ints:
    """The first force takes two steps, up and down, of which at most one moves a site.

    No jump overshoots, so from then on sites can only move the way that the force has moved.
    """
    sign = np.ones(F.size + 1, np.int8)
    sign[1] = -1
    sign[2:][F[1:] < F[:-1]] = -1
    # The heights add up to 0, so every sample slides under a ceiling of −½.
    level = _ceilings(sample, sign * np.concatenate([F[:1], F]), wanted.lam, lowest=-0.5)
    level[2:][F[1:] == F[:-1]] = NO_CEILING  # which spares the kernel a turn
    slack = min(ROUNDING / offset_per_height(wanted.lam, start.ndim), 4)
    rounding = int(slack * ONE) + sample.tie  # by which the ceilings were raised

    first, z = start, sample.heights(start)
    if z.max() > level[0] and -z.min() > level[1]:
        first = settled(start, z, sample.kicks(), (level[0], level[1]), rounding)
        z = sample.heights(first)
    schedule = schedule_of(sign, level, m)
    i = max(sample.follow_forces(first, z, schedule, rounding) - 1, 0)
    if i < F.size:
        lowest, highest = _force_range(sample)
        kind = "ring" if start.ndim == 1 else "lattice"
        cause = f"this {kind} slides outside {lowest:.9g} … {highest:.9g}"
        cure = ". Give `rounds` or `time` to follow it" if wanted.model == "toy" else ""
        raise InputError(f"forces[{i}] is {F[i]:.9g}, but {cause}{cure}")
    Sigma = schedule.Sigma[1:]
    Sigma += (first - start).sum()
    return Sigma


def _in_rounds(sample: Sample, start: Ints, F: Floats, lam: float, rounds: int, m: Ints) -> Ints:
    cusps = _ceilings(sample, np.multiply.outer(F, [-1, 1]), lam, lowest=-2 * MAX_HEIGHT)
    cusps[:, 0] = -1 - cusps[:, 0]  # −z is above a ceiling unless z is above this
    return hold_each(start, sample.heights(start), cusps, rounds, m)


def drive(
    alpha: ArrayLike,
    forces: ArrayLike,
    lam: float,
    start: str | ArrayLike = "threshold",
    model: str = "toy",
    rounds: int | None = None,
    keep: str = "all",
    T: float = 0,
    time: float | None = None,
    seed: int | np.random.Generator = 0,
) -> xr.Dataset:
    """Take a ring or a lattice through a sequence of forces: slowly, or in time at any T.

    A particle lies at ηz + F/λ in its well, or at (z + F)/λ on a lattice. It is due to jump up
    beyond ½, and down beyond −½. One that is exactly at its cusp stays, so each state of `evolve`
    still stands at its own `F`.

    Parameters
    ----------
    alpha : array_like, shape (L,) or that of a lattice
        The phases, in periods. A lattice has 2 to 4 axes.
    forces : float or array_like, shape (n,)
        The forces, in order. With no `rounds` or `time` they must lie between the two thresholds.
    lam : float
        The pinning strength λ. The toy model needs more than 4/3 on a ring, and more than 2d on a
        lattice of d axes.
    start : {"threshold", "flat"} or array_like of int
        The first state: m⁻, m = 0, or these wells. It need not be at rest.
    model : {"toy", "full"}
        The toy model is the limit of strong pinning. Only it has `rounds`, `T` and `time`.
    rounds : int, optional
        Hold each force for so many rounds. In a round, every particle that is due jumps one well,
        all at once. By default the sample comes to rest under each force. While some particles are
        due up and others down, the most overdue jumps first, and of equals the first in the array.
    keep : {"all", "last"}
        Whether to return the wells after every force, or only after the last.
    T : float
        The temperature, in the units of the energy. Above 0 it needs `time`.
    time : float, optional
        Hold each force for so long, in continuous time. A particle that is due jumps at the rate 1,
        and any other at the rate exp(−B/T), either way, where B is its barrier.
    seed : int or numpy.random.Generator
        Together with the first state, it fixes the random jumps of a drive with `time`. A generator
        gives new ones at each call, so pass one if a drive goes on where another has stopped.

    Returns
    -------
    xarray.Dataset
        The force `F`, the net number of jumps since the start `Sigma`, and the polarization `P`,
        which is `Sigma` for each site, along `leg`. The wells `m` lie along `leg` and the sites,
        or with keep="last" along the sites alone. With `time`, `n_jumps` counts the jumps so far,
        both up and down.

    Examples
    --------
    >>> alpha = [0.37, -0.35, -0.08, 0.19]
    >>> drive(alpha, [4.2, 0, -4.2], lam=10).Sigma.values
    array([2, 2, 0])
    >>> drive(alpha, [8, 8, -8], lam=10, start="flat", rounds=5, keep="last").P.values
    array([ 5., 10.,  5.])
    >>> drive(alpha, 4.2, lam=10, T=0.001, time=1000).P.item() > 10
    True
    """
    if isinstance(seed, np.random.Generator):
        seed = int(seed.integers(1, 2**63))
    wanted = checked(
        _Drive, lam=lam, model=model, rounds=rounds, keep=keep, T=T, time=time, seed=seed
    )
    _check_clock(wanted)
    sample = sample_of(alpha, wanted)
    _check_lam(wanted, sample.alpha.ndim)
    F = one_or_list("forces", forces)
    shape, legs = sample.shape, {"leg": F.size} if wanted.keep == "all" else {}
    (m,) = allocate_states(legs.get("leg", 1), sample.alpha.size, [np.int64], _FEWER_STATES)
    first = sample.wells_of(beginning_of(sample, alpha, start)[0])
    counts = {"Sigma": np.empty(0, np.int64)}
    clock: dict[str, Any] = {"rounds": wanted.rounds} if wanted.rounds else {}
    if wanted.time:
        clock = {"T": wanted.T, "time": wanted.time, "seed": wanted.seed}
        m[-1:] = first.ravel()
        del first  # which is large
        cusps = _cusps(F.copy(), wanted.lam, len(shape))
        counts["Sigma"], counts["n_jumps"] = held_in_turn(sample, cusps, m, **clock)
    elif not F.size:
        m[:] = first.ravel()
    elif wanted.rounds:
        counts["Sigma"] = _in_rounds(sample, first, F, wanted.lam, wanted.rounds, m)
    else:
        counts["Sigma"] = _to_rest(sample, first, F, wanted, m)

    along = {"F": F, **counts, "P": counts["Sigma"] / sample.alpha.size}
    variables: dict[str, Any] = {name: (("leg",), values) for name, values in along.items()}
    variables["m"] = (*legs, *site_dims(len(shape))), m.reshape(*legs.values(), *shape)
    return dataset_of(variables, sample.attrs | clock)
