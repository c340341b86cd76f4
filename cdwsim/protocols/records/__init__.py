"""Histories from m⁻ to m⁺ drawn from their exact law, with no ring: `method: records`."""

import math
from typing import Annotated, Literal

from pydantic import model_validator

from cdwsim.protocols.declarations import Costs
from cdwsim.protocols.keys import Spelled
from cdwsim.protocols.protocol import require_uniform_phases
from cdwsim.protocols.threshold import Threshold


class Records(Threshold):
    method: Annotated[Literal["records"], Spelled("{}")]

    engine_version = 1
    max_L = 2**31
    limits = (
        "records are drawn from a law that holds only for the threshold protocol, "
        "only for the toy model on a ring, and only for uniform phases of width 1"
    )

    figures = tuple(
        figure._replace(theory="The line is p₀.") if figure.name == "total_size" else figure
        for figure in Threshold.figures
    )  # there is no sandpile beside drawn records

    _phases_are_uniform = model_validator(mode="after")(require_uniform_phases)

    def costs(self, L: int) -> Costs:
        return super().costs(L)._replace(time=440 * math.log(L), kernel=0)

    def remarks(self) -> list[str]:
        return ["records drawn from their exact law, with no ring"]
