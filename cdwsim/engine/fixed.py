"""The fixed-point format: the integer `ONE` stands for 1.

53 bits hold every random float64 phase exactly, and leave room for heights up to ±1024.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

BITS = 53
ONE = 1 << BITS
HALF = ONE >> 1
FRACTION = ONE - 1  # `& FRACTION` takes a number mod 1
MAX_HEIGHT = 500  # so that the difference of any two heights fits too
NO_CEILING = 2 * MAX_HEIGHT * ONE  # no height comes near it

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
signed = cast(Callable[[Any], int], np.int64)  # inside a kernel, int64 is the plain integer
short = cast(Callable[[Any], int], np.int16)  # and four times as many of these fit in a vector
