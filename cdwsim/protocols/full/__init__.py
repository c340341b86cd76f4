"""The full long-range model on a ring, from either start: `model: full`."""

import math
from typing import Annotated, Self

from pydantic import model_validator

from cdwsim.inputs.validation import fault
from cdwsim.protocols.declarations import (
    EVOLUTIONS,
    SPREAD_FIGURE,
    SPREAD_VARIABLES,
    Costs,
    Curve,
    Figure,
    Finding,
    spread_finding,
)
from cdwsim.protocols.keys import Spelled
from cdwsim.protocols.protocol import Protocol, from_keys
from cdwsim.samples.parameters import NEEDS_LAM, Lam

_FIGURES = (
    Figure(
        "cdwsim.figures.full:polarization",
        "The full model's approach to threshold",
        "The mean polarization against the distance to threshold, at every third value of X "
        "from 10⁻⁵ on. The CSV has the others too.",
    ),
    Figure(
        "cdwsim.figures.full:collapse",
        "The collapse of the full model",
        "E P/L^(3/2) against v = X√L, at every third value of X, where v is above 10⁻⁴ and the "
        "mean above 10⁻⁷. The CSV has the others too.",
        theory="Sizes that are past the crossover fall onto one curve near threshold.",
    ),
    SPREAD_FIGURE,
    Figure(
        "cdwsim.figures.crossover:crossover",
        "The total polarization of the full model",
        "E P(0)/L from threshold to threshold, against L, for each λ.",
        joint=True,
        theory="It follows the toy model's 1/12 while L is small for its λ, and then heads for "
        "the dashed line, on which P grows as L^(3/2).",
    ),
)
_TOYS_CURVE = Figure(
    "cdwsim.figures.full:toy_curve",
    "The full model on the toy model's curve",
    "The mean polarization against the distance to threshold, each scaled by δF, which is that "
    "size's measured spread of F_th between rings. Every third value of X is drawn where "
    "(F_th − F)/δF is from 0.01 to 30, and the CSV has the others too. The line is the toy model's "
    "scaling function, with nothing fitted. That the full model tends to it is measured, not "
    "proved. Below: the ratio to it.",
)


class Full(Protocol):
    lam: Annotated[Lam, Spelled("lam{}")] = 0  # which is refused

    engine_version = 1
    how_fitted = (
        "The exponent ζ is the power of L in the mean of P(0) between the two largest sizes. The "
        "exponent ν comes from a power of L that is fitted to the standard deviation of F_th."
    )
    n_arrays = 4
    max_L = 2**20
    limits = (
        "the full model has only the threshold and flat protocols. The others are built on exact "
        "results that only the toy model has"
    )
    variables = {
        "zeta": "exponent of L in P(0), between the two largest sizes",
        "v_common": "scaled distance to threshold, x√L, common to all sizes",
        **SPREAD_VARIABLES,
        "P_theory": "toy model's curve for the polarization, at this spread of the threshold force",
        "P_ratio": "mean polarization over the toy model's curve",
    }
    compared = (
        Curve(
            "P",
            r"$\mathrm{E}\,P(0)$",
            meaning="the mean polarization at threshold",
            theory="P_theory",
        ),
        Curve("P", r"$\mathrm{E}\,P$", "x", "$X$", meaning="the mean polarization so far"),
    )

    @model_validator(mode="after")
    def _has_lam(self) -> Self:
        if not self.lam:
            raise fault("lam", NEEDS_LAM)
        return self

    def costs(self, L: int) -> Costs:
        waves = L**0.5 * (3.5 + 10 / (1 + self.lam) ** 0.6)
        stalls = L / min(1 + self.lam, 100) ** 4  # at weak pinning
        descents = 1.2 + 1.5 / (1 + self.lam) if self.protocol == "threshold" else 1
        time = L * (50 + waves + stalls) * descents + 2000
        return Costs(time, disk=20 * math.log(L), row=1368, kernel=100 * L)

    def remarks(self) -> list[str]:
        return [f"λ = {self.lam:g}", *super().remarks()]

    @property
    def follows_the_toy(self) -> bool:
        """Tell whether its data are set against the toy model's scaling function."""
        return self.protocol == "flat" and self.disorder.is_default

    @from_keys
    def synopsis(self) -> str:
        return EVOLUTIONS[self.protocol]

    @from_keys
    def findings(self) -> tuple[Finding, ...]:
        crossover = f"the crossover is over by L ≈ {self.code.past_crossover(self):.4g}"
        meaning = f"exponent ζ of P(0) ~ L^ζ between the two largest sizes; {crossover}"
        figure, source = "polarization", "the paper, for the toy model"
        if self.protocol == "threshold":
            figure, source = "crossover", "simulations that the paper cites"
        return Finding("zeta", meaning, "3/2", figure, source), spread_finding(1)

    @from_keys
    def figures(self) -> tuple[Figure, ...]:
        from_threshold = self.protocol == "threshold"
        figures = tuple(figure for figure in _FIGURES if from_threshold or not figure.joint)
        return (*figures, _TOYS_CURVE) if self.follows_the_toy else figures
