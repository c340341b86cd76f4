"""The toy model's steady velocity at a temperature, above, at and below its threshold."""

import math
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from cdwsim.inputs.validation import fault
from cdwsim.inputs.values import Real, Whole
from cdwsim.protocols.declarations import Costs, Curve, Figure, Finding, lattice_time
from cdwsim.protocols.keys import RISING_LIST, Method, Spelled
from cdwsim.protocols.protocol import Protocol, from_keys
from cdwsim.samples.parameters import (
    DEFAULT_LAM,
    Duration,
    Lam,
    Temperature,
    barrier_at,
    offset_per_height,
    refusal_of_toy_lam,
    thermal_blur,
)

if TYPE_CHECKING:
    from xarray import Dataset

LEAST_WELLS = 10  # that a sample must advance, on average, while its velocity is measured
AUDITS = 32  # waits for a single jump, after each run
_NEEDLESSLY_MANY = 10**7  # jumps of each site in one run
_DRAWERS = "cdwsim.figures.thermal"
_FIGURES = (
    Figure(
        f"{_DRAWERS}:velocity",
        "The velocity against the force",
        "The mean steady velocity against the force f in excess of each sample's own threshold.",
    ),
    Figure(
        f"{_DRAWERS}:rounding",
        "The rounding of the depinning transition",
        "The mean steady velocity against the force f in excess of threshold, for each temperature "
        "at the largest L.",
        across="T",
    ),
    Figure(
        f"{_DRAWERS}:arrhenius",
        "Creep below threshold",
        "The mean steady velocity against 1/T, for each force below threshold at the largest L.",
        across="T",
    ),
    Figure(
        f"{_DRAWERS}:exponent",
        "The velocity at threshold, and its exponent",
        "The mean steady velocity at f = 0 against T. Below: its local exponent ψ, from each two "
        "neighbouring temperatures.",
        across="T",
    ),
    Figure(
        f"{_DRAWERS}:collapse",
        "The collapse of the rounded curves",
        "The mean steady velocity over T^ψ, against f over the thermal blur, at the largest L. The "
        "blur is the gap whose barrier is T, and grows as √T.",
        across="T",
    ),
)
HALF_BETA = {1: 0.0, 2: 5 / 16, 3: 0.406, 4: 0.5}  # a ring's velocity jumps at threshold


