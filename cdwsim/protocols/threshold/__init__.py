"""The toy model on a ring, from the negative threshold m⁻ to the positive one m⁺.

With `method: records` the histories are drawn from their exact law, with no ring.
"""

import math
from typing import Annotated

from pydantic import AfterValidator, Field

from cdwsim.protocols.declarations import EVOLUTIONS, SPARSE_BINS, Costs, Curve, Figure, Finding
from cdwsim.protocols.keys import ANALYSIS, UNSCANNED, Bins
from cdwsim.protocols.protocol import Protocol, from_keys
from cdwsim.protocols.threshold.grid import Grid, U
from cdwsim.samples.names import LONG_NAMES
from cdwsim.samples.parameters import MAX_L

SHOWN_BINS = (
    "Each u is drawn for the largest L, and for every L of at least 25u. The other sizes, and bins "
    "with under 20 counts or with Σ below 50, are only in the CSV."
)
_Rising = Annotated[
    tuple[U, ...],
    Field(min_length=1, max_length=6),
    AfterValidator(lambda u: tuple(sorted(set(u)))),
]
_FIGURES = (
    Figure(
        "cdwsim.figures.threshold:collapse",
        "The mean size from threshold to threshold",
        "E Σ/L² against u = XL. Small rings fall away from the others as X nears 1.",
        5,
        theory="The lines are the scaling function Φ(u), its asymptote 1/12 and the slope −2. "
        "Below: the distance from the exact finite-L law, in standard errors; the points of "
        "one L are correlated.",
        scaled="The lines are Φ(ρu), which for these phases is a heuristic, its asymptote 1/12 "
        "and the slope −2.",
    ),
    Figure(
        "cdwsim.figures.threshold:distribution",
        "The distribution of the size",
        f"The density of a = u²s = X²Σ. {SHOWN_BINS}",
        6,
        theory="The lines are p_u at each u and the limit 2K₀(2√a). Below: the ratio to the "
        "mean of p_u over each bin.",
        scaled="The lines are the densities of uniform phases at ρu, and their limit as u "
        "grows. For these phases they are a heuristic. Below: the ratio to the mean of each "
        "density over the bin.",
    ),
    Figure(
        "cdwsim.figures.threshold:total_size",
        "The distribution of the total size",
        "The density of s = Σ/L² over the whole evolution. " + SPARSE_BINS,
        theory="The line is p₀. The crosses are the avalanches of Dhar's sandpile, run by its "
        "own toppling rule.",
        scaled="The line is p₀, which for these phases is a heuristic. It depends on neither "
        "of their scales.",
    ),
    Figure(
        "cdwsim.figures.threshold:avalanches",
        "The number of avalanches",
        "The mean number of avalanches from threshold to threshold, against L.",
        theory="The line is the exact law, which grows as 2 ln L. Below: the distance from "
        "that law, in standard errors.",
    ),
)


class Threshold(Protocol):
    u: Annotated[Grid, ANALYSIS, UNSCANNED] = Grid()
    histogram_u: Annotated[_Rising, ANALYSIS, UNSCANNED] = (20.0, 50.0, 200.0)
    bins: Bins = 32

    engine_version = 1
    synopsis = EVOLUTIONS["threshold"]
    how_fitted = (
        "The exponents ν and ζ come from a collapse of the mean of Σ, for 0.01 ≤ u ≤ 10, with a "
        "correction in 1/L."
    )
    limits = (
        "records are drawn from a law that holds only for the threshold protocol, "
        "only for the toy model on a ring, and only for uniform phases of width 1"
    )
    n_arrays = 7
    segment = 2**15
    ragged = "step"
    has_universal_laws = True
    unreduced = ("j_L", "j_R")
    variables = {
        "u": "scaled distance to threshold, xL",
        "histogram_u": "u at which a is histogrammed",
        "probe_u": "u at which the checks probe the law of s",
        "probe": "level at which a check probes a distribution, over the mean",
        "n_avalanches": "number of avalanches",
        "s": "scaled size Σ/L²",
        "a": "scaled size u²s = x²Σ",
        "sandpile": "scaled number of topplings in Dhar's sandpile on L − 2 sites",
        "sandpile_L": "sites of the sandpile, plus 2",
        "sandpile_above": "whether the sandpile's scaled size exceeds the probe",
        "phi": "scaling function Φ(u), or for other disorder Φ(ρu)",
        "probe_s": "s at the probes' u",
        "s_above": "whether s exceeds the probe",
        "a_above": "whether a exceeds the probe, at u = √L",
        **{name: LONG_NAMES[name] for name in ("nu", "zeta")},
    }
    compared = (
        Curve(
            "s",
            r"$\mathrm{E}\,\Sigma(0)\,/\,L^2$",
            meaning="the mean of all the jumps, over L²",
            theory="phi",
        ),
        Curve(
            "s",
            r"$\mathrm{E}\,\Sigma\,/\,L^2$",
            "u",
            "$u = XL$",
            meaning="the mean of the jumps so far, over L²",
        ),
    )
    findings = (
        Finding(
            "nu", "exponent ν of the correlation length, ξ ~ x^−ν", "1", "collapse", leads=True
        ),
        Finding("zeta", "exponent ζ of the total size, Σ(0) ~ L^ζ", "2", "collapse", leads=True),
    )

    @property
    def u_grid(self) -> list[float]:
        return self.u.values(max(self.realizations))

    @from_keys
    def figures(self) -> tuple[Figure, ...]:
        if not self.is_drawn:
            return _FIGURES
        return tuple(
            figure._replace(theory="The line is p₀.") if figure.name == "total_size" else figure
            for figure in _FIGURES
        )  # there is no sandpile beside drawn records

    @from_keys
    def max_L(self) -> int:
        return 2**31 if self.is_drawn else MAX_L

    def costs(self, L: int) -> Costs:
        steps = 2 * math.log(L)
        ring = 0 if self.is_drawn else L
        return Costs(time=0.35 * ring + 220 * steps, disk=14 * steps, row=70 * steps, kernel=ring)

    def remarks(self) -> list[str]:
        drawn = ["records drawn from their exact law, with no ring"]
        return drawn if self.is_drawn else super().remarks()

    def refusal_of(self, L: int) -> str | None:
        refusal = super().refusal_of(L)
        return f"{refusal}; method: records goes up to 2^31" if refusal else None
