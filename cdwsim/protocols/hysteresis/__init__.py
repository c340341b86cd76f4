"""The states of the toy model's ring that avalanches up and down reach from m⁻."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cdwsim.inputs.validation import fault
from cdwsim.inputs.values import Whole
from cdwsim.protocols.declarations import Costs, Curve, Figure, Finding
from cdwsim.protocols.protocol import ANALYSIS, Protocol, Spelled
from cdwsim.samples.parameters import DEFAULT_LAM, MAX_STATES, MIN_HYSTERESIS_LAM, OVERSHOOT, Lam


def _mean_states(L: int) -> float:
    return 0.15 * L**1.5


class Hysteresis(Protocol):
    protocol: Literal["hysteresis"]
    lam: Annotated[Lam | None, ANALYSIS] = None
    max_states: Annotated[Whole, Field(ge=1, le=10**8), Spelled("cap{}", always=True)] = MAX_STATES

    engine_version = 1
    max_L = 2**20
    segment = 2**16
    headline = "n_states"
    compared = (Curve("n_states", "mean number of states"),)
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
            "3/2",
            "states",
            source="Terzi's thesis",
            needs="3 sizes of L ≥ 32 with 64 or more realizations, none stopped by `max_states`",
        ),
    )
    figures = (
        Figure(
            "cdwsim.figures.hysteresis:loops",
            "A hysteresis loop and its inner loops",
            "One ring of the toy model, driven between its thresholds and then between ever "
            "closer turning points. Each loop closes where it began: return-point memory. The "
            "force axis is logarithmic in the distance x to the nearer threshold; nothing jumps "
            "in between.",
        ),
        Figure(
            "cdwsim.figures.hysteresis:states",
            "The states that hysteresis reaches",
            "The mean number of states that whole avalanches, up or down, reach from m⁻, with the "
            "fitted exponent beside Terzi's 3/2. A filled marker is a lower bound: some of its "
            "searches stopped at max_states.",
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

    def costs(self, L: int) -> Costs:
        states = min(_mean_states(L), self.max_states)
        return Costs(states * (100 + 0.18 * L) + 2000, disk=3, row=9, kernel=100 * L + 200 * states)

    def warnings(self) -> list[str]:
        # The counts scatter widely: a large sweep has some rings with ten times the mean.
        capped = [L for L in self.realizations if 10 * _mean_states(L) > self.max_states]
        if not capped:
            return super().warnings()
        mean = f"a ring of L = {capped[-1]} has about {_mean_states(capped[-1]):,.0f} states"
        stop = f"from L = {capped[0]} on, searches may stop at max_states = {self.max_states}"
        return [*super().warnings(), f"{stop} ({mean}). Raise max_states"]

    def draws(self, figure: Figure) -> bool:
        return not (figure.name == "loops" and self.functions())  # a figure runs no user's code
