"""What each kind of sweep takes and costs. Planning reads only this, and so starts quickly."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from types import ModuleType

from cdwsim.samples.parameters import MAX_L, Disorder

ENGINE_VERSION = 1  # part of every block's path: raise it with any change that alters a result
NOMINAL_D = 2.6e-9  # seconds for NumPy to draw one number, where the costs below were measured


@dataclass(frozen=True)
class Kind:
    module: str
    keys: tuple[str, ...]  # the sweep keys that mean something for it, beyond the common ones
    max_L: int
    segment: int  # realizations that are reduced at once; part of how sums are rounded
    cost: Callable[[int, float], float]  # in D, of storing and reducing a realization of (L, λ)
    stored_bytes: Callable[[int], float]  # of a realization
    row_bytes: Callable[[int], float]  # of a realization in memory
    site_bytes: int  # of the kernel's own arrays
    unreduced: tuple[str, ...] = ()  # variables of a block that `tally` has no use for
    claims_need_uniform: bool = True  # if so, a sweep with other disorder gets no checks

    def load(self) -> ModuleType:
        return import_module(f"cdwsim.protocols.{self.module}.compute")


def disorder_cost(disorder: Disorder) -> float:
    """What a law of the phases adds to the cost of a site, in D. Narrow ones defeat the filter."""
    if disorder.kind == "wrapped_normal":
        return 6.5
    return 0 if disorder.is_default else 0.6 if disorder.width >= 0.4 else 3.5


def _steps(L: int) -> float:
    return 2 * math.log(L)


_THRESHOLD = Kind(
    module="threshold",
    keys=("u", "histogram_u", "bins"),
    max_L=MAX_L,
    segment=2**15,
    cost=lambda L, lam: 0.35 * L + 220 * _steps(L),
    stored_bytes=lambda L: 14 * _steps(L),
    row_bytes=lambda L: 70 * _steps(L),
    site_bytes=1,
    unreduced=("j_L", "j_R"),
)
KINDS = {
    "threshold": _THRESHOLD,
    "records": replace(_THRESHOLD, max_L=2**31, cost=lambda L, lam: 220 * _steps(L), site_bytes=0),
    "flat": Kind(
        module="flat",
        keys=(),
        max_L=MAX_L,
        segment=2**13,
        cost=lambda L, lam: 6 * L + 3000,
        stored_bytes=lambda L: 30 * math.log(L),
        row_bytes=lambda L: 1360,
        site_bytes=20,
    ),
    "statics": Kind(
        module="statics",
        keys=("lam", "bins"),
        max_L=MAX_L,
        segment=2**16,
        cost=lambda L, lam: 1.1 * L + 1200,
        stored_bytes=lambda L: 48,
        row_bytes=lambda L: 172,
        site_bytes=24,
    ),
    "full": Kind(
        module="full",
        keys=("lam",),
        max_L=2**20,
        segment=2**13,
        cost=lambda L, lam: 0.025 * L**2.35 * (1 + 135 / (12 + lam * lam)) + 100 * L + 3000,
        stored_bytes=lambda L: 20 * math.log(L),
        row_bytes=lambda L: 1368,
        site_bytes=100,
    ),
    "hysteresis": Kind(
        module="hysteresis",
        keys=("lam", "max_states"),
        max_L=2**20,
        segment=2**16,
        cost=lambda L, lam: L**1.5 * (15 + 0.027 * L) + 2000,
        stored_bytes=lambda L: 3,
        row_bytes=lambda L: 9,
        site_bytes=100,
        claims_need_uniform=False,
    ),
}