class Thermal(Protocol):
    dim: int = 1
    method: Method = "dynamics"
    lam: Annotated[Lam, Spelled("lam{}", always=True)] = DEFAULT_LAM
    T: Temperature
    time: Duration
    max_jumps: Annotated[Whole, Field(ge=4 * LEAST_WELLS, le=10**10)] | None = None
    f: Annotated[tuple[Real, ...], *RISING_LIST] = (-0.2, -0.1, -0.05, 0.0, 0.05, 0.1, 0.2)

    engine_version = 1
    synopsis = (
        "Each sample is held at a temperature under forces near its threshold, and its velocity is "
        "measured over the second half of the run."
    )
    how_fitted = (
        "The exponent ψ is the power of T in the mean velocity at threshold, at the largest size, "
        "with no corrections."
    )
    n_arrays = 12
    headline = "velocity"
    unreduced = ("steady",)
    borrowed = ("F_th",)
    claims_need_uniform = False
    variables = {
        "f": "force in excess of threshold",
        "velocity": "net jumps of a site in unit time, over the second half of the run",
        "velocity_low": "velocity of the site that advanced least",
        "velocity_high": "velocity of the site that advanced most",
        "drift": "velocity, less that over the second quarter of the run",
        "advance": "net jumps of a site over the second half of the run",
        "activity": "jumps of a site either way in unit time, over the second half of the run",
        "steady": "whether the run was long enough to give a steady velocity",
        "audit_jumps": "jumps made in the audit of the clock",
        "audit_expected": "jumps that the exact rates lead one to expect in the audit",
        "inverse_T": "one over the temperature",
        "psi": "fitted exponent ψ in velocity ~ T^ψ at threshold",
        "psi_local": "power of T in the velocity at threshold, between this T and the one before",
    }
    compared = (Curve("velocity", "mean velocity", "f", "$f$", meaning="the mean velocity"),)

    @model_validator(mode="after")
    def _no_jump_overshoots(self) -> Self:
        if refusal := refusal_of_toy_lam(self.lam, self.dim):
            raise fault("lam", refusal)
        return self

    @from_keys
    def figures(self) -> tuple[Figure, ...]:
        has_forces_for = {
            "rounding": len(self.f) > 1,
            "collapse": len(self.f) > 1,
            "arrhenius": self.f[0] < 0,
            "exponent": 0 in self.f,
        }
        return tuple(figure for figure in _FIGURES if has_forces_for.get(figure.name, True))

    @from_keys
    def findings(self) -> tuple[Finding, ...]:
        if self.dim == 1 or 0 not in self.f:
            return ()
        meaning, guess = "exponent ψ in velocity ~ T^ψ at threshold", f"{HALF_BETA[self.dim]:g}"
        return (Finding("psi", meaning, guess, "exponent", "the guess ψ = β/2", across="T"),)

    def remarks(self) -> list[str]:
        return [*super().remarks(), f"λ = {self.lam:g}", f"T = {self.T:g}"]

    def why_empty(self, dataset: "Dataset") -> str:
        return "" if dataset.steady.any() else "No run was long enough to give a steady velocity."

    def _activity_forward(self, L: int, f: float) -> float:
        """Estimate a site's jumps up in unit time. Far below threshold, each barrier frees all."""
        beyond = max(f, 0) + 0.7 * thermal_blur(self.T, self.lam, self.dim) + 2 / L**2
        sliding = {
            1: 0.25 + 0.3 * beyond**0.5,
            2: 0.45 * beyond**0.6,
            3: 0.3 * beyond**0.7,
            4: 0.22 * beyond**0.8,
        }[self.dim]
        if f > 0 or not self.T:
            return min(sliding, 0.8) if f > 0 else 0
        return min(sliding, 0.8, math.exp(-barrier_at(-f, self.lam, self.dim) / self.T))

    def activity(self, L: int, f: float) -> float:
        """Estimate a site's jumps either way in unit time, for uniform phases."""
        z_max = 0.5 if self.dim == 1 else self.dim - 5 / 8  # roughly, in a large sample
        between_thresholds = 1 / offset_per_height(self.lam, self.dim) - 2 * z_max
        return self._activity_forward(L, f) + self._activity_forward(L, -between_thresholds - f)

    def warnings(self) -> list[str]:
        """The estimate of the jumps is rough, so a close call gets no warning."""
        L, found = max(self.realizations), []
        jumps = {f: self.activity(L, f) * self.time for f in self.f}
        short = ", ".join(f"{f:g}" for f in self.f if jumps[f] < LEAST_WELLS)
        if short and self.T:
            cure = "Raise it, and set `max_jumps` to keep the faster points cheap"
            found.append(f"`time` is probably too short to give a velocity at f = {short}. {cure}")
        if (most := max(jumps.values())) > _NEEDLESSLY_MANY and not self.max_jumps:
            cure = "Set `max_jumps` to shorten the runs that move fast"
            found.append(f"in this `time` a site may jump {most:.0e} times. {cure}")
        return found

    def _time_of_run(self, L: int, f: float) -> float:
        """Estimate it in D for each site. Rare jumps cost more, as their bounds must be tight."""
        activity = self.activity(L, f)
        jumps = min(self.time * activity, self.max_jumps or math.inf)
        rarity = 1 if f >= 0 or activity > 0.05 else 2 if activity > 0.005 else 6
        return 250 + jumps * rarity * (10 + 6 * self.dim)

    def costs(self, L: int) -> Costs:
        sites, n = L**self.dim, len(self.f)
        doublings = max(math.log2(sites) - 16, 0)  # beyond what the cache holds
        running = sites * sum(self._time_of_run(L, f) for f in self.f) * (1 + 0.5 * doublings)
        to_threshold = 15 * L if self.dim == 1 else lattice_time(L, self.dim)
        return Costs(to_threshold + running + 10**5 * (1 + n), 50 * n, 70 * n, kernel=64 * sites)
