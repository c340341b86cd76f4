"""Times in D, the time for NumPy to draw one number, which is taken anew beside each repeat."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import cdwsim
from cdwsim.engine.fixed import Floats
from cdwsim.pipeline.trials import measure_D

REPEATS = 9
Work = Callable[[], Any]


def seconds(work: Work) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def cost(work: Work, count: float, repeats: int = REPEATS) -> Floats:
    """The time for one of `count` things, at each repeat."""
    work()
    return np.array([seconds(work) / count / measure_D() for _ in range(repeats)])


def ratio(top: Work, bottom: Work) -> Floats:
    """They take turns, as the machine's pace drifts."""
    top(), bottom()
    return np.array([seconds(top) / seconds(bottom) for _ in range(REPEATS)])


def per_realization(protocol: str, L: int, n: int, **options: Any) -> Floats:
    return cost(partial(cdwsim.simulate, protocol, L, n, **options), n)
