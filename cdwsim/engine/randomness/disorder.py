"""The laws of the phases. Each turns one uniform number into one phase."""

import math
from typing import NamedTuple

from cdwsim.engine.compiling.jit import allow_interrupt, inline, kernel
from cdwsim.engine.fixed import FRACTION, HALF, ONE, Ints
from cdwsim.engine.randomness.elementary import log

UNIFORM, WRAPPED_NORMAL = range(2)
CODES = {"uniform": UNIFORM, "wrapped_normal": WRAPPED_NORMAL}
Polynomial = tuple[float, ...]
_STRETCH = 4096

# Numerators and denominators of Wichura's AS 241 (Appl. Statist. 37, 1988), highest power first.
_CENTRE = (
    (
        2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987,
        13731.69376550946, 1971.5909503065513, 133.14166789178438, 3.3871328727963665,
    ),
    (
        5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597,
        5394.196021424751, 687.1870074920579, 42.31333070160091, 1.0,
    ),
)  # fmt: skip
_TAIL = (
    (
        0.0007745450142783414, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
        3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835,
    ),
    (
        1.0507500716444169e-09, 0.0005475938084995345, 0.015198666563616457, 0.14810397642748008,
        0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0,
    ),
)  # fmt: skip
_FAR_TAIL = (
    (
        2.0103343992922881e-07, 2.7115555687434876e-05, 0.0012426609473880784, 0.026532189526576124,
        0.29656057182850487, 1.7848265399172913, 5.463784911164114, 6.657904643501103,
    ),
    (
        2.0442631033899397e-15, 1.421511758316446e-07, 1.8463183175100548e-05,
        0.0007868691311456133, 0.014875361290850615, 0.1369298809227358, 0.599832206555888, 1.0,
    ),
)  # fmt: skip


class Law(NamedTuple):
    kind: int
    width: float  # the length of the uniform law's interval, or the normal's standard deviation


class PhaseSource(NamedTuple):
    """This says how phases are drawn. A sample that is given has None in its place.

    numba drops the branch that `x is None` rules out, if x is an argument. So a given sample
    compiles no generator, and the default law compiles no other law.
    """

    seed: int
    law: Law | None = None  # which is uniform on the whole circle


def source_of(seed: int, kind: str, width: float) -> PhaseSource:
    law = Law(CODES[kind], float(width))
    return PhaseSource(seed, None if law == (UNIFORM, 1) else law)


@inline
def _rational(polynomials: tuple[Polynomial, Polynomial], r: float) -> float:
    numerator = denominator = 0.0
    for k in range(8):
        numerator = numerator * r + polynomials[0][k]
        denominator = denominator * r + polynomials[1][k]
    return numerator / denominator


@inline
def _normal_quantile(q: float) -> float:
    """Return the value that a standard normal stays below with probability ½ + q."""
    if abs(q) <= 0.425:
        return q * _rational(_CENTRE, 0.180625 - q * q)
    r = math.sqrt(-log(0.5 - abs(q)))
    return math.copysign(_rational(_TAIL, r - 1.6) if r <= 5 else _rational(_FAR_TAIL, r - 5), q)


@kernel
def reshape(numbers: Ints, law: Law | None) -> None:
    """Turn numbers uniform on [0, ONE) into α + ½, in place."""
    if law is None:
        return
    width = law.width
    if law.kind == WRAPPED_NORMAL:
        for first in range(0, numbers.size, _STRETCH):  # within which the compiler uses vectors
            allow_interrupt(8 * _STRETCH)
            stretch = numbers[first : first + _STRETCH]
            for i in range(stretch.size):
                alpha = width * _normal_quantile(((stretch[i] | 1) - HALF) / ONE)
                stretch[i] = (HALF + int(alpha * ONE)) & FRACTION
    else:
        for i in range(numbers.size):
            numbers[i] = HALF + int(width * (numbers[i] - HALF))
