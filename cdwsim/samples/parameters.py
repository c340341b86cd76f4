"""The physical parameters, with their limits. Python calls and configs share these types."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from cdwsim.inputs.validation import Strict, fault
from cdwsim.inputs.values import AnyCase, Real, Whole, real

MAX_L = 2**26  # of a ring that holds phases, and of all the sites of a lattice
MAX_REALIZATIONS = 10**12
MAX_STATES = 10**6  # the default cap on the search for hysteresis states
MAX_ROUNDS = 2**20  # the default limit on the search for the cycle of a sliding lattice
MAX_K = 2**20  # one over the least stiffness of a spring
MIN_HYSTERESIS_LAM = 4 / 3  # where η = 1/3
ROUNDING = 2e-15  # of a force, over λ: a particle so near its cusp has not passed it
DEFAULT_LAM = 10.0  # for the forces of a toy-model sweep that names no λ
NEEDS_LAM = "the full model needs its pinning strength, such as 10"
NO_FORCES = (
    "changes nothing here, since a toy lattice's force is λ/2 less a height. Remove it, or use "
    "model: full with the threshold or the flat protocol"
)
RINGS_ONLY = (
    "the count of states in hysteresis, the active regions and records exist only on a ring: they "
    "rest on its closed forms"
)
OVERSHOOT = "must be above 4/3, which makes sure that no jump overshoots the next well"


def _one_over_a_whole_number(value: Any) -> float:
    if (number := real(value)) <= 0:
        raise ValueError(f"must be above 0, not {value}")
    K = min(1 / number, 2 * MAX_K)
    if 1 <= round(K) <= MAX_K and math.isclose(K, round(K), rel_tol=1e-9):
        return 1 / round(K)
    below = min(max(math.floor(K), 1), MAX_K - 1)
    nearest = " and ".join(f"1/{k} = {1 / k:.12g}" for k in (below, below + 1))
    rule = "must be one over a whole number up to 2^20"
    raise ValueError(f"{rule}, not {value}. The nearest are {nearest}")


Stiffness = Annotated[float, BeforeValidator(_one_over_a_whole_number)]
Rounds = Annotated[Whole, Field(ge=1, le=2**32)]
Temperature = Annotated[Real, Field(ge=0)]
Duration = Annotated[Real, Field(ge=1e-100, le=1e200)]  # so that no rate that matters underflows
Size = Annotated[Whole, Field(ge=3)]
Seed = Annotated[Whole, Field(ge=0, le=2**63 - 1)]
Index = Annotated[Whole, Field(ge=0, le=MAX_REALIZATIONS)]
Count = Annotated[Whole, Field(ge=1, le=MAX_REALIZATIONS)]
Lam = Annotated[Real, Field(gt=0)]
Dim = Annotated[Whole, Field(ge=1, le=4)]
Start = Annotated[Literal["threshold", "flat"], AnyCase]


class Model(Strict):
    """These keys name the model and its pinning strength. The toy model needs λ only for forces."""

    model: Annotated[Literal["toy", "full"], AnyCase] = "toy"
    lam: Lam | None = None

    @model_validator(mode="after")
    def _full_has_lam(self) -> Self:
        if self.model == "full" and self.lam is None:
            raise fault("lam", NEEDS_LAM)
        return self


def eta(lam: float) -> float:
    """Return η = 2/(2 + λ + √(λ² + 4λ)), the factor by which a jump's pull falls with each site."""
    return 1 / (1 + lam / 2 + math.sqrt(lam) * math.sqrt(1 + lam / 4))


def offset_per_height(lam: float, dim: int = 1) -> float:
    """Return the offset in its well, ỹ, of a site whose height is 1 and which feels no force."""
    return eta(lam) if dim == 1 else 1 / lam


def force_per_height(lam: float, dim: int = 1) -> float:
    """Return the force that lowers a ceiling by 1, so that F_th − F is this times X."""
    return lam * eta(lam) if dim == 1 else 1.0


def depinning_force(z_max: Any, lam: float, dim: int = 1) -> Any:
    """Return the force that brings the highest site to its cusp, which for m⁺ is F_th."""
    return lam * (0.5 - eta(lam) * z_max) if dim == 1 else lam / 2 - z_max


def knee_of(lam: float, dim: int) -> float:
    """Return the gap, in height, beyond which a site that jumped would be due to jump back."""
    return 1 / offset_per_height(lam, dim) - 2 * dim


def barrier_at(gap: float, lam: float, dim: int) -> float:
    """Return the barrier B of a toy model's site that lies this far below its cusp, in height."""
    knee = knee_of(lam, dim)
    return force_per_height(lam, dim) * (gap * gap / (2 * knee) if gap < knee else gap - knee / 2)


def thermal_blur(T: float, lam: float, dim: int) -> float:
    """Return the gap at which a barrier that grows as its square is T."""
    knee = knee_of(lam, dim)
    return math.sqrt(2 * knee * T / force_per_height(lam, dim))


def refusal_of_toy_lam(lam: float, dim: int) -> str | None:
    """Say why the toy model cannot jump both ways at this λ, or return None if it can."""
    if lam > (MIN_HYSTERESIS_LAM if dim == 1 else 2 * dim):
        return None
    cause = "or the toy model's jump can overshoot the next well"
    return OVERSHOOT if dim == 1 else f"must be above {2 * dim} in {dim} dimensions, {cause}"


def refusal_of_full_lattice(lam: float, shape: tuple[int, ...]) -> str | None:
    """Say why the full model cannot take this λ on this lattice, or return None if it can.

    As λ falls a jump is felt by more sites, and by each of them less.
    """
    least = math.prod(shape) / (1e8 if len(shape) == 2 else 1e7)
    if lam >= least:
        return None
    sides = " × ".join(map(str, shape))
    cause = "a jump would be felt too faintly and by too many sites"
    return f"must be at least {least:.9g} on a lattice of {sides}, or {cause}"


def refusal_of_lattice(L: int, dim: int) -> str | None:
    if L**dim <= MAX_L:
        return None
    return f"a lattice has at most 2^26 sites, and L = {L} in {dim} dimensions has {L**dim}"
