"""One sample's run at each force, and whether a run was long enough."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from cdwsim.analysis.verdicts import SIGMAS
from cdwsim.engine.fixed import ONE, Floats, Ints
from cdwsim.engine.randomness.generator import Stream
from cdwsim.engine.thermal.holding import ANY_NUMBER, audit_clock, hold_one, sites_of
from cdwsim.engine.thermal.proposals import proposals_of
from cdwsim.protocols.thermal import AUDITS, LEAST_WELLS, Thermal
from cdwsim.samples.driving.thermal import rate_law, refusing_roughness
from cdwsim.samples.exact import TIE_ROUNDING

_LEAST_JUMPS = 1000  # net, of all the realizations together
_WIDEST_BOUNDS = 0.25  # relative to the velocity


class Run(NamedTuple):
    velocity: float
    velocity_low: float
    velocity_high: float
    drift: float
    advance: float
    activity: float
    audit_jumps: float
    audit_expected: float


@refusing_roughness()
def run_at(f: float, z: Ints, sweep: Thermal, stream: Stream) -> Run:
    """Hold a threshold state, whose heights are z, at the excess force f.

    `max_jumps` can cut only the first quarter short, and the rest of the run shrinks with it. A
    measurement that itself stopped at a number of jumps would be biased.
    """
    cusp = (int(z.max()) + TIE_ROUNDING) / ONE - f
    jumps = np.zeros(z.size, np.int64)
    sites = sites_of(rate_law(sweep.T, sweep.lam, sweep.dim), z, jumps, sweep.time / 2)
    proposals = proposals_of(stream)
    most_jumps = sweep.max_jumps * z.size // 4 if sweep.max_jumps else ANY_NUMBER

    _, _, quarter = hold_one(sites, proposals, cusp, sweep.time / 4, most_jumps)
    earlier, _, _ = hold_one(sites, proposals, cusp, quarter)
    half, advances = 2 * quarter, -jumps
    net, either_way, _ = hold_one(sites, proposals, cusp, half)
    advances += jumps
    audit_jumps, audit_expected = audit_clock(sites, proposals, cusp, half, AUDITS)

    return Run(
        velocity=net / z.size / half,
        velocity_low=advances.min() / half,
        velocity_high=advances.max() / half,
        drift=(net - 2 * earlier) / z.size / half,
        advance=net / z.size,
        activity=either_way / z.size / half,
        audit_jumps=audit_jumps,
        audit_expected=audit_expected,
    )


def has_gone_far_enough(means: xr.Dataset, sweep: Thermal, all_sites: Any) -> xr.DataArray:
    """Mark where runs with these means, and so many sites in all, give a steady velocity.

    Whatever the state at half time, the true steady velocity lies between the expected values of
    `velocity_low` and `velocity_high`. So a transient cannot hide where these two are close.
    """
    speed, wells = abs(means.velocity), abs(means.advance)
    is_many = (wells >= LEAST_WELLS) & (wells * all_sites >= _LEAST_JUMPS)
    is_bounded = means.velocity_high - means.velocity_low <= _WIDEST_BOUNDS * speed
    is_at_rest_for_ever = (sweep.T == 0) & (means.activity == 0) & (means.audit_expected == 0)
    return (is_many & is_bounded) | is_at_rest_for_ever


def is_drifting(data: xr.Dataset) -> xr.DataArray:
    """Mark where the velocity changed by more than chance allows, by Student's law."""
    limit: Floats = -special.stdtrit(data.n_realizations - 1, special.ndtr(-SIGMAS))
    return abs(data.drift_mean) > data.drift_stderr * limit
