"""The toy model pulled by a spring, over one period of its steady state, in any dimension.

With `method: forests` the avalanches are drawn from their exact law, with no jumps.
"""

import math

from cdwsim.protocols.declarations import SPARSE_BINS, Costs, Curve, Figure, Finding, noted, without
from cdwsim.protocols.keys import Method
from cdwsim.protocols.protocol import Protocol, from_keys
from cdwsim.samples.names import PULLED_NAMES
from cdwsim.samples.parameters import NO_FORCES, Stiffness

DRAWN = "drawn from spanning forests, with no jumps"
_DRAWERS = "cdwsim.figures.spring"
_FIGURES = (
    Figure(
        f"{_DRAWERS}:sizes",
        "The sizes of the avalanches",
        "The number of avalanches of each size in a period, per site. " + SPARSE_BINS,
        theory="The lines are the exact law of the ring.",
        theory_in=(1,),
    ),
    Figure(
        f"{_DRAWERS}:collapse",
        "The collapse of the avalanches' sizes",
        "The share of the sites that jump in avalanches of each size, per unit of its logarithm, "
        "against size/K^(d/2), for each K = 1/κ at the largest L. " + SPARSE_BINS,
        across="stiffness",
    ),
    Figure(
        f"{_DRAWERS}:exponents",
        "How the exponents drift with the stiffness",
        "τ of the sizes, the dynamic exponent z, and D in the size ~ K^(D/2). Each point is from a "
        "K = 1/κ and the one before it, at the largest L.",
        across="stiffness",
        theory="The dashed lines are the predictions.",
    ),
    Figure(
        f"{_DRAWERS}:force",
        "The pinning force against the stiffness",
        "The mean room, which is λ/2 less the pinning force, against K = 1/κ at the largest L.",
        across="stiffness",
        theory="It tends to 11/8. Below: K times the distance from that.",
        theory_in=(2,),
    ),
    Figure(
        f"{_DRAWERS}:period",
        "The avalanches of one period",
        "The position w of the spring's end at which each site of one sample jumps.",
    ),
    Figure(
        f"{_DRAWERS}:correlator",
        "The correlator of the pinning force",
        "C(w) = N Cov(F(w), F(0)) less its value at w = 0, over κ²s̄, where s̄ is the mean size of "
        "the avalanche that a site belongs to.",
        theory="The line is the exact parabola, with its cusp at each whole w. Below: the distance "
        "from it, in standard errors; the points of one L are correlated.",
    ),
)
PREDICTED = {1: ("-1", "1"), 2: ("1", "5/4"), 3: ("4/3", "1.624"), 4: ("3/2", "2")}  # τ and z


class Spring(Protocol):
    dim: int = 1
    method: Method = "dynamics"
    stiffness: Stiffness

    engine_version = 1
    synopsis = (
        "Each particle is tied by a spring to a point that moves slowly, and the avalanches of one "
        "period of the steady state are measured."
    )
    how_fitted = (
        "The exponents come from the powers of K = 1/κ in the mean size, the mean duration and the "
        "number of small avalanches, with a correction in 1/√K. Half the change that a correction "
        "in 1/K would make is added to each error in quadrature."
    )
    limits = (
        "forests are drawn from a law that holds only for the spring protocol, "
        "and only for uniform phases of width 1"
    )
    n_arrays = 11
    refused_keys = {"lam": NO_FORCES}
    headline = "mean_size"
    borrowed = ()
    variables = {
        "K": "one over the stiffness",
        "w": "distance between two positions of the spring's end",
        "w_bin": "start of a part of the period",
        "power": "order of the moment",
        "room": PULLED_NAMES["room"],
        "room_power": "powers of the room, less d − 5/8",
        "n_avalanches": "number of avalanches in a period",
        "n_avalanches_power": "powers of the number of avalanches, less its exact mean",
        "n_avalanches_variance": "variance of the number of avalanches in a period",
        "n_small": "number of avalanches of fewer than 4 sites",
        "mean_size": "size of the avalanche that a site belongs to: the squared sizes' sum, over N",
        "mean_duration": "duration of the avalanche that a site belongs to",
        "jumps": "number of sites that jump in this part of the period",
        **{
            f"{n}_bin": f"least {n} in a bin, which ends just below twice that"
            for n in ("size", "duration")
        },
        **{f"{n}_counts": f"number of avalanches in a bin of {n}" for n in ("size", "duration")},
        "correlator": "correlator C(w) = N Cov(F(w), F(0)) of the pinning force",
        "correlator_drop": "C(0) − C(w)",
        "parabola_miss": "C(0) − C(w), less ½ κ² s̄ w(1 − w)",
        "tau": "τ in the density ~ size^−τ, from how the avalanches change with K",
        "z_dynamic": "z in the duration ~ K^(z/2)",
        "size_dimension": "D in the size ~ K^(D/2)",
    }
    compared = (
        Curve(
            "mean_size",
            r"$\bar{s}$",
            meaning="the mean size of the avalanche that a site belongs to",
        ),
        Curve(
            "n_avalanches",
            "avalanches in a period",
            meaning="the mean number of avalanches in a period",
            theory="n_avalanches_exact",
        ),
    )

    @property
    def K(self) -> int:
        return round(1 / self.stiffness)

    @from_keys
    def figures(self) -> tuple[Figure, ...]:
        if self.is_drawn:  # a forest has no force, and its times are uniform by construction
            return without("force", without("correlator", _FIGURES))
        # The map needs the phases again, and a figure runs no user's code.
        return without("period", _FIGURES) if self.functions() else _FIGURES

    @from_keys
    def findings(self) -> tuple[Finding, ...]:
        (tau, z), scaling = PREDICTED[self.dim], "scaling"
        fits = (
            ("tau", "exponent τ of the avalanches' sizes", tau, scaling),
            ("z_dynamic", "dynamic exponent z", z, "spanning trees"),
            ("size_dimension", "D in the size ~ K^(D/2)", str(self.dim), scaling),
        )
        of_scan = tuple(Finding(*fit[:3], "exponents", fit[3], across="stiffness") for fit in fits)
        if self.is_drawn:
            return noted(of_scan, DRAWN)
        return Finding("room_mean", "λ/2 less the mean pinning force", "", "force"), *of_scan

    def _costs_of_forest(self, L: int) -> Costs:
        sites, reach = L**self.dim, min(math.sqrt(self.K), L / 6)
        steps_a_site = {1: 1 + reach, 2: 1.5 + 0.64 * math.log(reach + 1), 3: 2, 4: 1.3}
        # However small the lattice, the first walk goes on until it stops.
        time = sites * (5 + steps_a_site[self.dim]) + 2 * self.dim * self.K + 500
        return Costs(time, disk=150, row=1500, kernel=26 * sites)

    def costs(self, L: int) -> Costs:
        if self.is_drawn:
            return self._costs_of_forest(L)
        sites, side = L**self.dim, min(2.5 * math.sqrt(self.K), L)
        jumps = {1: 0.08 * side**1.5, 2: 0.11 * side, 3: 0.7 * side**0.5, 4: 4}[self.dim]  # a site
        doublings = max(math.log2(sites) - 18, 0)  # beyond what the cache holds
        strides = (0.2 + 0.65 * self.dim) * math.log2(self.K)  # the search for the steady state
        time = sites * (15 + 2 * self.dim + strides + jumps) * (1 + 0.1 * doublings) + 350
        return Costs(time, disk=150, row=1500, kernel=45 * sites)

    def remarks(self) -> list[str]:
        remarks = [*super().remarks(), f"stiffness 1/{self.K}"]
        return [*remarks, DRAWN] if self.is_drawn else remarks
