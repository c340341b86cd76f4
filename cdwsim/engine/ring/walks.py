"""The threshold-to-threshold evolution of real rings: two walks outwards from k⁻.

A site's level is ζ_i − ζ_π(1). Only the first √L or so sites of a walk have to be looked at: once
its record is low enough, every later record is among the extremes that the scan kept.
"""

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel
from cdwsim.engine.compiling.lanes import WIDTH, below, lane
from cdwsim.engine.fixed import FRACTION, HALF, ONE, Floats, Ints
from cdwsim.engine.randomness.tiles import SHEET, Ring, curvatures, make_sheet, wrap
from cdwsim.engine.ring import history
from cdwsim.engine.ring.extremes import Extremes, allocate_extremes, count_below, omega_of
from cdwsim.engine.ring.history import MOST_RECORDS, Histories, SideRecords, Steps
from cdwsim.engine.ring.thresholds import Cut, find_cut, rise


@inline
def _note(records: SideRecords, count: int, distance: int, level: int) -> None:
    """Write a site down as the next record. The caller counts it only if it is one: no branch."""
    if count >= records.level.size:
        raise OverflowError("the records outgrew their buffer")
    records.distance[count], records.level[count] = distance, level / ONE


@kernel
def _walk(
    ring: Ring, realization: int, cut: Cut, kept: Extremes, stride: int, held: int, out: SideRecords
) -> int:
    """Find one side's records. `held` is where the sheet at hand starts; return the new one."""
    site, distance, count, record = cut.k_minus, 0, 0, 3 * ONE
    while record > cut.horizon:  # site by site
        first = site & -SHEET
        if first != held:
            make_sheet(ring, ring.source, realization, first)
            held = first
        sight = site if stride > 0 else site + 1 - WIDTH
        if first <= sight <= min(first + SHEET, ring.L) - WIDTH:  # pass eight sites at once
            omegas = curvatures(ring, ring.source, first, sight - first) + HALF
            if not below((omegas - cut.omega0) & FRACTION, record):
                site, distance = wrap(site + WIDTH * stride, ring.L), distance + WIDTH
                continue
        curvature = lane(curvatures(ring, ring.source, first, site - first), 0)
        height = rise(omega_of(curvature), site, cut.omega0, cut.pi0)
        _note(out, count, distance, height - cut.gap)
        count, record = count + (height < record), min(record, height)
        site, distance = wrap(site + stride, ring.L), distance + 1

    at = count_below(kept.site[: cut.n_kept], cut.k_minus) - (stride > 0)
    while record > cut.gap:  # extreme by extreme
        at = wrap(at + stride, cut.n_kept)
        site = kept.site[at]
        height = rise(kept.omega[at], site, cut.omega0, cut.pi0)
        _note(out, count, wrap((site - cut.k_minus) * stride, ring.L), height - cut.gap)
        count, record = count + (height < record), min(record, height)
    return held


@kernel
def _fill_steps(
    ring: Ring, first: int, kept: Extremes, left: SideRecords, right: SideRecords, steps: Steps
) -> None:
    for row in range(steps.end.size):
        allow_interrupt(ring.L)
        cut = find_cut(ring, first + row, kept)
        held = (ring.L - 1) & -SHEET  # where the scan ended
        for stride, records in ((-1, left), (1, right)):
            held = _walk(ring, first + row, cut, kept, stride, held, records)
        history.merge(left, right, steps, row)


def ring_histories(ring: Ring, first: int = 0, n: int = 1) -> Histories:
    """Return the histories of realizations first … first + n − 1."""
    most = MOST_RECORDS if ring.source else ring.L
    steps = history.allocate_steps(ring.L, n, most)
    left, right = history.allocate_records(most), history.allocate_records(most)
    _fill_steps(ring, first, allocate_extremes(ring.L), left, right, steps)
    return history.padded(steps)


def history_of(ring: Ring) -> dict[str, Floats | Ints]:
    """Return the history of a given ring, without compiling the loop over many."""
    kept, steps = allocate_extremes(ring.L), history.allocate_steps(ring.L, 1, ring.L)
    left, right = history.allocate_records(ring.L), history.allocate_records(ring.L)
    cut = find_cut(ring, 0, kept)
    _walk(ring, 0, cut, kept, -1, 0, left)
    _walk(ring, 0, cut, kept, 1, 0, right)
    history.merge(left, right, steps, 0)
    X, j_L, j_R = (values[: steps.end[0]].copy() for values in steps[:3])
    return {"X": X, "Sigma": -j_L * j_R, "j_L": j_L, "j_R": j_R}
