"""Threshold states of a lattice drawn from their exact law, with no jumps: `method: trees`."""

import math
from typing import Annotated, Literal

from pydantic import model_validator

from cdwsim.protocols.declarations import Costs, Finding
from cdwsim.protocols.keys import Spelled
from cdwsim.protocols.lattice_statics import LatticeStatics
from cdwsim.protocols.protocol import require_uniform_phases

LABEL = "drawn from spanning trees, with no jumps"


class Trees(LatticeStatics):
    method: Annotated[Literal["trees"], Spelled("{}")]

    engine_version = 1
    limits = (
        "trees are drawn from a law that holds only for the statics protocol, "
        "only with dim: 2 or more, and only for uniform phases of width 1"
    )

    _phases_are_uniform = model_validator(mode="after")(require_uniform_phases)

    def costs(self, L: int) -> Costs:
        sites = L**self.dim
        time = sites * (28 + 5 * max(math.log2(sites) - 18, 0)) + 3000
        return super().costs(L)._replace(time=time, kernel=48 * sites)

    def remarks(self) -> list[str]:
        return [*super().remarks(), LABEL]

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(f._replace(meaning=f"{f.meaning} ({LABEL})") for f in super().findings)
