"""Dhar's one-dimensional sandpile, and the paper's map onto it from m⁻."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from cdwsim.engine.fixed import ONE, Ints
from cdwsim.engine.ring.sandpile import add_grain
from cdwsim.errors import InputError
from cdwsim.inputs.values import plain
from cdwsim.samples.arguments import finite_list
from cdwsim.samples.kinds.choice import sample_of
from cdwsim.samples.kinds.toy_ring import ToyRing


def topple(heights: ArrayLike, site: int) -> tuple[Ints, int]:
    """Add a grain to a stable pile, and topple it until it is stable again.

    Parameters
    ----------
    heights : array_like, shape (n,)
        The grains on each site: 0 or 1.
    site : int
        Where the grain falls, from 0.

    Returns
    -------
    heights : numpy.ndarray, shape (n,)
        The new pile.
    topplings : int
        The size of the avalanche.

    Examples
    --------
    >>> topple([1, 1, 1], 1)
    (array([1, 0, 1]), 4)
    """
    pile = finite_list("heights", heights, 2**53)
    if not np.isin(pile, (0, 1)).all():
        raise InputError("heights: a stable pile holds only 0 and 1")
    site = plain(site)
    if np.ndim(site) or site not in range(pile.size):
        raise InputError(f"site: must be from 0 to {pile.size - 1}, not {site!r}")
    with_pockets = np.pad(pile.astype(np.int64), 1)
    topplings = add_grain(with_pockets, int(site) + 1)
    return with_pockets[1:-1], topplings


def from_phases(alpha: ArrayLike) -> tuple[Ints, int]:
    """Map the state m⁻ of a ring onto a recurrent sandpile with a grain to add.

    Its avalanche has as many topplings as the way from m⁻ to m⁺ has jumps. The sites that stop that
    evolution become the left pocket and a hole (or the right pocket), and k⁻ takes the grain. If m⁻
    is m⁺ already, the grain falls into the hole.

    Parameters
    ----------
    alpha : array_like, shape (L,)
        The phases, in periods.

    Returns
    -------
    heights : numpy.ndarray, shape (L − 2,)
        The pile.
    site : int
        Where the grain falls.

    Examples
    --------
    >>> topple(*from_phases([0.37, -0.35, -0.08, 0.19]))[1]
    2
    """
    sample = sample_of(alpha)
    if not isinstance(sample, ToyRing):
        raise InputError(f"alpha must be one-dimensional, not of shape {sample.shape}")
    L, cut = sample.ring.L, sample.cut
    z = sample.heights(sample.threshold_wells(-1))
    ahead = np.roll(z, -cut.k_minus)
    pile = np.ones(L - 2, np.int64)
    if ahead[0] <= cut.z_max:
        pile[0] = 0
        return pile, 0
    stops = np.flatnonzero(ahead + ONE <= cut.z_max)  # k⁻'s distances to them, going right
    grain = L - stops[-1] - 1
    if (hole := grain + stops[0]) < pile.size:  # else it is the right pocket
        pile[hole] = 0
    return pile, int(grain)
