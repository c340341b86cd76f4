"""A protocol from outside the package: the highest phases of a ring."""

from typing import Literal

from cdwsim.inputs.values import Whole
from cdwsim.protocols.declarations import Costs, Figure
from cdwsim.protocols.protocol import Protocol


class Extremes(Protocol):
    protocol: Literal["extremes"]
    rank: Whole = 1

    engine_version = 1
    variables = {"top": "the phase of that rank, from above"}
    figures = (Figure("extremes.figures:top", "The highest phases", "They approach ½."),)

    def costs(self, L):
        return Costs(time=20 * L, disk=8, row=8, kernel=8 * L)
