"""Refusing, before the work is done, a result that would not fit in memory.

The system would promise more memory than it has, and end the process once that is filled.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

from cdwsim.errors import InputError

_SURELY_FITS = 2**26  # bytes


def fits(size: int) -> bool:
    """Tell whether so many bytes are free."""
    if size <= _SURELY_FITS:
        return True
    # Dask knows the limits that a batch job or a container sets. It takes long to import.
    from distributed.system import memory_limit

    return size <= min(int(psutil.virtual_memory().available), memory_limit())


def allocate_states(n: int, sites: int, kinds: Sequence[type], cure: str) -> list[NDArray[Any]]:
    """Return an array of each kind for n states."""
    size = 8 * len(kinds) * n * sites
    try:
        if not fits(size):
            raise MemoryError
        return [np.empty((n, sites), kind) for kind in kinds]
    except MemoryError:
        need = f"{n:,} states of {sites:,} sites need {size / 1e9:,.1f} GB"
        raise InputError(f"{need}, which is more memory than is free. {cure}") from None
