"""The phases of numbered realizations, under any law of disorder."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import Field

from cdwsim.engine.fixed import BITS, Floats, Ints
from cdwsim.engine.lattice import phases as lattices
from cdwsim.engine.lattice.torus import laplacian
from cdwsim.engine.lattice.trees import drawn_states
from cdwsim.engine.randomness.disorder import PhaseSource, source_of
from cdwsim.engine.randomness.tiles import Ring, given_ring, seeded_ring
from cdwsim.errors import InputError
from cdwsim.inputs.arrays import as_array
from cdwsim.inputs.validation import Strict, checked, in_brief
from cdwsim.inputs.values import AnyCase
from cdwsim.samples.disorder import AnyDisorder, Custom, Disorder, Uniform
from cdwsim.samples.exact import exact_form
from cdwsim.samples.own import FOR_PHASES, Caller
from cdwsim.samples.parameters import MAX_L, Dim, Index, Seed, Size, refusal_of_lattice
from cdwsim.samples.sites import phases_by_label

Rows = TypeVar("Rows")


class _Realization(Strict):
    L: Annotated[Size, Field(le=MAX_L)]
    seed: Seed
    index: Index
    disorder: AnyDisorder = Uniform()
    dim: Dim = 1
    method: Annotated[Literal["ring", "dynamics", "trees"], AnyCase] = "dynamics"


def _source_of(seed: int, disorder: Any) -> PhaseSource:
    return source_of(seed, disorder.kind, disorder.width)


def _reshaped(alpha: Floats, index: int, function: Caller) -> Floats:
    """Return what the user's law makes of these phases, brought within ±½ by whole periods."""
    returned = function(alpha, index)
    try:
        values = as_array(phases_by_label(returned))
    except InputError as error:
        raise function.error(f"its result cannot serve: {error}") from None
    if np.ma.is_masked(values):
        raise function.error("it returned a masked phase, but every site needs one")
    if values.dtype.kind not in "fiub" or values.shape != alpha.shape:
        is_array = values.ndim and values.size
        got = f"{values.dtype} of shape {values.shape}" if is_array else in_brief(returned)
        raise function.error(f"it must return real phases of shape {alpha.shape}, not {got}")
    if not np.isfinite(values).all():
        raise function.error("it returned a phase that is NaN or infinite")
    values = np.array(values, float)
    return np.where(np.abs(values) <= 0.5, values, values - np.rint(values))


def phase_source(L: int, seed: int, disorder: Disorder, dim: int = 1) -> Callable[[int], Floats]:
    """Return a function from a realization's index to a new array of its phases."""
    if isinstance(disorder, Custom):
        uniform = phase_source(L, seed, Uniform(), dim)
        function = Caller(disorder, seed, FOR_PHASES)
        return lambda index: _reshaped(uniform(index), index, function)
    return partial(lattices.phases_of, L, dim, _source_of(seed, disorder))


def phases(
    L: int,
    seed: int = 0,
    index: int = 0,
    disorder: Any = None,
    dim: int = 1,
    method: str | None = None,
) -> Floats:
    """Draw the phases α of one realization, as every protocol sees them.

    Parameters
    ----------
    L : int
        The number of sites along each axis.
    seed : int
        The config's seed.
    index : int
        The number of the realization, from 0.
    disorder : str or dict, optional
        The law of the phases, as in a config: for example `{"kind": "wrapped_normal", "width":
        0.1}`. By default they are uniform.
    dim : int
        The number of dimensions, from 1 to 4.
    method : {"dynamics", "trees"}, optional
        A sweep with `method: trees` draws threshold states, and this gives the phases behind them.

    Returns
    -------
    numpy.ndarray, shape (L,) * dim
        The phases, in periods.

    Examples
    --------
    >>> phases(128, seed=1).shape, phases(8, dim=3).shape
    ((128,), (8, 8, 8))
    """
    wanted = checked(
        _Realization, L=L, seed=seed, index=index, disorder=disorder, dim=dim, method=method
    )
    L, dim = wanted.L, wanted.dim
    if refusal := refusal_of_lattice(L, dim):
        raise InputError(f"L: {refusal}")
    if wanted.method != "trees":
        return phase_source(L, wanted.seed, wanted.disorder, dim)(wanted.index)
    if dim == 1 or not wanted.disorder.is_default:
        raise InputError("method: trees are drawn only for lattices with uniform phases of width 1")
    states, positions = drawn_states(L, dim, wanted.seed, wanted.index, 1)
    return np.reshape(positions - states.m, (L,) * dim)


def _stacked(parts: list[Any]) -> Any:
    """Join arrays of one row each, or tuples of such, into one.

    A short row repeats its last value.
    """
    if isinstance(parts[0], tuple):
        columns = [_stacked(list(column)) for column in zip(*parts, strict=True)]
        return getattr(parts[0], "_make", tuple)(columns)
    if parts[0].ndim == 2:
        places = np.arange(max(part.shape[1] for part in parts))
        parts = [part.take(places, axis=1, mode="clip") for part in parts]
    return np.concatenate(parts)


def _first_heights(alpha: Floats, from_flat: bool) -> Ints:
    """A phase of exactly ½ is held as −½ with a shift, which only the flat start can tell."""
    shift, curvature = exact_form(alpha)
    return curvature + (laplacian(shift) << BITS) if from_flat else curvature


def on_rings(
    kernel: Callable[[Ring, int, int], Rows],
    L: int,
    seed: int,
    disorder: Disorder,
    span: range,
    from_flat: bool = False,
) -> Rows:
    """Run `kernel(ring, first, n)` on these realizations. It draws all but a user's own phases."""
    if not isinstance(disorder, Custom):
        return kernel(seeded_ring(L, _source_of(seed, disorder)), span.start, len(span))
    samples = map(phase_source(L, seed, disorder), span)
    heights = (_first_heights(alpha, from_flat) for alpha in samples)
    return _stacked([kernel(given_ring(z), 0, 1) for z in heights])


def on_lattices(
    kernel: Callable[[lattices.Lattice, int, int], Rows],
    L: int,
    dim: int,
    seed: int,
    disorder: Disorder,
    span: range,
    from_flat: bool = False,
) -> Rows:
    """Do as `on_rings` does, for `kernel(lattice, first, n)`."""
    if not isinstance(disorder, Custom):
        lattice = lattices.seeded_lattice(L, dim, _source_of(seed, disorder))
        return kernel(lattice, span.start, len(span))
    samples = map(phase_source(L, seed, disorder, dim), span)
    heights = (_first_heights(alpha, from_flat) for alpha in samples)
    return _stacked([kernel(lattices.given_lattice(z), 0, 1) for z in heights])


def on_phases(
    kernel: Callable[[lattices.Lattice, int, int], Rows] | None,
    of_sample: Callable[[Floats], Rows],
    L: int,
    dim: int,
    seed: int,
    disorder: Disorder,
    span: range,
) -> Rows:
    """Run `kernel(lattice, first, n)`, which draws its own phases, in any dimension.

    With no kernel, or with a user's phases, run `of_sample(alpha)` on each realization instead.
    """
    if kernel and not isinstance(disorder, Custom):
        lattice = lattices.seeded_lattice(L, dim, _source_of(seed, disorder))
        return kernel(lattice, span.start, len(span))
    return _stacked([of_sample(alpha) for alpha in map(phase_source(L, seed, disorder, dim), span)])
