"""The toy model's threshold state on a ring, from the closed form alone."""

import math

from cdwsim.protocols.declarations import SPARSE_BINS, Costs, Curve, Figure, Finding
from cdwsim.protocols.keys import Bins, ToyLam
from cdwsim.protocols.protocol import Protocol, from_keys
from cdwsim.protocols.universality import Scaling, scaling_of
from cdwsim.samples.parameters import DEFAULT_LAM, eta


def _limits(scaling: Scaling) -> list[str]:
    """Return what other disorder gives for the findings that follow the threshold force."""
    sigma = scaling.amplitude / math.sqrt(12)
    limits = {
        "12σ²/ρ²": scaling.spread**2,
        "12σ²": 12 * sigma**2,
        "σ²": sigma**2,
        "σ√(2π)/48": sigma * math.sqrt(2 * math.pi) / 48,
    }
    return [f"{formula} = {value:.5g}" for formula, value in limits.items()]


class Statics(Protocol):
    lam: ToyLam = None
    bins: Bins = 32

    engine_version = 1
    synopsis = (
        "The threshold state of each ring is found, with its threshold force, its strains, and its "
        "polarization from the flat start."
    )
    how_fitted = (
        "The mean of P(0)/L^(3/2) is extrapolated to large L with corrections in 1/L and L^(−3/2)."
    )
    n_arrays = 9
    segment = 2**16
    has_universal_laws = True
    variables = {
        "t": "distance between two strains, over L",
        "strain_site": "site at which the strain is kept",
        "height_site": "site at which the height is kept",
        "power": "order of the moment",
        "S": "sum of the integers nearest to Δα",
        "n_defects": "number of sites at which Δm⁺ does not cancel the integer nearest to Δα",
        "strain": "strain m⁺_{i+1} − m⁺_i",
        "S_scaled": "S√(12/L)",
        "F_scaled": "(F_th − λ(1 − η)/2) √(12L)/(λη)",
        "S_power": "powers of S√(12/L)",
        "F_power": "powers of (F_th − λ(1 − η)/2) √(12L)/(λη)",
        "p_power": "powers of the scaled polarization P/L^(3/2) from the flat start",
        "p_extrapolated": "mean of P/L^(3/2) from the flat start, extrapolated to L → ∞",
        "p_limit_count": "histogram that the limit law of P/L^(3/2) gives to 2¹⁸ rings on average",
        "omega_below": "whether ω at site 0 is below this quantile of the uniform law",
        "quantile": "quantile of the uniform law",
        "asymmetry": "change in a moment of z⁺ when two sites trade places, times 12",
        "moment": "which moment of z⁺: 0 for z², 1 for the product with z_0",
        "strain_covariance": "covariance of the strains times √(12/L)",
    }
    compared = (
        Curve(
            "F_th",
            r"$\mathrm{E}\,F_\mathrm{th}$",
            meaning="the mean threshold force",
            theory="F_th_theory",
        ),
        Curve(
            "p_power",
            r"$\mathrm{E}\,P(0)\,/\,L^{3/2}$",
            meaning="the mean polarization at threshold, over L^(3/2)",
            theory="p_power_limit_mean",
        ),
    )
    figures = (
        Figure(
            "cdwsim.figures.statics:polarization",
            "The polarization from flat to threshold",
            "The density of p = P/L^(3/2), and the chance of exceeding each value. " + SPARSE_BINS,
            4,
            theory="The solid lines are the limit law, which is that of max G/√12, with the mean "
            "√(2π)/(48√12). Rice's formula bounds its tail. All of that is proved.",
            scaled="The solid lines are the limit law, which is that of σ max G, with the mean "
            "σ√(2π)/48. Rice's formula bounds its tail. All of that is proved.",
        ),
        Figure(
            "cdwsim.figures.statics:threshold_force",
            "S and the threshold force",
            "The densities of S and of F_th, scaled as the axes say. " + SPARSE_BINS,
            theory="Both tend to a normal law: S with variance L/12, and F_th with mean λ(1 − η)/2 "
            "and variance (λη)²/(12L).",
            scaled="Both are proved to tend to a normal law: S with variance σ²L, and F_th with "
            "mean λ(1 − η)/2 and variance (λησ/ρ)²/L.",
        ),
        Figure(
            "cdwsim.figures.statics:strains",
            "The strains at threshold",
            "The covariance of two strains that are tL sites apart.",
            theory="The line is that of a periodic Brownian motion. Below: the distance from the "
            "exact finite-L form, in standard errors.",
            scaled="The line is the proved limit: 12σ² times that of a periodic Brownian motion.",
        ),
    )

    @property
    def pinning(self) -> float:
        return self.lam or DEFAULT_LAM

    def implied(self) -> dict[str, float]:
        return {"lam": self.pinning}

    @from_keys
    def findings(self) -> tuple[Finding, ...]:
        exact = self.code.exact_means(max(self.realizations), self.pinning)

        def at_largest_L(name: str, meaning: str, limit: str, figure: str, **at: int) -> Finding:
            source = f"exact at this L; the paper has the limit {limit}"
            needs = "2 or more realizations at the largest size"
            return Finding(f"{name}_mean", meaning, f"{exact[name]:.8g}", figure, source, at, needs)

        force = f"λ(1 − η)/2 = {self.pinning * (1 - eta(self.pinning)) / 2:.7g}"
        spread = "mean square of F_th − λ(1 − η)/2, over (λη)²/(12L)"
        found = (
            at_largest_L("F_th", "mean threshold force", force, "threshold_force"),
            at_largest_L("F_power", spread, "1", "threshold_force", power=2),
            at_largest_L("S_power", "variance of S, over L/12", "1", "threshold_force", power=2),
            at_largest_L(
                "strain_covariance", "variance of a strain, over L/12", "1/12", "strains", t=0
            ),
            Finding(
                "p_extrapolated",
                "mean of P(0)/L^(3/2) from flat, as L → ∞",
                "√(2π)/(48√12) = 0.015075",
                "polarization",
                "proved",
            ),
        )
        if self.disorder.is_default or not (scaling := scaling_of(self)):
            return found
        source = "the proved limit of large L"
        return tuple(
            finding._replace(expected=limit, source=source, is_scaled=True)
            for finding, limit in zip(found, (force, *_limits(scaling)), strict=True)
        )

    def costs(self, L: int) -> Costs:
        return Costs(time=1.1 * L + 1200, disk=48, row=172, kernel=24 * L)
