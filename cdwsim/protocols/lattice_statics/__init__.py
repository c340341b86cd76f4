"""The threshold state of a lattice, reached by its dynamics: `statics` with `dim`.

With `method: trees` the states are drawn from their exact law, with no jumps.
"""

import math

from cdwsim.protocols.declarations import (
    Costs,
    Curve,
    Figure,
    Finding,
    lattice_time,
    noted,
    without,
)
from cdwsim.protocols.keys import Method
from cdwsim.protocols.protocol import Protocol, from_keys
from cdwsim.samples.parameters import NO_FORCES

DRAWN = "drawn from spanning trees, with no jumps"
_DRAWERS = "cdwsim.figures.lattice"
_FIGURES = (
    Figure(
        f"{_DRAWERS}.statics:z_max",
        "The greatest height at threshold",
        "E z⁺_max, which gives the threshold force λ/2 − z⁺_max. Below: the same for the "
        "larger half of the sizes, magnified.",
        theory="It tends to 11/8, and not to the 1.374712 at which a sandpile that is filled "
        "at random stops.",
        theory_in=(2,),
    ),
    Figure(
        f"{_DRAWERS}.statics:spread",
        "The spread of the threshold",
        "N Var z⁺_max against L. The variance falls as L^(−2/ν), so the points are level if ν = "
        "2/d.",
    ),
    Figure(
        f"{_DRAWERS}.statics:heights",
        "The heights of the sandpile",
        "The share of the sites that hold each number of grains h at threshold. The sizes are "
        "set slightly apart along the axis, so that their markers can be seen.",
        theory="The limits are those of a recurrent sandpile. Below: the distance from them.",
        theory_in=(2,),
    ),
    Figure(
        f"{_DRAWERS}.statics:duration",
        "The duration of the last wave",
        "The rounds of the wave that moves every site. Below: the power of L between each size "
        "and the one before.",
        theory="The lines have the power of a spanning tree's depth.",
        theory_in=(2, 3),
    ),
    Figure(
        f"{_DRAWERS}.statics:structure_factor",
        "The structure factor of the threshold state",
        "S(q) of m⁺ along an axis. Below: the power of L in the width of m⁺, between each size "
        "and the one before.",
        theory="The lines are a heuristic: white noise in z⁺ would give N Var z⁺_max/q⁴, and "
        "the power (4 − d)/2.",
    ),
    Figure(
        f"{_DRAWERS}.maps:threshold_map",
        "A threshold state",
        "The wells m⁺ of one lattice.",
    ),
)


class LatticeStatics(Protocol):
    dim: int
    method: Method = "dynamics"

    engine_version = 1
    synopsis = (
        "The threshold state of each lattice is found, with its greatest height, its width, and "
        "the duration of the wave that moves every site."
    )
    how_fitted = (
        "The greatest height is extrapolated to large L with a correction in 1/L², and in two "
        "dimensions also in (ln L)/L². The exponents are powers of L that are fitted to its "
        "variance, to the width of m⁺, and to the duration, which may have a constant added."
    )
    limits = (
        "trees are drawn from a law that holds only for the statics protocol, "
        "only with dim: 2 or more, and only for uniform phases of width 1"
    )
    n_arrays = 8
    segment = 2**16
    refused_keys = {"lam": NO_FORCES}
    headline = "m_variance"
    variables = {
        "h": "grains on a site of the sandpile",
        "k": "number k of waves along an axis, so that q = 2πk/L",
        "heights": "share of the sites, the top one aside, that hold h grains",
        "m_variance": "squared width of m⁺: its variance over the sites",
        "structure_factor": "squared Fourier amplitude of m⁺ at q, over N, averaged over the axes",
        "z_max_variance": "variance of z⁺_max",
        "z_max_power": "powers of z⁺_max − (d − 5/8)",
        "power": "order of the moment",
        "z_dynamic": "fitted exponent of L in the duration",
        "nu": "fitted exponent ν in Var z⁺_max ~ L^(−2/ν)",
        "zeta": "exponent of L in the width of m⁺",
    }
    compared = (
        Curve(
            "z_max",
            r"$\mathrm{E}\,z^+_\mathrm{max}$",
            meaning="the mean of the greatest height at threshold",
        ),
        Curve(
            "m_variance",
            r"$\mathrm{E}\,\mathrm{Var}_i\,m^+_i$",
            meaning="the mean squared width of the threshold state",
        ),
    )

    def costs(self, L: int) -> Costs:
        sites = L**self.dim
        if self.is_drawn:
            time = sites * (28 + 5 * max(math.log2(sites) - 18, 0)) + 3000
            return Costs(time, disk=150, row=400, kernel=48 * sites)
        return Costs(1.3 * lattice_time(L, self.dim), disk=150, row=400, kernel=36 * sites)

    def remarks(self) -> list[str]:
        return [*super().remarks(), DRAWN] if self.is_drawn else super().remarks()

    @from_keys
    def figures(self) -> tuple[Figure, ...]:
        # The map needs the phases again, and a figure runs no user's code.
        return without("threshold_map", _FIGURES) if self.functions() else _FIGURES

    @from_keys
    def findings(self) -> tuple[Finding, ...]:
        limit, z = {2: ("11/8", "5/4"), 3: ("", "1.624"), 4: ("", "")}[self.dim]
        nu, source = {2: "1", 3: "2/3", 4: "1/2"}[self.dim], "renormalisation"
        if self.dim == 2:
            source += ", and Middleton and Fisher's simulations, arXiv:cond-mat/9207027"
        width, guess = f"{(4 - self.dim) / 2:g}", "a heuristic; these sizes do not settle it"
        found = (
            Finding("z_max_limit", "z⁺_max as L → ∞", limit, "z_max", "the exact law"),
            Finding("nu", "exponent ν, from the spread of the threshold", nu, "spread", source),
            Finding("z_dynamic", "exponent of L in the duration", z, "duration", "spanning trees"),
            Finding("zeta", "exponent of L in the width of m⁺", width, "structure_factor", guess),
        )
        return noted(found, DRAWN) if self.is_drawn else found
