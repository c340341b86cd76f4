"""A spring's avalanches drawn from their exact law, with no jumps: `method: forests`."""

import math
from typing import Annotated, Literal

from pydantic import model_validator

from cdwsim.protocols.declarations import Costs, Figure, Finding, without
from cdwsim.protocols.keys import Spelled
from cdwsim.protocols.protocol import require_uniform_phases
from cdwsim.protocols.spring import Spring

LABEL = "drawn from spanning forests, with no jumps"


class Forests(Spring):
    method: Annotated[Literal["forests"], Spelled("{}")]

    engine_version = 1
    limits = (
        "forests are drawn from a law that holds only for the spring protocol, "
        "and only for uniform phases of width 1"
    )

    _phases_are_uniform = model_validator(mode="after")(require_uniform_phases)

    @property
    def figures(self) -> tuple[Figure, ...]:
        # A forest has no force, and its times are uniform by construction.
        return without("force", without("correlator", super().figures))

    @property
    def findings(self) -> tuple[Finding, ...]:
        of_scan = (finding for finding in super().findings if finding.across)
        return tuple(f._replace(meaning=f"{f.meaning} ({LABEL})") for f in of_scan)

    def costs(self, L: int) -> Costs:
        sites, reach = L**self.dim, min(math.sqrt(self.K), L / 6)
        steps_a_site = {1: 1 + reach, 2: 1.5 + 0.64 * math.log(reach + 1), 3: 2, 4: 1.3}
        # However small the lattice, the first walk goes on until it stops.
        time = sites * (5 + steps_a_site[self.dim]) + 2 * self.dim * self.K + 500
        return super().costs(L)._replace(time=time, kernel=26 * sites)

    def remarks(self) -> list[str]:
        return [*super().remarks(), LABEL]
