"""The toy model on a ring, from the flat state m = 0 to m⁺."""

import math

from cdwsim.protocols.declarations import COAGULATION, EVOLUTIONS, Costs, Curve, Figure, Finding
from cdwsim.protocols.protocol import Protocol
from cdwsim.samples.names import LONG_NAMES

_DERIVATION = (
    "On a large ring, the stretches that have moved merge at a rate that is proportional to the "
    "sum of their lengths. That process is the additive coalescent. Its known law gives the "
    "scaling function Ψ, and the law of P(0). The manual has the proof."
)


class Flat(Protocol):
    engine_version = 1
    synopsis = EVOLUTIONS["flat"]
    how_fitted = (
        "The exponents ν and ζ come from a collapse of the mean of P, for 0.01 ≤ v ≤ 1, with "
        "corrections in 1/√L and 1/L. The exponent of x is the slope of ln P at the largest size, "
        "with corrections in x and x², after the bend of a finite ring has been divided out."
    )
    n_arrays = 3
    has_universal_laws = True
    variables = {
        "v": "scaled distance to threshold, x√L",
        "v_common": "scaled distance to threshold, x√L, common to all sizes",
        "psi": "scaling function Ψ(v), or for other disorder √12σ Ψ(ρv/(√12σ))",
        "p_theory": "scaling function with its heuristic next term Ψ₁/√L",
        "x_exponent": "fitted exponent of x in P, at the largest L",
        **{name: LONG_NAMES[name] for name in ("nu", "zeta")},
    }
    compared = (
        Curve(
            "p",
            r"$\mathrm{E}\,P(0)\,/\,L^{3/2}$",
            meaning="the mean polarization at threshold, over L^(3/2)",
            theory="p_theory",
        ),
        Curve(
            "p",
            r"$\mathrm{E}\,P\,/\,L^{3/2}$",
            "v",
            r"$v = X\sqrt{L}$",
            meaning="the mean polarization so far, over L^(3/2)",
        ),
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
        Finding(
            "x_exponent",
            "exponent of x in the polarization, P ~ x^−3",
            "−3",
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
            theory="The black lines are the scaling function Ψ(v), which is proved, and its tail "
            "(12X)⁻³ of slope −3. Each coloured line adds that size's next term Ψ₁(v)/√L, which is "
            "a heuristic, up to X = 1/16. Below: the ratio to Ψ.",
            scaled="The black lines are the limit √12σ Ψ(ρv/(√12σ)), which is proved, and its tail "
            "of slope −3. Each coloured line adds that size's next term Ψ₁/√L, which is a "
            "heuristic, where X is small. Below: the ratio to the limit.",
        ),
    )

    def costs(self, L: int) -> Costs:
        return Costs(time=6 * L + 3000, disk=30 * math.log(L), row=1360, kernel=20 * L)

    def explanation(self) -> list[str]:
        return [_DERIVATION, COAGULATION]
