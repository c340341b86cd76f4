"""Threshold states of uniform phases drawn from their exact law, with no jumps.

The top site is uniform, the sandpile below it is a uniform recurrent one, and each height lies
uniformly within its unit. Recurrent sandpiles are one to one with spanning trees, which Wilson's
algorithm draws. docs/physics/lattices.md has the proof.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel, step
from cdwsim.engine.fixed import BITS, ONE, Floats, Ints, signed
from cdwsim.engine.lattice.statics import States, allocate_states
from cdwsim.engine.lattice.torus import Torus, neighbour, torus_of
from cdwsim.engine.randomness.generator import TREES, Stream, draw

NUMBERS_AT_ONCE = 256  # part of the definition of the method
_OUTSIDE = -1  # the depth of a site that is not yet in the tree


class Tree(NamedTuple):
    parent: NDArray[np.uint8]  # the direction in which it lies
    depth: NDArray[np.int32]


class RandomNumbers(NamedTuple):
    """These are the numbers of one realization, in order."""

    stream: Stream
    numbers: Ints
    used: Ints  # a single count


@inline
def next_number(random: RandomNumbers) -> int:
    """Return a number that is uniform on [0, ONE)."""
    used = random.used[0]
    if used % NUMBERS_AT_ONCE == 0:
        draw(random.stream, used // NUMBERS_AT_ONCE, random.numbers)
    random.used[0] = used + 1
    return random.numbers[np.uint64(used % NUMBERS_AT_ONCE)]


@step
def _grow(torus: Torus, random: RandomNumbers, root: int, tree: Tree) -> None:
    """Walk at random from each site to the tree. Keeping only the last exits erases the loops."""
    for i in range(tree.depth.size):
        tree.depth[i] = _OUTSIDE
    tree.depth[root] = 0
    # In three dimensions 6 of the 8 values are directions, and the other two let the walk rest.
    width = 2 if torus.degree <= 4 else 3
    bits = n_bits = 0
    for start in range(tree.depth.size):
        site = np.uint64(start)
        while tree.depth[site] == _OUTSIDE:
            if n_bits < width:
                bits, n_bits = next_number(random), BITS
                allow_interrupt(BITS)
            direction = bits & ((1 << width) - 1)
            bits, n_bits = bits >> width, n_bits - width
            tree.parent[site] = direction
            site = neighbour(torus, signed(site), direction)
        depth, site = signed(tree.depth[site]), np.uint64(start)
        while tree.depth[site] == _OUTSIDE:
            depth, site = depth + 1, neighbour(torus, signed(site), signed(tree.parent[site]))
        site = np.uint64(start)
        while tree.depth[site] == _OUTSIDE:
            tree.depth[site] = depth
            depth, site = depth - 1, neighbour(torus, signed(site), signed(tree.parent[site]))


@inline
def _room(torus: Torus, tree: Tree, site: int) -> int:
    """Count the neighbours that the last wave reaches before the site's parent."""
    parents_depth, room = tree.depth[site] - 1, 0
    for direction in range(torus.degree):
        depth = tree.depth[neighbour(torus, site, direction)]
        room += depth < parents_depth + (direction < tree.parent[site])
    return room


@kernel
def _fill_heights(
    torus: Torus, first: Stream, scratch: tuple[Ints, Ints], tree: Tree, out: States, z: Floats
) -> None:
    """`z` is on (realization, site), with one more column: a uniform shift for the positions."""
    sites = tree.depth.size
    for row in range(out.z_max.size):
        stream = Stream(first.seed, first.purpose, first.L, first.realization + row)
        random = RandomNumbers(stream, scratch[0], scratch[1])
        random.used[0] = 0
        root = int(next_number(random) / ONE * sites)
        _grow(torus, random, root, tree)
        total, deepest, z[row, root] = 0.0, 0, 0.0
        for site in range(sites):
            allow_interrupt(4)
            if site != root:
                room = _room(torus, tree, site)
                out.heights[row, torus.degree - 1 - room] += 1
                z[row, site] = -(room + next_number(random) / ONE)
                total, deepest = total - z[row, site], max(deepest, tree.depth[site])
        out.z_max[row], out.duration[row] = total / sites, deepest + 1  # since Σz = 0
        z[row, sites] = next_number(random) / ONE


def _positions(z: Floats) -> Floats:
    """Return the y with Δy = z − its mean, and of mean 0, for each lattice along the first axis."""
    from scipy import fft  # slow to import, and only this needs it

    axes = range(1, z.ndim)
    spectrum = fft.rfftn(z, axes=axes)
    waves = (np.arange(spectrum.shape[axis]) / z.shape[axis] for axis in axes)
    eigenvalues = sum(np.ix_(*(-4 * np.sin(np.pi * wave) ** 2 for wave in waves)), np.zeros(()))
    eigenvalues.flat[0] = np.inf
    spectrum *= np.reciprocal(eigenvalues, out=eigenvalues)
    return np.asarray(fft.irfftn(spectrum, z.shape[1:], axes, overwrite_x=True))


def drawn_states(L: int, dim: int, seed: int, first: int, n: int) -> tuple[States, Floats]:
    """Return the states, and on (realization, site) the positions m⁺ + α."""
    torus = torus_of((L,) * dim)
    sites, out = torus.edge.size, allocate_states(torus, n)
    tree = Tree(np.empty(sites, np.uint8), np.empty(sites, np.int32))
    scratch = np.empty(NUMBERS_AT_ONCE, np.int64), np.empty(1, np.int64)
    z = np.empty((n, sites + 1))
    _fill_heights(torus, Stream(seed, TREES + dim, L, first), scratch, tree, out, z)
    y = _positions(z[:, :sites].reshape(n, *(L,) * dim)).reshape(n, sites)
    y += z[:, sites:]
    np.rint(y, out=out.m, casting="unsafe")
    return out, y
