"""One round of a sliding lattice, in which every site that has no room left jumps at once.

The rooms are *bit-sliced*: plane k has bit k of every site's room, in two's complement, so one
instruction works on 512 sites. Addition is then spelled out in logic, as a circuit does it. The
fifth plane is the sign, which marks the sites that are due. Shifting that plane by a neighbour's
distance in the array shows each site whether that neighbour is due.
"""

from typing import NamedTuple

import numpy as np

from cdwsim.engine.compiling.jit import inline, step
from cdwsim.engine.compiling.lanes import WIDTH, Lanes, below, load, spread, store
from cdwsim.engine.fixed import BITS, Ints
from cdwsim.engine.lattice.torus import MOST_DIRECTIONS, Torus
from cdwsim.engine.randomness.tiles import WORD, aligned

N_LOW_PLANES = 4  # with the sign, they hold the rooms from −16 to 15


class Planes(NamedTuple):
    """Each plane has `words` words. Its bits beyond the last site mean nothing."""

    words: int
    low: Ints  # the low planes, one after another
    due: Ints  # two sign planes, for alternate rounds, with a plane's length of padding round each
    at_edge: Ints  # for each direction, a plane that marks the sites where it leaves the array
    inner_steps: tuple[int, ...]  # what each direction adds to a site's number
    wrapping_steps: tuple[int, ...]  # and what it adds at that edge
    is_site: Ints


def _plane_of(bits: np.ndarray, words: int) -> Ints:
    packed = np.packbits(bits, bitorder="little")
    return np.pad(packed, (0, 8 * words - packed.size)).view("<i8")


def allocate_planes(torus: Torus) -> Planes:
    sites = torus.edge.size
    words = -(-sites // (WORD * WIDTH)) * WIDTH
    at_edge = aligned(torus.degree * words)
    at_edge[:] = np.ravel([_plane_of(torus.edge & 1 << k, words) for k in range(torus.degree)])
    wrapping = tuple(torus.steps[-MOST_DIRECTIONS:].tolist())  # those of a site at every edge
    low, due = aligned(N_LOW_PLANES * words), aligned(5 * words + 2 * WIDTH)
    is_site = _plane_of(np.ones(sites, bool), words)
    return Planes(words, low, due, at_edge, torus.inner_steps, wrapping, is_site)


@inline
def start_of_due(planes: Planes, rounds: int) -> int:
    """Return where in `planes.due` the sign plane lies after so many rounds."""
    return WIDTH + planes.words * (1 + 2 * (rounds & 1))


@step
def fill_planes(planes: Planes, gaps: Ints, f: int) -> None:
    """Set the rooms to ⌊gap − f⌋. `gaps` is as long as a plane has bits."""
    for word in range(planes.words):
        for plane in range(N_LOW_PLANES + 1):
            bits = 0
            for bit in range(0, WORD, WIDTH):
                to_the_sign = (load(gaps, word * WORD + bit) - f) << (63 - BITS - plane)
                bits |= below(to_the_sign, 0) << bit
            if plane < N_LOW_PLANES:
                planes.low[plane * planes.words + word] = bits
            else:
                planes.due[start_of_due(planes, 0) + word] = bits


@inline
def _shifted(due: Ints, at: int, sites: int) -> Lanes:
    """Return the bits that lie so many sites beyond those of the words from `at` on."""
    word, bit = at + (sites >> 6), sites & 63
    return (load(due, word) >> bit) | (load(due, word + 1) << 1 << (63 - bit))


@inline
def _neighbour_stays(planes: Planes, origin: int, word: int, direction: int) -> Lanes:
    inner = _shifted(planes.due, origin + word, planes.inner_steps[direction])
    wrapped = _shifted(planes.due, origin + word, planes.wrapping_steps[direction])
    at_edge = load(planes.at_edge, direction * planes.words + word)
    return inner ^ ((inner ^ wrapped) & at_edge) ^ -1


@inline
def _add_bits(a: Lanes, b: Lanes, c: Lanes) -> tuple[Lanes, Lanes]:
    """Return the sum of three bits, as its low bit and its carry."""
    return a ^ b ^ c, (a & b) | (c & (a | b))


@inline
def _round(planes: Planes, degree: int, rounds: int) -> None:
    """A room changes by 2d if its site is due, and by −1 for each neighbour that is.

    That is +2 for each axis if it is due, +1 for each neighbour that stays, and −2d in any case.
    """
    n, low, zero = planes.words, planes.low, spread(0)
    origin, target = start_of_due(planes, rounds), start_of_due(planes, rounds + 1)
    for word in range(0, n, WIDTH):
        ones, twos = load(low, word), load(low, n + word)
        fours, eights = load(low, 2 * n + word), load(low, 3 * n + word)
        sign = is_due = load(planes.due, origin + word)
        for direction in range(0, degree, 2):
            down = _neighbour_stays(planes, origin, word, direction)
            up = _neighbour_stays(planes, origin, word, direction + 1)
            ones, carry = _add_bits(ones, down, up)
            twos, carry = _add_bits(twos, carry, is_due)
            fours, carry = _add_bits(fours, carry, zero)
            eights, carry = _add_bits(eights, carry, zero)
            sign ^= carry
        twos, carry = _add_bits(twos, spread(-(-degree >> 1 & 1)), zero)
        fours, carry = _add_bits(fours, spread(-(-degree >> 2 & 1)), carry)
        eights, carry = _add_bits(eights, spread(-(-degree >> 3 & 1)), carry)
        store(low, word, ones)
        store(low, n + word, twos)
        store(low, 2 * n + word, fours)
        store(low, 3 * n + word, eights)
        store(planes.due, target + word, sign ^ carry ^ -1)


@step
def make_round(planes: Planes, degree: int, rounds: int) -> None:
    """Make the round that follows so many. A constant degree lets the compiler unroll the axes."""
    if degree == 2:
        _round(planes, 2, rounds)
    elif degree == 4:
        _round(planes, 4, rounds)
    elif degree == 6:
        _round(planes, 6, rounds)
    else:
        _round(planes, 8, rounds)
