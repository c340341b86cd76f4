"""The toy model sliding above its threshold, in any dimension."""

from typing import Annotated

from pydantic import Field

from cdwsim.inputs.values import Real
from cdwsim.protocols.declarations import Costs, Curve, Figure, Finding, lattice_time
from cdwsim.protocols.keys import RISING_LIST, Method, Spelled
from cdwsim.protocols.protocol import Protocol, from_keys
from cdwsim.samples.names import SLIDING_NAMES
from cdwsim.samples.parameters import MAX_ROUNDS, NO_FORCES, Rounds

_Forces = Annotated[tuple[Annotated[Real, Field(ge=0)], ...], *RISING_LIST]
_FIGURES = (
    Figure(
        "cdwsim.figures.sliding:staircase",
        "The velocity against the force",
        "The mean velocity against the force f in excess of threshold. Any steps, such as those at "
        "½ and at 1, belong to the automaton, and not to a real wave.",
    ),
    Figure(
        "cdwsim.figures.sliding:collapse",
        "The velocity near threshold",
        "The mean velocity times L^z against fL², for f up to ¼, with the dynamic exponent z of a "
        "spanning tree.",
    ),
)


class Sliding(Protocol):
    dim: int = 1
    method: Method = "dynamics"
    f: _Forces | None = None
    max_rounds: Annotated[Rounds, Spelled("rounds{}")] = MAX_ROUNDS

    engine_version = 1
    synopsis = (
        "Each sample is held at forces above its threshold until its motion repeats, which gives "
        "its velocity exactly."
    )
    how_fitted = (
        "The exponent β is the power of f in the mean velocity at the largest size, with a "
        "correction in 1/(fL²)."
    )
    n_arrays = 8
    refused_keys = {"lam": NO_FORCES}
    unreduced = ("cycle_jumps",)
    borrowed = ()
    claims_need_uniform = False
    variables = {
        **SLIDING_NAMES,
        "n_missing_cycles": "number of realizations whose cycle was not found",
        "beta": "fitted exponent β in velocity ~ f^β",
        "beta_local": "power of f in the velocity, between this force and the one before",
    }
    figures = _FIGURES
    compared = (Curve("velocity", "mean velocity", "f", "$f$", meaning="the mean velocity"),)

    @from_keys
    def findings(self) -> tuple[Finding, ...]:
        if self.dim == 1:  # a ring reaches ½ within a few grains of threshold
            return ()
        beta = {2: "5/8", 3: "0.812", 4: "1"}[self.dim]
        return (Finding("beta", "exponent β in velocity ~ f^β", beta, "collapse", "half of z"),)

    def forces(self, L: int) -> list[float]:
        """Return `f`, or a ladder that doubles from below 1/N to ¼, and then climbs to 2d."""
        if self.f:
            return list(self.f)
        doubling = [2.0**-k for k in range((L**self.dim).bit_length() + 1, 1, -1)]
        return doubling + [k / 8 for k in range(3, 16 * self.dim + 1)]

    def _rounds(self, L: int, f: float) -> float:
        """Estimate the rounds to find a cycle, which are few on the staircase's wide steps."""
        near_threshold = {
            1: 12 * L / (1 + 2 * f * L),
            2: 0.33 * L**2 + 22 * L,
            3: 12 * L**1.624,
            4: 18 * L**2,
        }[self.dim]
        on_a_step = 0.06 if self.dim == 2 else 0.25
        share = 1 if f <= 1 / 4 else on_a_step if 8 * f % 1 == 0 else 0.6
        return float(min(150 + share * near_threshold, self.max_rounds))

    def costs(self, L: int) -> Costs:
        sites, n = L**self.dim, len(self.forces(L))
        rounds = sum(self._rounds(L, f) for f in self.forces(L))
        to_threshold = 15 * L + 10**5 if self.dim == 1 else lattice_time(L, self.dim)
        time = to_threshold + n * sites + rounds * (5 + 0.0028 * self.dim * sites) + 4000
        return Costs(time, disk=12 * n, row=50 * n, kernel=45 * sites)
