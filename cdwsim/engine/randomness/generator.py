"""Random numbers that depend on nothing but (seed, L, realization, position).

A realization's numbers come in tiles. Each tile is eight interleaved xoshiro256++ streams
(Blackman and Vigna, ACM TOMS 47, 2021), whose 256-bit states are the Threefry-4x64-20 encryption
(Salmon et al., SC11, 2011) of the counter (L, realization, tile, lane) under the key
(seed, purpose). Threefry is a bijection, so no two streams of a seed start alike, and a stream
uses only a few hundred of its 2^256 states, so the chance of any overlap is nil. Any tile can be
drawn again at any time, which is why a ring never has to be stored.
"""

from typing import NamedTuple

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel, part, step
from cdwsim.engine.compiling.lanes import WIDTH, Lanes, count_from, spread, store
from cdwsim.engine.fixed import BITS, Ints

PHASES, RECORDS, SANDPILE, FINGERPRINT = range(4)  # purposes: each has streams of its own
LATTICE, TREES, FORESTS, HEAT = 8, 16, 24, 32  # these are added to the dimension
State = tuple[Lanes, Lanes, Lanes, Lanes]


class Stream(NamedTuple):
    """This names the random numbers of one realization."""

    seed: int
    purpose: int
    L: int
    realization: int


@inline
def _rotate(x: Lanes, bits: int) -> Lanes:
    return (x << bits) | (x >> (64 - bits))


@inline
def _two_rounds(x: State, turns: tuple[int, int, int, int]) -> State:
    a, b, c, d = x
    a, c = a + b, c + d
    b, d = _rotate(b, turns[0]) ^ a, _rotate(d, turns[1]) ^ c
    a, c = a + d, c + b
    d, b = _rotate(d, turns[2]) ^ a, _rotate(b, turns[3]) ^ c
    return a, b, c, d


@part
def threefry(counter: State, key: tuple[int, int, int, int]) -> State:
    """Return Threefry-4x64-20 of eight counters."""
    k0, k1, k2, k3 = key
    k4 = 0x1BD11BDAA9FC1A22 ^ k0 ^ k1 ^ k2 ^ k3
    x = (counter[0] + k0, counter[1] + k1, counter[2] + k2, counter[3] + k3)
    for injection in range(1, 6):
        if injection % 2:
            x = _two_rounds(_two_rounds(x, (14, 16, 52, 57)), (23, 40, 5, 37))
        else:
            x = _two_rounds(_two_rounds(x, (25, 33, 46, 12)), (58, 22, 32, 32))
        k0, k1, k2, k3, k4 = k1, k2, k3, k4, k0
        x = (x[0] + k0, x[1] + k1, x[2] + k2, x[3] + (k3 + injection))
    return x


@inline
def xoshiro(state: State) -> tuple[Lanes, State]:
    """Step eight xoshiro256++ generators. Return their words, and their next state."""
    s0, s1, s2, s3 = state
    words = _rotate(s0 + s3, 23) + s0
    s2, s3 = s2 ^ s0, s3 ^ s1
    return words, (s0 ^ s3, s1 ^ s2, s2 ^ (s1 << 17), _rotate(s3, 45))


@inline
def _start_of(stream: Stream, tile: int) -> State:
    counter = (spread(stream.L), spread(stream.realization), spread(tile), count_from(0))
    return threefry(counter, (stream.seed, stream.purpose, 0, 0))


@step
def draw(stream: Stream, tile: int, out: Ints) -> None:
    """Fill `out`, a multiple of 8 long, with a tile's first numbers, uniform on [0, ONE)."""
    state = _start_of(stream, tile)
    for group in range(out.size // WIDTH):
        words, state = xoshiro(state)
        store(out, group * WIDTH, words >> (64 - BITS))


@step
def draw_two(stream: Stream, tile: int, out: Ints) -> None:
    """Fill each half of `out` as `draw` would, from this tile and the next.

    Each step of a generator waits for the last, so two side by side take hardly longer than one.
    """
    state, next_state, half = _start_of(stream, tile), _start_of(stream, tile + 1), out.size // 2
    for group in range(half // WIDTH):
        words, state = xoshiro(state)
        store(out, group * WIDTH, words >> (64 - BITS))
        words, next_state = xoshiro(next_state)
        store(out, half + group * WIDTH, words >> (64 - BITS))


@kernel
def draw_tiles(stream: Stream, tiles: int, out: Ints) -> None:
    """Draw so many tiles, two at a time and each pair over the last: the floor under every cost."""
    for tile in range(0, tiles, 2):
        allow_interrupt(out.size)
        draw_two(stream, tile, out)
