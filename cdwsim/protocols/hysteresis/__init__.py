"""The states of the toy model's ring that avalanches up and down reach from m⁻."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cdwsim.inputs.validation import fault
from cdwsim.inputs.values import Whole
from cdwsim.protocols.protocol import ANALYSIS, Costs, Figure, Finding, Protocol, Spelled
from cdwsim.samples.parameters import DEFAULT_LAM, MAX_STATES, MIN_HYSTERESIS_LAM, OVERSHOOT, Lam


class Hysteresis(Protocol):
    protocol: Literal["hysteresis"]
    lam: Annotated[Lam | None, ANALYSIS] = None
    max_states: Annotated[Whole, Field(ge=1, le=10**8), Spelled("cap{}", always=True)] = MAX_STATES

    version = 1
    max_L = 2**20
    segment = 2**16
    claims_need_uniform = False
    variables = {
        "n_states": "number of states reachable from m⁻ (a lower bound where capped)",
        "capped": "whether the search for states stopped at max_states",
        "growth": "fitted exponent of L in the number of states",
        "memory_trials": "number of closed force loops in which the state changed",
        "memory_failures": "number of closed force loops that did not return to their state",
        "n_capped": "number of searches that stopped at max_states",
    }
    findings = (Finding("growth", "exponent of L in the number of states", "3/2", "states"),)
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
            "fitted exponent beside Terzi's 3/2. A triangle is a lower bound: some of its searches "
            "stopped at max_states.",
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
        return Costs(time=L**1.5 * (15 + 0.027 * L) + 2000, disk=3, row=9, kernel=100 * L)
