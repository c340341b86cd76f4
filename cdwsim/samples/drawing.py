"""The phases of numbered realizations, under any law of disorder."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field

from cdwsim.engine.disorder import CODES
from cdwsim.engine.fixed import BITS, Floats
from cdwsim.engine.tiles import Ring, fill_phases, given_ring, seeded_ring
from cdwsim.inputs.validation import Strict, checked
from cdwsim.samples.disorder import AnyDisorder, Custom, Disorder, Uniform
from cdwsim.samples.own import FOR_PHASES, Caller
from cdwsim.samples.parameters import MAX_L, Index, Seed, Size
from cdwsim.samples.sample import Sample, laplacian

Rows = TypeVar("Rows")


class _Realization(Strict):
    L: Annotated[Size, Field(le=MAX_L)]
    seed: Seed
    index: Index
    disorder: AnyDisorder = Uniform()


def _ring_of(L: int, seed: int, disorder: Any) -> Ring:
    return seeded_ring(L, seed, CODES[disorder.kind], disorder.width)


def _reshaped(alpha: Floats, index: int, function: Caller) -> Floats:
    """What the user's law makes of these phases, with any beyond ±½ moved by whole periods."""
    returned = function(alpha, index)
    values = np.asarray(returned)
    if values.dtype.kind not in "fiub" or values.shape != alpha.shape:
        got = f"{values.dtype} of shape {values.shape}" if values.ndim else repr(returned)[:60]
        raise function.error(f"it must return real phases of shape {alpha.shape}, not {got}")
    if not np.isfinite(values).all():
        raise function.error("it returned a phase that is NaN or infinite")
    values = values.astype(float)
    return np.where(np.abs(values) <= 0.5, values, values - np.rint(values))


def phase_source(L: int, seed: int, disorder: Disorder) -> Callable[[int], Floats]:
    """A function from a realization's index to a new array of its phases."""
    if isinstance(disorder, Custom):
        uniform = phase_source(L, seed, Uniform())
        function = Caller(disorder.function, disorder.parameters, seed, FOR_PHASES)
        return lambda index: _reshaped(uniform(index), index, function)
    ring = _ring_of(L, seed, disorder)

    def draw(index: int) -> Floats:
        alpha = np.empty(L)
        fill_phases(ring, index, alpha)
        return alpha

    return draw


def phases(L: int, seed: int = 0, index: int = 0, disorder: Any = None) -> Floats:
    """The phases α of realization `index` of (seed, L), as every protocol sees them.

    `disorder` is as in a config, for example `{"kind": "wrapped_normal", "width": 0.1}`.

    >>> phases(128, seed=1).shape
    (128,)
    """
    wanted = checked(_Realization, L=L, seed=seed, index=index, disorder=disorder)
    return phase_source(wanted.L, wanted.seed, wanted.disorder)(wanted.index)


def _stacked(parts: list[Any]) -> Any:
    """Arrays of one row each, or tuples of such, as one. A short row repeats its last value."""
    if isinstance(parts[0], tuple):
        columns = [_stacked(list(column)) for column in zip(*parts, strict=True)]
        return getattr(parts[0], "_make", tuple)(columns)
    if parts[0].ndim == 2:
        places = np.arange(max(part.shape[1] for part in parts))
        parts = [part.take(places, axis=1, mode="clip") for part in parts]
    return np.concatenate(parts)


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
        return kernel(_ring_of(L, seed, disorder), span.start, len(span))
    samples = map(Sample.of, map(phase_source(L, seed, disorder), span))
    # A phase of exactly ½ is held as −½ with a shift, which only the flat start can tell.
    rings = (
        given_ring(s.curvature + (laplacian(s.shift) << BITS)) if from_flat else s.ring
        for s in samples
    )
    return _stacked([kernel(ring, 0, 1) for ring in rings])
