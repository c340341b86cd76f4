"""Elementary functions from +, −, × and ÷ alone.

The C library's differ between machines in their last bit, and stored results must not.
"""

import math

from cdwsim.engine.compiling.jit import inline

_LN_2 = 0.6931471805599453


@inline
def _log_ratio(s: float) -> float:
    """Return ln((1 + s)/(1 − s)) by its series, for |s| < 0.18."""
    series = 0.0
    for power in range(21, 0, -2):
        series = series * (s * s) + 1 / power
    return 2 * s * series


@inline
def log(x: float) -> float:
    """Return ln x, for x > 0."""
    exponent = math.frexp(x * math.sqrt(0.5))[1]
    near_one = math.ldexp(x, -exponent)
    return exponent * _LN_2 + _log_ratio((near_one - 1) / (near_one + 1))


@inline
def log_complement(p: float) -> float:
    """Return ln(1 − p), without losing a tiny p."""
    return -_log_ratio(p / (2 - p)) if p < 0.25 else log(1 - p)


@inline
def exp(x: float) -> float:
    """Return e^x."""
    halvings = round(x / _LN_2)
    rest = x - halvings * _LN_2
    series = 1.0
    for power in range(14, 0, -1):
        series = 1 + series * rest * (1 / power)
    return math.ldexp(series, halvings)
