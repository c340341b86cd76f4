"""A lattice of either model, from either start to threshold: `flat` and `threshold` with `dim`."""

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
    lattice_jumps,
    lattice_time,
    spread_finding,
    without,
)
from cdwsim.protocols.keys import Method, Spelled
from cdwsim.protocols.protocol import Protocol, from_keys
from cdwsim.samples.parameters import (
    NEEDS_LAM,
    NO_FORCES,
    RINGS_ONLY,
    Lam,
    eta,
    refusal_of_full_lattice,
)

_PREDICTED = "renormalisation; these sizes do not settle it"
_FIGURES = (
    Figure(
        "cdwsim.figures.lattice.evolutions:collapse",
        "The mean polarization of a lattice",
        "E P/L^((4−d)/2) against v = X√N, at every fourth value of X from v = 0.005 on, where "
        "the mean is over twice its error. The CSV has the others too.",
        theory="The curves would coincide if the predicted exponents held with no corrections.",
    ),
    Figure(
        "cdwsim.figures.lattice.evolutions:drift",
        "How the exponents drift with L",
        "ζ in P(0) ~ L^ζ and ν in ξ ~ x^−ν, each from a size and the one before it. Two sizes "
        "cannot test a power of L, but they can test the collapse that gives ν.",
        theory="The lines are the values (4 − d)/2 and 2/d that renormalisation predicts.",
    ),
    Figure(
        "cdwsim.figures.lattice.maps:avalanche_maps",
        "Avalanches on the way to threshold",
        "The jumps of each site in the largest avalanches of one lattice, in the order in which "
        "they happen.",
    ),
    Figure(
        "cdwsim.figures.lattice.evolutions:starts",
        "The total polarization of a lattice",
        "The total polarization over L^((4−d)/2), for each start and model that the config has. "
        "Curves that run in parallel scale alike.",
        joint=True,
    ),
)


def _full_time(L: int, dim: int, lam: float) -> float:
    """Estimate, in D, the full model's time from flat to threshold.

    A jump adds to the `near` sites, and a wave sums over the `far` ones that feel any of it.
    """
    sites, ball = L**dim, {2: 1, 3: 0.66, 4: 0.4}[dim]
    side = 1 + 72 / -math.log(min(max(eta(lam), 1e-16), 0.999))
    far = min(ball * side**dim, sites)
    near = min(ball * (side * {2: 0.43, 3: 0.56, 4: 0.65}[dim]) ** dim, sites)
    jumps = max(lattice_jumps(L, dim) * (lam / (lam + 2 * dim)) ** 0.7, 0.6)
    of_jump = 35 + near / 7 * min(1 + near / 10_000, 5)  # a wide stencil outgrows the cache
    return float(sites * (130 + 0.6 * side + jumps * of_jump + 0.03 * far) + 25_000)


class LatticeEvolution(Protocol):
    dim: int
    method: Method = "dynamics"
    lam: Annotated[Lam | None, Spelled("lam{}")] = None  # which only the full model has

    engine_version = 1
    limits = RINGS_ONLY
    variables = {
        "x": "distance to threshold, max z − z⁺_max",
        "v": "scaled distance to threshold, x√N",
        "P": "polarization Σ/N",
        "p": "scaled polarization P/L^((4−d)/2)",
        "nu": "fitted exponent ν in ξ ~ x^(−ν)",
        "zeta": "fitted exponent of L in P(0)",
        **SPREAD_VARIABLES,
    }
    compared = (
        Curve(
            "p",
            r"$\mathrm{E}\,P(0)\,/\,L^{(4-d)/2}$",
            meaning="the scaled mean polarization at threshold",
        ),
        Curve(
            "p",
            r"$\mathrm{E}\,P\,/\,L^{(4-d)/2}$",
            "v",
            r"$v = X\sqrt{N}$",
            meaning="the scaled mean polarization so far",
        ),
    )

    @model_validator(mode="after")
    def _lam_goes_with_the_model(self) -> Self:
        if (self.lam is None) == (self.model == "full"):
            raise fault("lam", NEEDS_LAM if self.lam is None else NO_FORCES)
        return self

    def refusal_of(self, L: int) -> str | None:
        refusal = super().refusal_of(L)
        if refusal or not self.lam or self.model == "toy":
            return refusal
        too_weak = refusal_of_full_lattice(self.lam, (L,) * self.dim)
        return f"lam {too_weak}" if too_weak else None

    def costs(self, L: int) -> Costs:
        sites, descents = L**self.dim, 2.3 if self.protocol == "threshold" else 1
        if self.lam:
            time = _full_time(L, self.dim, self.lam)
            return Costs(descents * time, disk=250, row=1368, kernel=90 * sites)
        return Costs(descents * lattice_time(L, self.dim), disk=250, row=1360, kernel=32 * sites)

    def remarks(self) -> list[str]:
        return [f"λ = {self.lam:g}", *super().remarks()] if self.lam else super().remarks()

    @from_keys
    def n_arrays(self) -> int:
        return 4 if self.lam else 3

    @from_keys
    def figures(self) -> tuple[Figure, ...]:
        figures = (*_FIGURES, SPREAD_FIGURE) if self.lam else _FIGURES
        # The maps need the phases again, and a figure runs no user's code.
        has_maps = self.protocol == "flat" and not self.functions()
        return figures if has_maps else without("avalanche_maps", figures)

    @from_keys
    def synopsis(self) -> str:
        return EVOLUTIONS[self.protocol]

    @from_keys
    def how_fitted(self) -> str:
        collapse = (
            "The exponents ν and ζ come from a collapse of the mean of P, with no corrections."
        )
        spread = " A second ν comes from the power of L in the standard deviation of F_th."
        return collapse + spread * bool(self.lam)

    @from_keys
    def findings(self) -> tuple[Finding, ...]:
        nu, zeta = {2: ("1", "1"), 3: ("2/3", "1/2"), 4: ("1/2", "0")}[self.dim]
        found = (
            Finding("nu", "exponent ν in ξ ~ x^−ν", nu, "drift", _PREDICTED),
            Finding("zeta", "exponent ζ in P(0) ~ L^ζ", zeta, "drift", _PREDICTED),
        )
        return (spread_finding(self.dim), *found) if self.lam else found
