"""The toy model's threshold state on a ring, from the closed form alone."""

from functools import partial
from typing import Annotated, Literal

from cdwsim.protocols.declarations import UNIFORM_ONLY, Costs, Curve, Figure, Finding
from cdwsim.protocols.protocol import ANALYSIS, Bins, Protocol
from cdwsim.samples.parameters import DEFAULT_LAM, Lam, eta


class Statics(Protocol):
    protocol: Literal["statics"]
    lam: Annotated[Lam | None, ANALYSIS] = None
    bins: Bins = 32

    engine_version = 1
    segment = 2**16
    variables = {
        "t": "distance between two strains, over L",
        "strain_site": "site at which the strain is kept",
        "height_site": "site at which the height is kept",
        "power": "order of the moment",
        "S": "sum of the integers nearest to Δα",
        "n_defects": "number of sites with Δm⁺ + n ≠ 0",
        "strain": "strain m⁺_{i+1} − m⁺_i",
        "S_scaled": "S√(12/L)",
        "F_scaled": "(F_th − λ(1 − η)/2) √(12L)/(λη)",
        "S_power": "powers of S√(12/L)",
        "F_power": "powers of (F_th − λ(1 − η)/2) √(12L)/(λη)",
        "p_power": "powers of the scaled polarization P/L^(3/2) from the flat start",
        "omega_below": "whether ω at site 0 is below this quantile of the uniform law",
        "quantile": "quantile of the uniform law",
        "asymmetry": "change in a moment of z⁺ when two sites trade places, times 12",
        "moment": "which moment of z⁺: 0 for z², 1 for the product with z_0",
        "strain_covariance": "covariance of the strains times √(12/L)",
    }
    compared = (
        Curve("F_th", r"$\mathrm{E}\,F_\mathrm{th}$"),
        Curve("p_power", r"$\mathrm{E}\,P(0)\,/\,L^{3/2}$"),
    )
    figures = (
        Figure(
            "cdwsim.figures.statics:polarization",
            "The polarization from flat to threshold",
            "The density of P/L^(3/2), and the chance of exceeding each value. The limit law is "
            "drawn from the Gaussian process G itself. Its mean √(2π)/(48√12) is a heuristic "
            "backed by numbers; Rice's formula bounds the limit law's tail." + UNIFORM_ONLY,
            4,
        ),
        Figure(
            "cdwsim.figures.statics:threshold_force",
            "S and the threshold force",
            "Both tend to a normal law: S with variance L/12, and F_th with mean λ(1 − η)/2 and "
            "variance (λη)²/(12L)." + UNIFORM_ONLY,
        ),
        Figure(
            "cdwsim.figures.statics:strains",
            "The strains at threshold",
            "Their covariance at distance tL, with that of a periodic Brownian motion. Below: the "
            "distance from the exact finite-L form, in standard errors." + UNIFORM_ONLY,
        ),
    )

    @property
    def pinning(self) -> float:
        return self.lam or DEFAULT_LAM

    def found(self) -> tuple[Finding, ...]:
        result = partial(Finding, needs="2 or more realizations at the largest size")
        force = f"λ(1 − η)/2 = {self.pinning * (1 - eta(self.pinning)) / 2:.7g}, + O(1/L)"
        return (
            result("F_th_mean", "mean threshold force", force, "threshold_force"),
            result(
                "F_power_mean",
                "mean square of F_th − λ(1 − η)/2, over (λη)²/(12L)",
                "1 + O(1/L)",
                "threshold_force",
                at={"power": 2},
            ),
            result(
                "S_power_mean", "variance of S, over L/12", "1", "threshold_force", at={"power": 2}
            ),
            result(
                "strain_covariance_mean",
                "variance of a strain, over L/12",
                "1/12 = 0.08333, + O(1/L)",
                "strains",
                at={"t": 0},
            ),
            result(
                "p_power_mean",
                "mean of P(0)/L^(3/2) from flat",
                "√(2π)/(48√12) = 0.015075, + O(1/L)",
                "polarization",
                source="a heuristic of cdwsim's",
                at={"power": 1},
            ),
        )

    def costs(self, L: int) -> Costs:
        return Costs(time=1.1 * L + 1200, disk=48, row=172, kernel=24 * L)
