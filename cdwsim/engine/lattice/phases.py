"""Where a lattice's heights come from: a seed, or a given sample."""

from typing import NamedTuple

import numpy as np

from cdwsim.engine.compiling.jit import allow_interrupt, kernel, step
from cdwsim.engine.compiling.lanes import WIDTH
from cdwsim.engine.fixed import HALF, ONE, Floats, Ints
from cdwsim.engine.lattice.torus import Torus, add_laplacian, torus_of
from cdwsim.engine.randomness.disorder import UNIFORM, reshape
from cdwsim.engine.randomness.generator import LATTICE, PHASES, Stream, draw
from cdwsim.engine.randomness.tiles import TILE, round_up

_NOT_GIVEN = np.empty(0, np.int64)


class Lattice(NamedTuple):
    """This stands for all realizations of a seed, shape and disorder, or for one given sample."""

    torus: Torus
    L: int
    seed: int
    law: int
    width: float
    given: Ints  # the heights of m = 0; empty if they are drawn


def seeded_lattice(L: int, dim: int, seed: int, law: int = UNIFORM, width: float = 1.0) -> Lattice:
    return Lattice(torus_of((L,) * dim), L, seed, law, float(width), _NOT_GIVEN)


def given_lattice(z: Ints) -> Lattice:
    return Lattice(torus_of(z.shape), len(z), 0, UNIFORM, 1.0, z.ravel())


def allocate_phases(sites: int) -> Ints:
    return np.empty(sites + WIDTH, np.int64)


@step
def draw_numbers(stream: Stream, count: int, out: Ints) -> None:
    for first in range(0, count, TILE):
        allow_interrupt(TILE)
        draw(stream, first // TILE, out[first : first + round_up(min(TILE, count - first), WIDTH)])


@step
def draw_phases(lattice: Lattice, realization: int, out: Ints) -> None:
    """Write α + ½ of every site."""
    torus = lattice.torus
    purpose = PHASES if torus.degree == 2 else LATTICE + torus.degree // 2
    draw_numbers(Stream(lattice.seed, purpose, lattice.L, realization), torus.edge.size, out)
    if torus.degree == 2:  # a ring's numbers start one site early, as `tiles` needs them to
        out[lattice.L] = out[0]
        for i in range(lattice.L):
            out[i] = out[i + 1]
    reshape(out[: torus.edge.size], lattice.law, lattice.width)


@step
def fill_heights(lattice: Lattice, realization: int, z: Ints, scratch: Ints) -> None:
    """Write the heights of m = 0, which are Δα."""
    if lattice.given.size:
        for i in range(z.size):
            z[i] = lattice.given[i]
        return
    draw_phases(lattice, realization, scratch)
    for i in range(z.size):
        z[i] = 0
    add_laplacian(lattice.torus, scratch, 1, z)


@kernel
def fill_phases(lattice: Lattice, scratch: Ints, realization: int, alpha: Floats) -> None:
    draw_phases(lattice, realization, scratch)
    for i in range(alpha.size):
        alpha[i] = (scratch[i] - HALF) / ONE
