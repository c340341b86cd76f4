"""Python's search for garbage, which slows code that makes many small objects and keeps them."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 100_000  # between two searches. Python's own choice is 700, or later 2000.


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """Search rarely within this block. That saves about a tenth of the time to compile or draw."""
    before = gc.get_threshold()
    gc.set_threshold(before[0] and _NEW_OBJECTS)
    try:
        yield
    finally:
        gc.set_threshold(*before)
