"""The toy model on a lattice, from either start to threshold: `flat` and `threshold` with `dim`."""

from typing import Literal

from cdwsim.protocols.declarations import Costs, Curve, Figure, Finding, lattice_time, without
from cdwsim.protocols.protocol import Protocol
from cdwsim.samples.parameters import NO_FORCES, RINGS_ONLY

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
        "The total polarization over L^((4−d)/2), for each start that the config has. Curves "
        "that run in parallel scale alike.",
        joint=True,
    ),
)


class LatticeEvolution(Protocol):
    protocol: Literal["threshold", "flat"]
    dim: Literal[2, 3, 4]
    method: Literal["dynamics"] = "dynamics"

    engine_version = 1
    n_arrays = 3
    limits = RINGS_ONLY
    refused_keys = {"lam": NO_FORCES}
    variables = {
        "x": "distance to threshold, max z − z⁺_max",
        "v": "scaled distance to threshold, x√N",
        "P": "polarization Σ/N",
        "p": "scaled polarization P/L^((4−d)/2)",
        "nu": "fitted exponent ν in ξ ~ x^(−ν)",
        "zeta": "fitted exponent of L in P(0)",
    }
    compared = (
        Curve("p", r"$\mathrm{E}\,P(0)\,/\,L^{(4-d)/2}$"),
        Curve("p", r"$\mathrm{E}\,P\,/\,L^{(4-d)/2}$", "v", r"$v = X\sqrt{N}$"),
    )

    def costs(self, L: int) -> Costs:
        time = lattice_time(L, self.dim) * (2.3 if self.protocol == "threshold" else 1)
        return Costs(time, disk=250, row=1360, kernel=32 * L**self.dim)

    @property
    def figures(self) -> tuple[Figure, ...]:
        # The maps need the phases again, and a figure runs no user's code.
        has_maps = self.protocol == "flat" and not self.functions()
        return _FIGURES if has_maps else without("avalanche_maps", _FIGURES)

    @property
    def findings(self) -> tuple[Finding, ...]:
        nu, zeta = {2: ("1", "1"), 3: ("2/3", "1/2"), 4: ("1/2", "0")}[self.dim]
        return (
            Finding("nu", "exponent ν in ξ ~ x^−ν", nu, "drift", _PREDICTED),
            Finding("zeta", "exponent ζ in P(0) ~ L^ζ", zeta, "drift", _PREDICTED),
        )
