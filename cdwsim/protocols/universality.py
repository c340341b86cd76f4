"""How the toy ring's limit laws, and the sizes that can test them, change with the disorder.

A ring of L sites with the scales σ and ρ behaves as one of 12σ²L sites with uniform phases does, at
the distance ρx/(12σ²). docs/physics/flat.md derives this.
"""

import math
from typing import Any, NamedTuple

from cdwsim.protocols.protocol import Protocol
from cdwsim.samples.disorder import Custom


class Scaling(NamedTuple):
    """Both numbers are 1 for uniform phases."""

    amplitude: float = 1.0  # √12·σ, by which P and S are multiplied
    rho: float = 1.0

    @property
    def spread(self) -> float:
        """This is the factor on the spread of the threshold, and so the unit of v."""
        return self.amplitude / self.rho

    def min_L(self, of_uniform: Any) -> Any:
        """Raise a least size by 1/(12σ²), which is rounded down to a power of 2."""
        return of_uniform * 2 ** max(math.floor(-2 * math.log2(self.amplitude)), 0)

    def max_x(self, of_uniform: float) -> float:
        return of_uniform * min(self.amplitude * self.spread, 1)

    def __str__(self) -> str:
        return f"σ = {self.amplitude / math.sqrt(12):.4g} and ρ = {self.rho:.4g}"


def scaling_of(sweep: Protocol) -> Scaling | None:
    """Return the scaling of a sweep's limit laws, or None if it has no such laws.

    It has none if even its largest rings behave as less than one site with uniform phases.
    """
    if sweep.disorder.is_default:
        return Scaling()
    if not sweep.has_universal_laws or isinstance(sweep.disorder, Custom):
        return None
    from cdwsim import theory  # which is slow to import, and a plan mostly does without

    sigma, rho = theory.disorder_scales(sweep.disorder)
    if 12 * sigma**2 * max(sweep.realizations) < 1:
        return None
    return Scaling(math.sqrt(12) * sigma, rho)
