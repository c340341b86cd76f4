"""How far the front of a wave runs, if all the sites behind it jump.

A site jumps if its height exceeds the *top*, which is max z at the start of the wave. A front looks
only SIGHT sites ahead, and passes only those that are then sure to jump. It may so stop too early,
which is safe: `intervals.spread_wave` starts a new interval at any site that is left above the top.

The response to one jump adds up to 0 over the ring, so deep within an interval of jumps no height
changes. The top only falls. So a stretch that was passed once stays open until a height near it
drops. Later fronts leap over it, and a wave costs only what happens at its two ends.
"""

import numpy as np

from cdwsim.engine.compiling.jit import inline
from cdwsim.engine.compiling.lanes import WIDTH, Lanes, below, leading_zeros, load, trailing_zeros
from cdwsim.engine.fixed import Ints
from cdwsim.engine.full.response import SIGHT, Response, wrap

LEFT, RIGHT = -1, 1

# A front is one end of an interval of sites that jump. Its `stride` is the way that it runs.
# The open map has a bit for each group of WIDTH = 8 sites. It is set, and the group is open, if any
# front whose interval is longer than the reach of the response passes those sites.
# Words for the two directions alternate.


def map_size(L: int) -> int:
    return 2 * (L // (64 * WIDTH) + 1)


@inline
def _word(group: int, stride: int) -> np.uint64:
    return np.uint64(2 * (group >> 6) + (stride > 0))


@inline
def close(open_map: Ints, first: int, last: int) -> None:
    """Forget that fronts pass the sites from `first` to `last`."""
    low, high = first >> 3, last >> 3
    for word in range(low >> 6, (high >> 6) + 1):
        bits_before = ~(-1 << max(low - 64 * word, 0))
        bits_after = -2 << min(high - 64 * word, 63)
        kept = bits_before | bits_after
        open_map[np.uint64(2 * word)] &= kept
        open_map[np.uint64(2 * word + 1)] &= kept


@inline
def _is_open(open_map: Ints, site: int, stride: int) -> bool:
    return open_map[_word(site >> 3, stride)] >> (site >> 3 & 63) & 1 == 1


@inline
def _open_ahead(open_map: Ints, site: int, stride: int) -> int:
    """Return the number of open sites from `site` on, up to the end of the array."""
    group = site >> 3
    if stride > 0:  # the map ends with a group that is never open
        closed = ~open_map[_word(group, stride)] & -1 << (group & 63)
        while not closed:
            group += 64
            closed = ~open_map[_word(group, stride)]
        return WIDTH * ((group & -64) + trailing_zeros(closed)) - site
    closed = ~open_map[_word(group, stride)] & ~(-2 << (group & 63))
    while not closed and group >= 64:
        group -= 64
        closed = ~open_map[_word(group, stride)]
    first_open_group = (group | 63) + 1 - leading_zeros(closed)
    return site + 1 - WIDTH * first_open_group


@inline
def _note_open(open_map: Ints, site: int, stride: int, run: int, L: int) -> None:
    """Open the group behind `site`, if it lies within the last `run` sites that a front passed."""
    group = (site >> 3) - stride
    passed_in_group = site & 7 if stride > 0 else 7 - (site & 7)
    if run >= WIDTH + passed_in_group and 0 <= group < L >> 3:
        open_map[_word(group, stride)] |= 1 << (group & 63)


@inline
def _in_a_row(bits: int, count: int, stride: int) -> int:
    """Count how many of these `count` bits are 0 before a front meets the first 1."""
    if stride > 0:
        return trailing_zeros(bits | 1 << count)
    return leading_zeros(bits) - (64 - count)


@inline
def _pull(response: Response, distance: int, length: int) -> int:
    """Return the rise of a site when `length` sites in a row jump, the nearest at this distance."""
    near = response.tail.size // 2 + distance
    return response.tail[np.uint64(near)] - response.tail[np.uint64(near + length)]


@inline
def _possible_stops(
    z: Ints, response: Response, at: int, stride: int, behind: int, top: int
) -> int:
    """Test the next WIDTH sites at once, and set a bit for each at which the front may stop.

    A site is sure to jump in any of three cases: the front alone lifts it above the top; the front
    lifts the next site, whose jump then lifts this one; or it lifts the site after that, which
    lifts the next, and the two lift this one. `_sites_passed` settles all rarer cases.

    `at` is the least index in sight, and `behind` the number of sites that have jumped.
    """
    at += 0 if stride > 0 else SIGHT - WIDTH
    # These three are negative if that site stays. Of sign bits, | means "one of the sites stays"
    # and & means "each of these cases fails", so the test needs no comparison and no branch.
    near = load(z, at) + (_pull(response, 1, behind) - top - 1)
    middle = load(z, at + stride) + (_pull(response, 2, behind) - top - 1)
    far = load(z, at + 2 * stride) + (_pull(response, 3, behind) - top - 1)
    from_one, from_two = _pull(response, 1, 1), _pull(response, 1, 2)
    fails_by_next = middle | (near + from_one)
    fails_by_next_two = far | (middle + from_one) | (near + from_two)
    stops = near & fails_by_next & fails_by_next_two
    return below(stops, 0)


@inline
def _pulled(z: Ints, response: Response, at: int, offset: int, length: int) -> Lanes:
    """Return WIDTH heights from `at` on, with the pull of the interval that ends `offset` away."""
    near = response.tail.size // 2 + offset  # the table is mirrored about its middle
    return load(z, at) + load(response.tail, near) - load(response.tail, near + length)


@inline
def _sites_passed(z: Ints, response: Response, at: int, stride: int, behind: int, top: int) -> int:
    """Find how many sites the front passes, by jumping one site in sight after another."""
    offset = 1 if stride > 0 else -SIGHT
    low = _pulled(z, response, at, offset, stride * behind)
    high = _pulled(z, response, at + WIDTH, offset + WIDTH, stride * behind)
    unmoved = 2**SIGHT - 1
    while True:
        due = unmoved & ~(below(low, top + 1) | below(high, top + 1) << WIDTH)
        site = trailing_zeros(due) if stride > 0 else 63 - leading_zeros(due)
        unmoved ^= (due != 0) << (site & 63)  # with none due, nothing changes
        passed = _in_a_row(unmoved, SIGHT, stride)
        if passed or not due:
            return min(passed, WIDTH)  # as `_note_open` opens one group at a time
        low = low + load(response.kick, SIGHT - site)
        high = high + load(response.kick, SIGHT - site + WIDTH)


@inline
def advance(
    z: Ints, open_map: Ints, response: Response, end: int, stride: int, length: int, top: int
) -> int:
    """Grow an interval of jumps from its site `end`, and return its new length.

    `z` is followed by SIGHT copies of its start.
    """
    L, reach = z.size - SIGHT, response.green.size
    # From `full_length` on, the front pulls as hard as any, so what it passes stays open.
    site, full_length, may_stop = wrap(end + stride, L), max(length, reach), False
    while length + SIGHT <= L:  # else the sites in sight may be the interval's own
        at, behind = site if stride > 0 else wrap(site + 1 - SIGHT, L), min(length, reach)
        if may_stop:
            passed, may_stop = _sites_passed(z, response, at, stride, behind, top), False
            if not passed:
                return length
        elif length >= reach and _is_open(open_map, site, stride):
            passed = min(_open_ahead(open_map, site, stride), L - SIGHT + 1 - length)
        else:
            stops = _possible_stops(z, response, at, stride, behind, top)
            if not stops:  # the usual case, which branch prediction makes free
                site, length = wrap(site + stride * WIDTH, L), length + WIDTH
                _note_open(open_map, site, stride, length - full_length, L)
                continue
            passed, may_stop = _in_a_row(stops, WIDTH, stride), True
        site, length = wrap(site + stride * passed, L), length + passed
        _note_open(open_map, site, stride, length - full_length, L)
    while length < L and z[site] + _pull(response, 1, min(length, reach)) > top:
        site, length = wrap(site + stride, L), length + 1
    return length
