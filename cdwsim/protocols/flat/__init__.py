"""The toy model on a ring, from the flat state m = 0 to m⁺."""

import math
from typing import Literal

from cdwsim.protocols.declarations import Costs, Curve, Figure, Finding
from cdwsim.protocols.protocol import Protocol
from cdwsim.samples.names import LONG_NAMES


class Flat(Protocol):
    protocol: Literal["flat"]

    engine_version = 1
    n_arrays = 3
    variables = {
        "v": "scaled distance to threshold, x√L",
        "v_common": "scaled distance to threshold, x√L, common to all sizes",
        "psi": "scaling function Ψ(v), a heuristic backed by numbers",
        **{name: LONG_NAMES[name] for name in ("nu", "zeta")},
    }
    compared = (
        Curve("p", r"$\mathrm{E}\,P(0)\,/\,L^{3/2}$"),
        Curve("p", r"$\mathrm{E}\,P\,/\,L^{3/2}$", "v", r"$v = X\sqrt{L}$"),
    )
    findings = (
        Finding(
            "nu", "exponent ν of the correlation length, ξ ~ x^−ν", "2", "collapse", leads=True
        ),
        Finding(
            "zeta",
            "exponent ζ of the total polarization, P(0) ~ L^ζ",
            "3/2",
            "collapse",
            leads=True,
        ),
    )
    figures = (
        Figure(
            "cdwsim.figures.flat:collapse",
            "The mean polarization from the flat start",
            "E P/L^(3/2) against v = X√L, at every third value of X from v = 0.002 on. The CSV "
            "has the others too.",
            7,
            theory="The lines are the scaling function Ψ(v) and its tail (12X)⁻³ of slope −3. Ψ is "
            "a heuristic backed by numbers, not a theorem. Below: the ratio to Ψ.",
        ),
    )

    def costs(self, L: int) -> Costs:
        return Costs(time=6 * L + 3000, disk=30 * math.log(L), row=1360, kernel=20 * L)
