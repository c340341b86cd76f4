"""The sizes and areas of the toy model's avalanches from the flat start, in any dimension."""

from cdwsim.protocols.declarations import SPARSE_BINS, Costs, Curve, Figure, Finding, lattice_time
from cdwsim.protocols.keys import Method
from cdwsim.protocols.protocol import Protocol

_VARIABLES = {
    "{}_bin": "least {} in a bin, which ends just below twice that",
    "{}_counts": "number of avalanches in a bin of {}",
    "{}_sums": "sum of a power of the {} over the avalanches",
    "{}_density": "probability density of an avalanche's {}",
    "{}_moment": "mean power of an avalanche's {}",
    "{}_dimension": "D in the largest {} ~ L^D, in the first window",
    "{}_tau": "τ in the density ~ {}^−τ, in the first window",
    "{}_slope": "τ from the slope of the density of the {}, in the first window at the largest L",
}


class Avalanches(Protocol):
    dim: int = 1
    method: Method = "dynamics"

    engine_version = 1
    synopsis = (
        "Each sample is driven from the flat start to threshold, and its avalanches are counted by "
        "their size, their area and their distance to threshold."
    )
    how_fitted = (
        "The exponents τ and D come from how the avalanches nearest to threshold change with L, "
        "and a second τ from the slope of their density at the largest size."
    )
    n_arrays = 12
    segment = 2**12
    variables = {
        "window": "window of x: v = x√N is at most 1 in the first, and 4 times more in each next",
        "x_low": "distance to threshold above which the window begins",
        "x_high": "distance to threshold at which the window ends",
        "power": "order of the moment",
        "n_avalanches": "number of avalanches in the window",
        **{k.format(n): text.format(n) for k, text in _VARIABLES.items() for n in ("size", "area")},
    }
    compared = (
        Curve(
            "n_avalanches",
            r"avalanches with $x\sqrt{N} \leq 1$",
            meaning="the mean number of avalanches near threshold",
        ),
    )
    findings = tuple(
        Finding(f"{name}_{exponent}", meaning.format(name), "", "collapse")
        for name in ("size", "area")
        for exponent, meaning in (
            ("tau", "τ in the density ~ {}^−τ, from how the avalanches grow with L"),
            ("slope", "τ of the {} again, from the density's own slope at the largest L"),
            ("dimension", "D in the largest {} ~ L^D"),
        )
    )
    figures = (
        Figure(
            "cdwsim.figures.avalanches:distributions",
            "The avalanches in windows of x",
            "The densities of the size (jumps) and the area (sites that jump) of an avalanche, at "
            "the largest L. " + SPARSE_BINS,
        ),
        Figure(
            "cdwsim.figures.avalanches:collapse",
            "The collapse of the avalanches",
            "The densities of the size and of the area in the window nearest to threshold, "
            "x√N ≤ 1. " + SPARSE_BINS,
        ),
    )

    def costs(self, L: int) -> Costs:
        on_a_ring = L * (14 + 6 * max(L.bit_length() - 16, 0)) + 2000
        time = on_a_ring if self.dim == 1 else 1.15 * lattice_time(L, self.dim)
        return Costs(time + 1000, disk=600, row=3000, kernel=36 * L**self.dim)
