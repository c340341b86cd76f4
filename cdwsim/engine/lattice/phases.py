"""Where a lattice's heights come from: a seed, or a given sample."""

from typing import NamedTuple

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, kernel, step
from cdwsim.engine.compiling.lanes import WIDTH
from cdwsim.engine.fixed import HALF, ONE, Floats, Ints
from cdwsim.engine.lattice.torus import Torus, add_laplacian, torus_of
from cdwsim.engine.randomness.disorder import PhaseSource, reshape
from cdwsim.engine.randomness.generator import LATTICE, PHASES, Stream, draw
from cdwsim.engine.randomness.tiles import TILE, round_up

_NOT_GIVEN = np.empty(0, np.int64)


class Lattice(NamedTuple):
    """This stands for all realizations of a seed, shape and disorder, or for one given sample."""

    torus: Torus
    L: int
    source: PhaseSource | None
    given: Ints  # the heights of m = 0; empty if they are drawn


def seeded_lattice(L: int, dim: int, source: PhaseSource) -> Lattice:
    return Lattice(torus_of((L,) * dim), L, source, _NOT_GIVEN)


def given_lattice(z: Ints) -> Lattice:
    return Lattice(torus_of(z.shape), len(z), None, z.ravel())


def allocate_phases(sites: int) -> Ints:
    return np.empty(sites + WIDTH, np.int64)


@kernel
def draw_numbers(stream: Stream, count: int, out: Ints) -> None:
    for first in range(0, count, TILE):
        allow_interrupt(TILE)
        draw(stream, first // TILE, out[first : first + round_up(min(TILE, count - first), WIDTH)])


@step
def draw_phases(lattice: Lattice, source: PhaseSource, realization: int, out: Ints) -> None:
    """Write α + ½ of every site."""
    torus = lattice.torus
    purpose = PHASES if torus.degree == 2 else LATTICE + torus.degree // 2
    draw_numbers(Stream(source.seed, purpose, lattice.L, realization), torus.edge.size, out)
    if torus.degree == 2:  # a ring's numbers start one site early, as `tiles` needs them to
        out[lattice.L] = out[0]
        for i in range(lattice.L):
            out[i] = out[i + 1]
    reshape(out[: torus.edge.size], source.law)


@kernel
def fill_heights(
    lattice: Lattice, source: PhaseSource | None, realization: int, z: Ints, scratch: Ints
) -> None:
    """Write the heights of m = 0, which are Δα."""
    if source is None:
        for i in range(z.size):
            z[i] = lattice.given[i]
        return
    draw_phases(lattice, source, realization, scratch)
    for i in range(z.size):
        z[i] = 0
    add_laplacian(lattice.torus, scratch, 1, z)


def phases_of(L: int, dim: int, source: PhaseSource, realization: int) -> Floats:
    """Return what `draw_phases` writes, as the phases themselves, each exactly.

    It compiles no more than the generator, unless the law is another than the default.
    """
    sites, purpose = L**dim, PHASES if dim == 1 else LATTICE + dim
    numbers = allocate_phases(sites)
    draw_numbers(Stream(source.seed, purpose, L, realization), sites, numbers)
    numbers[sites] = numbers[0]
    numbers = numbers[int(dim == 1) :][:sites]
    if source.law:
        reshape(numbers, source.law)
    numbers -= HALF
    return (numbers / ONE).reshape((L,) * dim)
