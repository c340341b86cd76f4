"""A large wave in two dimensions, followed 512 sites to an instruction.

In one wave no site jumps twice, so a site jumps as soon as more of its neighbours have jumped
than it had room. That rule needs only a few bits of each site. The lattice is therefore cut into
*patches* of 16 *strips*, each 64 sites of a row, and a *plane* holds one bit of every site of a
patch, a strip to a word. The rule is applied to a whole patch until nothing more jumps there, and
then the patches that it has disturbed take their turn. The cells are brought up to date at the end.

A plane keeps its even strips in one vector and its odd strips in another. The sites above and
below a strip are then in the other vector, and a wave can advance two rows in one pass.
`waves.py` says what a site's room and its cell are.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, inline, part, step
from cdwsim.engine.compiling.lanes import (
    WIDTH,
    Lanes,
    any_bits,
    bytes_of_bits,
    count_bits,
    following,
    lane,
    load,
    preceding,
    signs_of_bytes,
    spread,
    store,
)
from cdwsim.engine.fixed import Ints, signed
from cdwsim.engine.grains import Sites
from cdwsim.engine.lattice import waves
from cdwsim.engine.lattice.torus import Torus
from cdwsim.engine.lattice.waves import Cells
from cdwsim.engine.randomness.tiles import WORD, aligned

STRIPS = 2 * WIDTH
SMALL_WAVE = 48  # so many jumps are made singly, since most waves end before that

# Where a patch's planes lie: which sites have jumped in this wave, which were due when it was
# handed over, which have room for less than 4 grains, and the two bits of (3 − room).
_JUMPED, _DUE, _TIGHT, _ONES, _TWOS, _PLANES = range(0, 6 * STRIPS, STRIPS)
_UP, _DOWN, _LEFT, _RIGHT = range(4)
_REACHED, _WAITING = 1, 2
_SIGNS = -0x7F7F7F7F7F7F7F80  # the top bit of each byte


class Patches(NamedTuple):
    """A lattice that cannot be cut into patches has none. Strip k holds the sites from 64k on."""

    across: int  # the strips in a row of the lattice
    cells: Ints  # the sandpile's own, eight to a word
    planes: Ints
    neighbours: Ints  # [4·patch + direction]
    state: NDArray[np.uint8]  # whether the wave has reached a patch, and whether that is waiting
    waiting: Ints  # a circular queue
    reached: Ints
    strips: Ints  # those in which the last wave moved a site,
    moved: Ints  # and a bit for each such site


class Wave(NamedTuple):
    size: int
    n_queued: int  # the sites that jumped singly, which the queue lists
    n_strips: int  # the strips that `Patches` lists, which hold the others


def allocate_patches(torus: Torus, cells: Cells) -> Patches:
    columns = torus.inner_steps[1]
    rows = cells.size // columns
    fits = torus.degree == 4 and columns % WORD == 0 and rows % STRIPS == 0
    n = cells.size // (WORD * STRIPS) if fits and cells.itemsize == 1 else 0
    across = max(columns // WORD, 1)
    numbers = np.arange(n).reshape(-1, across)
    neighbours = np.stack([np.roll(numbers, by, axis) for axis in (0, 1) for by in (1, -1)], -1)
    words, state = cells[: n * WORD * STRIPS].view(np.int64), np.zeros(n, np.uint8)
    lists = (np.empty(length, np.int64) for length in (n + 1, n, n * STRIPS, n * STRIPS))
    return Patches(across, words, aligned(n * _PLANES), neighbours.ravel(), state, *lists)


@inline
def _first_strip(patches: Patches, patch: int) -> int:
    """Patches are numbered row by row, and each earlier row of them holds STRIPS rows of strips."""
    column = patch % patches.across
    return (patch - column) * STRIPS + column


@inline
def _plane(patches: Patches, patch: int, plane: int) -> tuple[Lanes, Lanes]:
    """Return its even strips and its odd ones."""
    at = patch * _PLANES + plane
    return load(patches.planes, at), load(patches.planes, at + WIDTH)


@inline
def _read_cells(patches: Patches, patch: int) -> None:
    """Fill a patch's planes from the rooms, which are bits 2 to 7 of the cells.

    Only the sign bits of bytes can be gathered, so each bit is first shifted into that place.
    """
    first = _first_strip(patches, patch)
    for row in range(STRIPS):
        cells = load(patches.cells, (first + row * patches.across) * WIDTH)
        words = patches.planes[patch * _PLANES + row % 2 * WIDTH + row // 2 :]
        words[_DUE] = signs_of_bytes(cells)
        words[_TIGHT] = ~signs_of_bytes(cells << 1 | cells << 2 | cells << 3)
        words[_ONES], words[_TWOS] = ~signs_of_bytes(cells << 5), ~signs_of_bytes(cells << 4)


@inline
def _border(patches: Patches, patch: int) -> tuple[Lanes, ...]:
    """Return the jumps around a patch.

    First come the odd strips above it and the even ones below. Then come the columns to its left
    and to its right, each as its even strips and its odd ones.
    """
    beside = patches.neighbours[4 * patch :]
    above, below = _plane(patches, beside[_UP], _JUMPED), _plane(patches, beside[_DOWN], _JUMPED)
    left, right = _plane(patches, beside[_LEFT], _JUMPED), _plane(patches, beside[_RIGHT], _JUMPED)
    return above[1], below[0], left[0] >> 63, left[1] >> 63, right[0] << 63, right[1] << 63


@inline
def _majority(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    return a ^ ((a ^ b) & (a ^ c))


@inline
def _overflows(ones: Lanes, twos: Lanes, a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    """Say for each bit whether ones + 2·twos + a + b + c + d reaches 4.

    This adds the bits in a chain, in which the majority of three is their carry.
    """
    return _majority(twos, _majority(ones, a, b), _majority(ones ^ a ^ b, c, d))


@inline
def _settle(patches: Patches, patch: int) -> int:
    """Jump all that a patch can. Return a bit for each direction in which that passes on grains."""
    above, below, left_even, left_odd, right_even, right_odd = _border(patches, patch)
    tight, due = _plane(patches, patch, _TIGHT), _plane(patches, patch, _DUE)
    ones, twos = _plane(patches, patch, _ONES), _plane(patches, patch, _TWOS)
    before = _plane(patches, patch, _JUMPED)
    even, odd = before[0] | due[0], before[1] | due[1]
    while True:
        last_even, last_odd = even, odd
        left, right, up = even << 1 | left_even, even >> 1 | right_even, preceding(above, odd)
        even |= tight[0] & _overflows(ones[0], twos[0], left, right, odd, up)
        left, right, down = odd << 1 | left_odd, odd >> 1 | right_odd, following(even, below)
        odd |= tight[1] & _overflows(ones[1], twos[1], left, right, even, down)
        if not any_bits(even ^ last_even | odd ^ last_odd):
            break
    store(patches.planes, patch * _PLANES + _JUMPED, even)
    store(patches.planes, patch * _PLANES + _JUMPED + WIDTH, odd)

    # A grain matters only to a site that has not jumped.
    even, odd = even ^ before[0], odd ^ before[1]
    goes_up = lane(even, 0) & ~lane(above, WIDTH - 1) != 0
    goes_down = lane(odd, WIDTH - 1) & ~lane(below, 0) != 0
    goes_left = any_bits((even & (left_even ^ -1) | odd & (left_odd ^ -1)) << 63)
    goes_right = any_bits((even & (right_even ^ -1) | odd & (right_odd ^ -1)) >> 63)
    return goes_up << _UP | goes_down << _DOWN | goes_left << _LEFT | goes_right << _RIGHT


@inline
def _wake(patches: Patches, patch: int, is_disturbed: int, tail: int) -> int:
    """Let a disturbed patch wait for its turn, with no branch, and return the new tail."""
    is_new = is_disturbed & ~(patches.state[patch] // _WAITING)
    patches.waiting[tail] = patch
    patches.state[patch] |= is_new * _WAITING
    return 0 if tail + is_new == patches.waiting.size else tail + is_new


@step
def _follow(patches: Patches, due: Sites) -> int:
    """Follow a wave from the sites that are due. Return the number of patches that it reaches."""
    head = tail = n_reached = 0
    for site in due:
        row, column = divmod(signed(site) // WORD, patches.across)
        tail = _wake(patches, row // STRIPS * patches.across + column, 1, tail)
    while head != tail:
        allow_interrupt(WORD)
        patch = patches.waiting[head]
        head = 0 if head + 1 == patches.waiting.size else head + 1
        if not patches.state[patch] & _REACHED:
            _read_cells(patches, patch)
            patches.reached[n_reached] = patch
            n_reached += 1
        patches.state[patch] = _REACHED
        disturbed = _settle(patches, patch)
        for direction in range(4):
            neighbour = patches.neighbours[4 * patch + direction]
            tail = _wake(patches, neighbour, disturbed >> direction & 1, tail)
    return n_reached


@inline
def _write_strip(patches: Patches, strip: int, jumped: int, beside: tuple[int, ...]) -> None:
    """Change 64 cells by their own jumps, and by those of their neighbours on each side.

    A jump frees room for 4 grains, which adds 16 to its cell, and sets the flag in the lowest bit.
    A grain takes 4. With their signs flipped the bytes are positive, so none borrows from the next.
    """
    own = bytes_of_bits(jumped)
    grains = bytes_of_bits(beside[0]) + bytes_of_bits(beside[1])
    grains += bytes_of_bits(beside[2]) + bytes_of_bits(beside[3])
    cells = (load(patches.cells, strip * WIDTH) ^ _SIGNS) + (own << 4) - (grains << 2)
    store(patches.cells, strip * WIDTH, cells ^ _SIGNS | own)


@step
def _write_cells(patches: Patches, n_reached: int) -> tuple[int, int]:
    """Make the wave's jumps in the cells. Return their number, and that of the strips listed."""
    size = n_strips = 0
    for patch in patches.reached[:n_reached]:
        allow_interrupt(WORD)
        above, below, left_even, left_odd, right_even, right_odd = _border(patches, patch)
        even, odd = _plane(patches, patch, _JUMPED)
        strip = _first_strip(patches, patch)
        halves = (
            (even, even << 1 | left_even, even >> 1 | right_even, odd, preceding(above, odd)),
            (odd, odd << 1 | left_odd, odd >> 1 | right_odd, even, following(even, below)),
        )
        for k in range(WIDTH):
            for own, a, b, c, d in halves:
                jumped = lane(own, k)
                beside = lane(a, k), lane(b, k), lane(c, k), lane(d, k)
                _write_strip(patches, strip, jumped, beside)
                patches.strips[n_strips], patches.moved[n_strips] = strip, jumped
                size, n_strips = size + count_bits(jumped), n_strips + (jumped != 0)
                strip += patches.across
    for patch in patches.reached[:n_reached]:
        patches.state[patch] = 0
        store(patches.planes, patch * _PLANES + _JUMPED, spread(0))
        store(patches.planes, patch * _PLANES + _JUMPED + WIDTH, spread(0))
    return size, n_strips


@part
def wave(torus: Torus, cells: Cells, queue: Sites, patches: Patches, start: int) -> Wave:
    """Make the wave from `start`, and hand it to the patches if it grows large."""
    if not patches.state.size:
        size = waves.wave(torus, cells, queue, start)
        return Wave(size, size, 0)
    lent = waves.begin_wave(cells, queue, start)
    head, tail = 0, 1
    while head < min(tail, SMALL_WAVE):
        tail = waves.topple(torus, 4, waves.plain_rule(4), cells, queue, head, tail)
        head += 1
    size = n_strips = 0
    if head < tail:
        size, n_strips = _write_cells(patches, _follow(patches, queue[head:tail]))
    cells[start] -= lent
    return Wave(head + size, head, n_strips)
