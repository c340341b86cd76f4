"""The active regions of a toy ring from the flat start: its longest stretches with m > 0."""

import math
from typing import TYPE_CHECKING

from cdwsim.protocols.declarations import COAGULATION, Costs, Curve, Figure, Finding, without
from cdwsim.protocols.protocol import Protocol, from_keys

if TYPE_CHECKING:
    from xarray import Dataset

_LIMIT = "is proved for the straight pieces of a hull, and measured for the active regions"
_FIGURES = (
    Figure(
        "cdwsim.figures.regions:collapse",
        "The correlation length",
        "E ξ/L against v = X√L, from v = 0.01 on and up to X = 1. ξ is the length of the active "
        "region through a site, averaged over all sites. The CSV has the other points too.",
        theory=f"The line is the limit of large L, whose slope −2 is −ν. It {_LIMIT}. "
        "Below: the ratio to it up to X = 1/16, which exceeds 1 by about 10X.",
        scaled="The line is the limit of large L, with v in units of √12σ/ρ. Its slope −2 is −ν. "
        f"It {_LIMIT}. Below: the ratio to it, up to X = 1/16.",
    ),
    Figure(
        "cdwsim.figures.regions:lengths",
        "The lengths of the active regions",
        "The number of regions of length ℓ, over L, at the largest L and at several X. Bins double "
        "in width, and those with under 20 counts are only in the CSV.",
        theory=f"The lines are the additive coalescent's law, averaged over each bin. It {_LIMIT}. "
        "It is a law of long regions, and overcounts those of under some 30 sites.",
        scaled="The lines are the additive coalescent's law, with X in units of √12σ/ρ, averaged "
        f"over each bin. It {_LIMIT}.",
    ),
    Figure(
        "cdwsim.figures.regions:merging",
        "The active regions of one ring",
        "Each site has the colour of its region's length, and is white if it has not moved. As X "
        "falls, from top to bottom, the regions grow and merge.",
    ),
)


class Regions(Protocol):
    engine_version = 1
    synopsis = (
        "Each ring is driven from the flat start to threshold, and the stretches of it that have "
        "moved are measured on the way."
    )
    how_fitted = (
        "The exponent ν comes from a collapse of the mean of ξ/L, for 1/8 ≤ v ≤ 3/2, with "
        "corrections in 1/√L and 1/L."
    )
    n_arrays = 6
    segment = 2**12
    headline = "xi"
    has_universal_laws = True
    variables = {
        "v": "scaled distance to threshold, x√L",
        "v_common": "scaled distance to threshold, x√L, common to all sizes",
        "length": "least length of the regions in a bin, which ends before twice that",
        "share": "length of a region, over L",
        "xi": "correlation length ξ, which is the sum of ℓ²/L over the active regions",
        "xi_scaled": "scaled correlation length ξ/L",
        "n_regions": "number of active regions",
        "n_of_length": "number of active regions in the bin of lengths",
        "n_longer": "number of active regions of at least this length",
        "nu": "fitted exponent ν in ξ ~ x^(−ν)",
    }
    compared = (
        Curve("xi", r"$\mathrm{E}\,\xi$", "x", "$X$", meaning="the mean correlation length"),
        Curve(
            "n_regions",
            "mean number of active regions",
            "x",
            "$X$",
            meaning="the mean number of active regions",
        ),
    )
    findings = (Finding("nu", "exponent ν, from the collapse of ξ/L itself", "2", "collapse"),)

    def costs(self, L: int) -> Costs:
        octaves = math.log2(L)
        row = 44 * (16 + 4 * octaves)
        return Costs(time=8 * L + 8000, disk=3 * octaves**2, row=row, kernel=21 * L)

    def explanation(self) -> list[str]:
        return [COAGULATION]

    def why_empty(self, dataset: "Dataset") -> str:
        return "" if dataset.xi_mean.any() else "No ring of this sweep has an avalanche."

    @from_keys
    def figures(self) -> tuple[Figure, ...]:
        # That picture needs the phases again, and a figure runs no user's code.
        return without("merging", _FIGURES) if self.functions() else _FIGURES
