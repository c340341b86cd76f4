"""Elementary functions from +, −, × and ÷ alone.

The C library's differ between machines in their last bit, and stored results must not.
"""

import math

import numpy as np

from cdwsim.engine.compiling.jit import inline

LN_2 = 0.6931471805599453
_MANTISSA_BITS, _BIAS = 52, 1023  # of a float


@inline
def power_of_two(n: int) -> float:
    """Return 2^n for n up to 1023, or 0 below −1022. Unlike `ldexp`, this can be vectorised."""
    return float(np.int64(max(n + _BIAS, 0) << _MANTISSA_BITS).view(np.float64))


@inline
def _log_ratio(s: float) -> float:
    """Return ln((1 + s)/(1 − s)) by its series, for |s| < 0.18."""
    series = 0.0
    for power in range(21, 0, -2):
        series = series * (s * s) + 1 / power
    return 2 * s * series


@inline
def log(x: float) -> float:
    """Return ln x, for x from 10^−300 to 10^300."""
    bits = np.float64(x * math.sqrt(0.5)).view(np.int64)
    exponent = int(bits >> _MANTISSA_BITS) - _BIAS + 1
    near_one = x * power_of_two(-exponent)
    return exponent * LN_2 + _log_ratio((near_one - 1) / (near_one + 1))


@inline
def log_complement(p: float) -> float:
    """Return ln(1 − p), without losing a tiny p."""
    return -_log_ratio(p / (2 - p)) if p < 0.25 else log(1 - p)


@inline
def exp(x: float) -> float:
    """Return e^x."""
    halvings = round(x / LN_2)
    rest = x - halvings * LN_2
    series = 1.0
    for power in range(14, 0, -1):
        series = 1 + series * rest * (1 / power)
    return series * power_of_two(halvings)
