"""Every figure: its file name, its caption, and which sweeps it is drawn for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from cdwsim.protocols.protocol import Sweep

MODEL_FOLDER = "_model"  # for figures of no single sweep; no sweep's name starts with _


@dataclass(frozen=True)
class Figure:
    module: str  # in this package; for a sweep's figure, also the module of its protocol
    name: str  # of the function there, and of the file
    title: str
    caption: str
    number: int | None = None  # in the paper
    label: str = ""  # the paper's LaTeX label

    @property
    def drawer(self) -> str:
        return f"cdwsim.figures.{self.module}:{self.name}"


_THEORY = " Theory is drawn only for uniform phases of width 1."
FIGURES = (
    Figure(
        "illustrations",
        "potential",
        "The potential and the chain",
        "(a) The pinning potential. (b) Part of a ring at its threshold state, under a force below "
        "F_th, in the full model. Each particle sees the potential shifted by its own phase; ticks "
        "mark the cusps and dashes the springs.",
        1,
        "fig:par-cdw",
    ),
    Figure(
        "illustrations",
        "jump",
        "One jump",
        "(a) The force moves the chain rigidly until one particle reaches its cusp. (b) It jumps "
        "into the next well and pulls the others along, by an amount that falls by η from site to "
        "site. Open circles show where they were.",
        2,
        "fig:examplejump",
    ),
    Figure(
        "illustrations",
        "avalanche_series",
        "From one threshold to the other",
        "The wells of one ring of the toy model after each avalanche on the way from m⁻ to m⁺. "
        "The inset shows the trapezoid that the largest avalanche adds.",
        3,
        "fig:avalancheseries",
    ),
    Figure(
        "statics",
        "polarization",
        "The polarization from flat to threshold",
        "The density of P/L^(3/2), and the chance of exceeding each value. The limit law is drawn "
        "from the Gaussian process G itself. Its mean √(2π)/(48√12) is a heuristic backed by "
        "numbers; Rice's formula bounds the limit law's tail." + _THEORY,
        4,
        "fig:flatpolardist",
    ),
    Figure(
        "threshold",
        "collapse",
        "The mean size from threshold to threshold",
        "E Σ/L² against u = XL, with the scaling function Φ(u), its asymptote 1/12 and the slope "
        "−2. Small rings fall away from Φ as X nears 1. Below: the distance from the exact "
        "finite-L law, in standard errors; the points of one L are correlated." + _THEORY,
        5,
        "fig:polarscaling",
    ),
    Figure(
        "threshold",
        "distribution",
        "The distribution of the size",
        "The density of a = u²s = X²Σ, for each L of at least 25u (or the largest L), with p_u at "
        "each u and the limit 2K₀(2√a). Below: the ratio to the mean of p_u over each bin. Bins "
        "with few counts, or with Σ below 50, are left out." + _THEORY,
        6,
        "fig:sigmaDist",
    ),
    Figure(
        "flat",
        "collapse",
        "The mean polarization from the flat start",
        "E P/L^(3/2) against v = X√L, with the data extrapolated in L^(−1/2), the scaling function "
        "Ψ(v) and its tail (12X)⁻³ of slope −3. Ψ is a heuristic backed by numbers, not a theorem. "
        "Below: the ratio to Ψ." + _THEORY,
        7,
        "fig:polarscaling_flat2th",
    ),
    Figure(
        "threshold",
        "total_size",
        "The total size, and Dhar's sandpile",
        "The density of s = Σ/L² over the whole evolution, with p₀. For a sweep of real rings, "
        "the avalanches of Dhar's sandpile, run by its own toppling rule, are beside it." + _THEORY,
    ),
    Figure(
        "threshold",
        "avalanches",
        "The number of avalanches",
        "Its mean from threshold to threshold grows as 2 ln L. Below: the distance from the exact "
        "law, in standard errors." + _THEORY,
    ),
    Figure(
        "statics",
        "threshold_force",
        "S and the threshold force",
        "Both tend to a normal law: S with variance L/12, and F_th with mean λ(1 − η)/2 and "
        "variance (λη)²/(12L)." + _THEORY,
    ),
    Figure(
        "statics",
        "strains",
        "The strains at threshold",
        "Their covariance at distance tL, with that of a periodic Brownian motion. Below: the "
        "distance from the exact finite-L form, in standard errors." + _THEORY,
    ),
    Figure(
        "full",
        "polarization",
        "The full model's approach to threshold",
        "The mean polarization against the distance to threshold.",
    ),
    Figure(
        "crossover",
        "crossover",
        "The full model leaves the toy",
        "The total threshold-to-threshold P follows the toy model's L/12 while L is small for its "
        "λ, and then heads for L^(3/2).",
    ),
    Figure(
        "hysteresis",
        "loops",
        "A hysteresis loop and its inner loops",
        "One ring of the toy model, driven between its thresholds and then between ever closer "
        "turning points. Each loop closes where it began: return-point memory. The force axis is "
        "logarithmic in the distance x to the nearer threshold; nothing jumps in between.",
    ),
    Figure(
        "hysteresis",
        "states",
        "The states that hysteresis reaches",
        "The mean number of states that whole avalanches, up or down, reach from m⁻, with the "
        "fitted exponent beside Terzi's 3/2. A triangle is a lower bound: some of its searches "
        "stopped at max_states.",
    ),
)


def figures_for(
    sweeps: Mapping[str, Sweep], illustrations: bool
) -> Iterator[tuple[str, Figure, list[str]]]:
    """Each figure that a config gets: its folder, and the sweeps that it is drawn from."""
    full = [n for n, s in sweeps.items() if (s.model, s.protocol) == ("full", "threshold")]
    for figure in FIGURES:
        if figure.module == "illustrations" and illustrations:
            yield MODEL_FOLDER, figure, []
        if figure.module == "crossover" and full:
            yield MODEL_FOLDER, figure, full
        for name, sweep in sweeps.items():
            if sweep.kind.module == figure.module:
                yield name, figure, [name]
