"""A lattice of the full model as the kernels hold it, and the two sums over a stencil.

Each line is padded to whole vectors. A *place* is an index into such arrays.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import inline, step
from cdwsim.engine.compiling.lanes import WIDTH, below, lane, load, spread, store
from cdwsim.engine.fixed import Ints, signed
from cdwsim.engine.full_lattice.response import LatticeResponse, stride_of
from cdwsim.engine.grains import Sites
from cdwsim.engine.randomness.tiles import aligned
from cdwsim.engine.stencils import PAD, Stencil

TIE = 2**10  # heights within this, or 10⁻¹³, count as equal: rounding alone can part equal ones
NOWHERE = -(2**62)  # the height of the padding
JUMPED, WATCHED = 1, 2  # the flags of a site: in this wave, and on the watch list
# The numbers in a pile's `state`. `watch.py` says what they mean.
MARGIN, FLOOR, GAP, N_WATCHED, N_HIGH = range(5)


class FullPile(NamedTuple):
    response: LatticeResponse
    length: int  # of a line
    n_sites: int
    inside: Ints  # for each place of a line: all ones at a site, and 0 in the padding
    rough: Ints
    jumps: Ints
    flags: NDArray[np.uint8]
    queue: Sites  # the sites of this wave
    hits: Ints  # the vectors in which a jump has left a site above the floor
    watched: Sites
    high: Sites
    heights: Ints  # of the high sites
    state: Ints


def allocate_pile(response: LatticeResponse, shape: tuple[int, ...]) -> FullPile:
    """Of the lists, only the part that is used takes up memory."""
    sites, stride = math.prod(shape), stride_of(shape)
    places = sites // shape[-1] * stride
    most_hits = response.near.offsets.size * (response.near.width // WIDTH + 4)
    queue, watched, high = (np.empty(sites + 1, np.uint32) for _ in range(3))
    return FullPile(
        response,
        shape[-1],
        sites,
        inside=np.where(np.arange(stride) < shape[-1], -1, 0),
        rough=aligned(places),
        jumps=aligned(places),
        flags=np.zeros(places, np.uint8),
        queue=queue,
        hits=np.empty(most_hits + 1, np.int64),
        watched=watched,
        high=high,
        heights=np.empty(sites, np.int64),
        state=np.zeros(5, np.int64),
    )


def on_sites(pile: FullPile, values: Ints) -> Ints:
    """Return a view of one of the pile's arrays without its padding, on (line, site)."""
    return values.reshape(-1, pile.inside.size)[:, : pile.length]


def fill_pile(pile: FullPile, z: Ints) -> None:
    """Start from these heights, with no jumps made.

    No ceiling is below 0, and a wave changes no height by more than one jump's drop. So whatever
    the force does, no height ever lies further from 0 than `bound`.
    """
    pile.rough[:], pile.jumps[:] = NOWHERE, 0
    on_sites(pile, pile.rough)[:] = z.reshape(-1, pile.length)
    drop = pile.response.drop
    bound = max(int(z.max()), -int(z.min()), drop) + drop
    pile.state[MARGIN] = math.ceil(2 * bound * pile.response.doubt)


@inline
def _next_vector(pile: FullPile, x: int, done: int) -> tuple[int, int, int, int]:
    """Take a step along the rows of a stencil, of which `done` places come before site x.

    Return the place in a line of the vector that holds x, and the place in a row that goes with it.
    Then return the next x and `done`.
    """
    vector = x & -WIDTH
    stop = min(vector + WIDTH, pile.length)
    return vector, PAD + done - (x - vector), (stop if stop < pile.length else 0), done + stop - x


@inline
def _corner(pile: FullPile, stencil: Stencil, place: int) -> tuple[int, int]:
    """Return where a stencil round this place begins: in its table of lines, and along a line."""
    line = signed(np.uint32(place) // np.uint32(pile.inside.size))
    x = place - line * pile.inside.size - stencil.reach
    return stencil.corners[np.uint64(line)], x + pile.length * (x < 0)


@inline
def _row_start(stencil: Stencil, corner: int, row: int) -> int:
    return stencil.starts[np.uint64(corner + stencil.offsets[np.uint64(row)])]


@inline
def kick(pile: FullPile, place: int) -> int:
    """Add a jump's near response to the other sites. List the `hits`, and return their number.

    A hit is the place of a vector, and below that a bit for each of its sites.
    """
    near, floor = pile.response.near, pile.state[FLOOR]
    corner, x = _corner(pile, near, place)
    done = n_hits = 0
    while done < near.width:
        vector, column, x, done = _next_vector(pile, x, done)
        inside, n_kinds = load(pile.inside, vector), near.n_kinds[np.uint64(column)]
        rooms = spread(0)  # below the floor. A sign bit shows that some site has none.
        for kind in range(n_kinds):
            weights = load(near.weights[kind], column) & inside
            for row in range(near.firsts[kind], near.firsts[kind + 1]):
                at = _row_start(near, corner, row) + vector
                z = load(pile.rough, at) + weights
                store(pile.rough, at, z)
                if kind >= 2:
                    rooms |= spread(floor) - z
        # Hits are common next to the jump, and rare further out.
        for row in range(near.firsts[n_kinds if below(rooms, 0) else min(n_kinds, 2)]):
            at = _row_start(near, corner, row) + vector
            above = below(spread(floor) - load(pile.rough, at), 0)
            pile.hits[np.uint64(n_hits)] = at << WIDTH | above  # counted only if it is one
            n_hits += above != 0
    return n_hits


@step
def true_height(pile: FullPile, place: int) -> int:
    """Add the far response of all jumps to a rough height. The sum may wrap on the way."""
    far = pile.response.far
    corner, x = _corner(pile, far, place)
    done, total = 0, spread(0)
    while done < far.width:
        vector, column, x, done = _next_vector(pile, x, done)
        for kind in range(far.n_kinds[np.uint64(column)]):
            jumps = spread(0)
            for row in range(far.firsts[kind], far.firsts[kind + 1]):
                jumps += load(pile.jumps, _row_start(far, corner, row) + vector)
            total += jumps * load(far.weights[kind], column)
    z = pile.rough[np.uint64(place)]
    for k in range(WIDTH):
        z += lane(total, k)
    return z
