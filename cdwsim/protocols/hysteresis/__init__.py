"""The states of the toy model's ring that avalanches up and down reach from m⁻."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cdwsim.inputs.validation import fault
from cdwsim.inputs.values import Whole
from cdwsim.protocols.declarations import Costs, Curve, Figure, Finding, without
from cdwsim.protocols.keys import Spelled, ToyLam
from cdwsim.protocols.protocol import Protocol, from_keys
from cdwsim.samples.parameters import DEFAULT_LAM, MAX_STATES, MIN_HYSTERESIS_LAM, OVERSHOOT

_DERIVATION = [
    "The paper cites Terzi's simulations for a number of states that grows as L^(3/2), and asks "
    "for a derivation. The one below corrects that value: the exponent is (√17 − 1)/2 = 1.5616. "
    "Small rings do suggest 3/2, since the exponent from L = 16 to 32 is 1.47.",
    "Take two states that differ by the jumps of one avalanche, and call them and all the states "
    "between them a loop. The last state on the way up closes a smaller loop with the lower end, "
    "and the last on the way down closes one with the upper end. By return-point memory, the loop "
    "is the union of those two. They are cut out by the sites of the lowest and of the highest "
    "height inside the avalanche, and whatever they share is again a loop.",
    "With uniform phases those two sites are uniform too, and the heights within each smaller loop "
    "are again in random order. So let T(n) be the mean number of states in a loop with n sites, "
    "summed over the n sites at which its avalanche can start. Averaging over the two cuts gives "
    "T(1) = 2 and n T(n) = n + 4 (sum of T(j)) − 2 (sum of (n − 1 − j) T(j))/(n − 1), with both "
    "sums over j < n. The whole ring is one loop, whose every shape has the chance 2/(L(L − 1)).",
    "The recursion is solved by ratios of Gamma functions Γ. The mean number of states is 1/L plus "
    "½(1 ± 7/√17) Γ(L − 2 + ρ)/(Γ(ρ) L!) for each of ρ = (5 ± √17)/2, which tends to "
    "0.1064 L^1.5616.",
]
_FIGURES = (
    Figure(
        "cdwsim.figures.hysteresis:states",
        "The states that hysteresis reaches",
        "The mean number of states that whole avalanches, up or down, reach from m⁻.",
        theory="The solid line is the exact law, whose exponent 1.5616 corrects the 3/2 of the "
        "dashed line. Below: the distance from the exact law, in standard errors.",
    ),
    Figure(
        "cdwsim.figures.hysteresis:loops",
        "A hysteresis loop and its inner loops",
        "One ring of the toy model, driven between its thresholds and then between ever "
        "closer turning points. Each loop closes where it began: return-point memory. The "
        "force axis is logarithmic in the distance x to the nearer threshold, which is the "
        "lower one above and the upper one below. Nothing jumps in between.",
    ),
)


def _mean_states(L: int) -> float:
    """Estimate the mean. `theory.mean_states` is exact, but planning does without SciPy."""
    return 1 + 0.107 * L**1.5616


class Hysteresis(Protocol):
    lam: ToyLam = None
    max_states: Annotated[Whole, Field(ge=1, le=10**12), Spelled("cap{}", always=True)] = MAX_STATES

    engine_version = 1
    synopsis = (
        "For each ring, all the states that rising and falling forces can reach from the negative "
        "threshold are counted."
    )
    how_fitted = (
        "The exponent is a power of L that is fitted to the mean number of states, with a "
        "correction in 1/L."
    )
    n_arrays = 3
    max_L = 2**20
    segment = 2**16
    headline = "n_states"
    compared = (
        Curve(
            "n_states",
            "mean number of states",
            meaning="the mean number of reachable states",
            theory="n_states_exact",
        ),
    )
    claims_need_uniform = False
    variables = {
        "n_states": "number of states reachable from m⁻ (a lower bound where capped)",
        "capped": "whether the search for states stopped at max_states",
        "growth": "fitted exponent of L in the number of states",
        "memory_trials": "number of closed force loops in which the state changed",
        "memory_failures": "number of closed force loops that did not return to their state",
        "n_capped": "number of searches that stopped at max_states",
    }
    findings = (
        Finding(
            "growth",
            "exponent of L in the number of reachable states",
            "(√17 − 1)/2 = 1.5616",
            "states",
            source="cdwsim's exact law, which corrects the 3/2 that the paper cites",
        ),
    )

    @model_validator(mode="after")
    def _no_jump_overshoots(self) -> Self:
        if self.pinning <= MIN_HYSTERESIS_LAM:
            raise fault("lam", OVERSHOOT)
        return self

    @property
    def pinning(self) -> float:
        return self.lam or DEFAULT_LAM

    def implied(self) -> dict[str, float]:
        return {"lam": self.pinning}

    def costs(self, L: int) -> Costs:
        states = min(_mean_states(L), self.max_states)
        if self.functions():  # a user's phases may tie, and then each state has to be visited
            return Costs(states * (100 + 0.18 * L) + 2000, 3, 9, kernel=100 * L + 200 * states)
        return Costs(7 * states + 5 * L * L.bit_length() + 100, disk=3, row=9, kernel=250 * L)

    def explanation(self) -> list[str]:
        return _DERIVATION if self.disorder.is_default else []

    def warnings(self) -> list[str]:
        # The counts scatter widely: a large sweep has some large rings with 100 times the mean.
        capped = [L for L in self.realizations if min(L, 100) * _mean_states(L) > self.max_states]
        if not capped:
            return []
        mean = f"a ring of L = {capped[-1]} has about {_mean_states(capped[-1]):,.0f} states"
        stop = f"from L = {capped[0]} on, searches may stop at max_states = {self.max_states}"
        return [f"{stop} ({mean}). Raise max_states"]

    @from_keys
    def figures(self) -> tuple[Figure, ...]:
        # The loops need the phases again, and a figure runs no user's code.
        return without("loops", _FIGURES) if self.functions() else _FIGURES
