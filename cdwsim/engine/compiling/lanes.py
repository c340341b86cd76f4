"""Eight 64-bit words that move as one, and a few other instructions that numba lacks.

`Lanes` is an LLVM vector with Python's operators, so a SIMD loop reads like a scalar one. LLVM
lowers it to whatever the processor has (AVX-512, AVX2, SSE2, NEON), always with the same result.
Arithmetic wraps, `>>` shifts zeros in, and a plain integer operand stands for eight copies.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
Lanes: TypeAlias = Any  # exists only inside compiled code

_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, WIDTH)
_BYTES = ir.VectorType(ir.IntType(8), 8 * WIDTH)


class _LanesType(types.Type):
    pass


_lanes = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _vector(builder: Any, value: Any) -> Any:
    """Return `value` itself if it is a vector, else eight copies of it."""
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, _WORD(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define_operator(symbol: Callable[..., Any], instruction: str) -> None:
    def result(left: Any, right: Any) -> Any:
        fits = left == _lanes and types.unliteral(right) in (_lanes, types.int64)
        return _lanes if fits else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(args[0], _vector(builder, args[1]))

    type_callable(symbol)(lambda context: result)
    for right in (_LanesType, types.Integer):
        lower_builtin(symbol, _LanesType, right)(emit)


for _name, _instruction in [
    ("add", "add"),
    ("sub", "sub"),
    ("mul", "mul"),
    ("xor", "xor"),
    ("and", "and_"),
    ("or", "or_"),
    ("lshift", "shl"),
    ("rshift", "lshr"),
]:
    _define_operator(getattr(operator, f"__{_name}__"), _instruction)
    _define_operator(getattr(operator, f"__i{_name}__"), _instruction)


def _instruction_of(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turn `emit(builder, *values)` into a function that kernels can call.

    An array argument reaches `emit` as the pointer to its data.
    """

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            values = [
                context.make_array(kind)(context, builder, arg).data if kind == _array else arg
                for kind, arg in zip(signature.args, args, strict=True)
            ]
            return emit(builder, *values)

        typers = (
            lambda context, a: (signature, generate),
            lambda context, a, b: (signature, generate),
            lambda context, a, b, c: (signature, generate),
        )
        typer = typers[len(signature.args) - 1]
        typer.__name__ = typer.__qualname__ = emit.__name__
        typer.__doc__ = emit.__doc__
        return intrinsic(typer)

    return define


_array = types.int64[::1]


@_instruction_of(_lanes(types.int64))
def spread(builder: Any, word: Any) -> Any:
    """Return eight copies of `word`."""
    return _vector(builder, word)


@_instruction_of(_lanes(types.int64))
def count_from(builder: Any, first: Any) -> Any:
    """Return first, first + 1, …, first + 7."""
    return builder.add(_vector(builder, first), _VECTOR(list(range(WIDTH))))


@_instruction_of(_lanes(_array, types.int64))
def load(builder: Any, data: Any, start: Any) -> Any:
    """Return array[start : start + 8], unchecked."""
    return builder.load(builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer()), align=8)


@_instruction_of(types.void(_array, types.int64, _lanes))
def store(builder: Any, data: Any, start: Any, lanes: Any) -> None:
    """Set array[start : start + 8] = lanes, unchecked."""
    builder.store(lanes, builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer()), align=8)


@_instruction_of(types.int64(_lanes, types.int64))
def lane(builder: Any, lanes: Any, number: Any) -> Any:
    """Return the word in one lane."""
    return builder.extract_element(lanes, number)


@_instruction_of(types.int64(_lanes, types.int64))
def below(builder: Any, lanes: Any, bound: Any) -> Any:
    """Return a byte whose bit k says whether lane k, as a signed number, is less than `bound`."""
    less = builder.icmp_signed("<", lanes, _vector(builder, bound))
    return builder.zext(builder.bitcast(less, ir.IntType(WIDTH)), _WORD)


@_instruction_of(types.int64(_lanes))
def any_bits(builder: Any, lanes: Any) -> Any:
    """Return 1 if any bit is set, else 0."""
    are_set = builder.bitcast(builder.icmp_signed("!=", lanes, _VECTOR(None)), ir.IntType(WIDTH))
    return builder.zext(builder.icmp_signed("!=", are_set, are_set.type(0)), _WORD)


def _window(builder: Any, first: Any, second: Any, start: int) -> Any:
    numbers = ir.VectorType(ir.IntType(32), WIDTH)(list(range(start, start + WIDTH)))
    return builder.shuffle_vector(first, second, numbers)


@_instruction_of(_lanes(_lanes, _lanes))
def preceding(builder: Any, before: Any, lanes: Any) -> Any:
    """Give each lane the word of the one before it. The first gets the last of `before`."""
    return _window(builder, before, lanes, WIDTH - 1)


@_instruction_of(_lanes(_lanes, _lanes))
def following(builder: Any, lanes: Any, after: Any) -> Any:
    """Give each lane the word of the one after it. The last gets the first of `after`."""
    return _window(builder, lanes, after, 1)


@_instruction_of(_lanes(_lanes, _lanes))
def running_sums(builder: Any, before: Any, lanes: Any) -> Any:
    """Give each lane the sum of the words up to its own, plus the last word of `before`."""
    for distance in (1, 2, 4):
        lanes = builder.add(lanes, _window(builder, _VECTOR(None), lanes, WIDTH - distance))
    return builder.add(lanes, _vector(builder, builder.extract_element(before, _WORD(WIDTH - 1))))


@_instruction_of(types.int64(_lanes))
def signs_of_bytes(builder: Any, lanes: Any) -> Any:
    """Return a word whose bit k is the top bit of byte k."""
    negative = builder.icmp_signed("<", builder.bitcast(lanes, _BYTES), _BYTES(None))
    return builder.bitcast(negative, _WORD)


@_instruction_of(_lanes(types.int64))
def bytes_of_bits(builder: Any, word: Any) -> Any:
    """Return 64 bytes, of which byte k is 1 or 0 as bit k of `word` is."""
    bits = builder.bitcast(word, ir.VectorType(ir.IntType(1), _BYTES.count))
    return builder.bitcast(builder.zext(bits, _BYTES), _VECTOR)


@_instruction_of(types.int64(types.int64))
def count_bits(builder: Any, word: Any) -> Any:
    """Return the number of bits that are set."""
    return builder.ctpop(word)


@_instruction_of(types.int64(types.int64))
def trailing_zeros(builder: Any, word: Any) -> Any:
    """Return the number of zeros below the lowest set bit; 64 if there is none."""
    return builder.cttz(word, ir.IntType(1)(0))


@_instruction_of(types.int64(types.int64))
def leading_zeros(builder: Any, word: Any) -> Any:
    """Return the number of zeros above the highest set bit; 64 if there is none."""
    return builder.ctlz(word, ir.IntType(1)(0))


def _prefetch(context: Any, array: Any, index: Any) -> Any:
    """Ask for array[index] to be brought into the cache. Any index is safe."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        data, word = context.make_array(array)(context, builder, args[0]).data, ir.IntType(32)
        address = builder.bitcast(builder.gep(data, [args[1]]), ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        builder.call(function, [address, word(1), word(3), word(1)])  # to write, keep near, data

    return types.void(array, types.int64), generate


prefetch: Any = intrinsic(_prefetch)
