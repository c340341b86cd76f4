"""One sample of the toy model at a temperature."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from cdwsim.engine.fixed import BITS, Floats, Ints
from cdwsim.engine.randomness.generator import HEAT, Stream
from cdwsim.engine.thermal.holding import hold_each, sites_of
from cdwsim.engine.thermal.proposals import proposals_of
from cdwsim.engine.thermal.rates import RateLaw
from cdwsim.errors import InputError
from cdwsim.samples.kinds.sample import Sample
from cdwsim.samples.parameters import ROUNDING, force_per_height, knee_of, offset_per_height


def rate_law(T: float, lam: float, dim: int) -> RateLaw:
    """Return the law of the rates. A well is widened by the rounding of a force, at both cusps."""
    width = 1 / offset_per_height(lam, dim)
    return RateLaw(T, width * (1 + 2 * ROUNDING), knee_of(lam, dim), force_per_height(lam, dim))


@contextmanager
def refusing_roughness() -> Iterator[None]:
    """Turn the engine's complaint that the heights have wandered too far into the user's error."""
    try:
        yield
    except OverflowError as error:
        raise InputError(f"{error}. Lower T, the force or the time") from None


def _stream_from(z: Ints, seed: int) -> Stream:
    """Return the noise of a drive that starts at these heights.

    Different samples must get different noise even from one seed, or their mean would not converge.
    Only the first ten bits of each height's fraction count, so that rounding changes nothing.
    """
    coarse = (z >> (BITS - 10)).astype("<i4")
    return Stream(seed, HEAT, z.size, zlib.crc32(coarse.data))


@refusing_roughness()
def held_in_turn(sample: Sample, cusps: Floats, m: Ints, T: float, time: float, seed: int) -> Ints:
    """Hold each force for this time. Return the net jumps so far, and the jumps either way.

    The last row of `m` has the wells at the start, and gets those at the end. Any rows before it
    get the wells after the other forces.
    """
    assert sample.model.lam
    if not cusps.size:
        return np.empty((2, 0), np.int64)
    law, wells = rate_law(T, sample.model.lam, sample.alpha.ndim), m[-1]
    stream = _stream_from(sample.heights(wells.reshape(sample.shape)), seed)
    wells += sample.shift.ravel()
    sites = sites_of(law, sample.curvature, wells, time)
    counts = hold_each(sites, proposals_of(stream), cusps, time, m[:-1])
    m -= sample.shift.ravel()
    return np.cumsum(counts, axis=1)
