"""The captions of the paper's figures, and the sweep that each is drawn from."""

from collections.abc import Mapping, Sequence

from cdwsim.protocols.declarations import SPARSE_BINS, Figure
from cdwsim.protocols.protocol import Protocol
from cdwsim.protocols.threshold import SHOWN_BINS

ILLUSTRATIONS = (
    Figure(
        "cdwsim.figures.illustrations:potential",
        "The potential and the chain",
        "(a) The pinning potential V. (b) Part of a ring of the full model at λ = 2, under a force "
        "F below its threshold. The blue dots are the particles, and the red dashes the springs "
        "between them. Each particle moves along its vertical line, on which ticks mark the cusps "
        "of the potential, shifted by its own phase.",
        1,
    ),
    Figure(
        "cdwsim.figures.illustrations:jump",
        "One jump",
        "(a) The force moves the chain rigidly until one particle, in red, reaches its cusp. "
        "(b) That particle jumps into the next well and pulls the others along, by an amount that "
        "falls by a factor η from site to site. Open circles show where the particles were before. "
        "The ring is one of the full model at λ = 2.",
        2,
    ),
    Figure(
        "cdwsim.figures.illustrations:avalanche_series",
        "From one threshold to the other",
        "The wells of one ring of the toy model, from the negative threshold m⁻ (blue) to the "
        "positive one m⁺ (black). A red line shows them after each avalanche in between. The inset "
        "shows the trapezoid that the largest avalanche adds.",
        3,
    ),
)
_BRACKETS = "The numbers in brackets count the realizations, and error bars are one standard error."
# Each of the paper's figures of data, under the figure of a sweep that is drawn from the same.
_OF_THE_PAPER = {
    "cdwsim.figures.statics:polarization": Figure(
        "cdwsim.figures.paper:figure_4",
        "The polarization from the flat start to threshold",
        "The distribution of the total polarization P, scaled by L^(3/2), for rings of several "
        "sizes L. The line is its limit law at large L, which is that of the maximum of a Gaussian "
        f"process G, over √12. {_BRACKETS} {SPARSE_BINS}",
        4,
    ),
    "cdwsim.figures.threshold:collapse": Figure(
        "cdwsim.figures.paper:figure_5",
        "The mean size from threshold to threshold",
        "The mean cumulative size Σ, over L², against the scaled distance to threshold u = XL, on "
        "the way from the negative threshold to the positive one. Colours are sizes L. The solid "
        "line is the scaling function Φ(u), the black dotted line is its asymptote 1/12, and the "
        "blue dashed line is a power law with the exponent −2. Each size falls away from Φ as X "
        f"nears 1. {_BRACKETS}",
        5,
    ),
    "cdwsim.figures.threshold:distribution": Figure(
        "cdwsim.figures.paper:figure_6",
        "The distribution of the cumulative size",
        "The density of a = u²s, where s = Σ/L² is the scaled cumulative size and u = XL the "
        "scaled distance to threshold. Colours are sizes L, and shapes are values of u. The solid "
        "lines, which nearly coincide where u is large, are the limit law p_u at each u. "
        f"{_BRACKETS} {SHOWN_BINS}",
        6,
    ),
    "cdwsim.figures.flat:collapse": Figure(
        "cdwsim.figures.paper:figure_7",
        "The mean polarization from the flat start",
        "The mean polarization P, over L^(3/2), against the scaled distance to threshold v = X√L, "
        "on the way from the flat state m = 0 to threshold. Colours are sizes L. The dashed line "
        "is a power law with the exponent −3. The solid line is the scaling function Ψ(v), which "
        "holds for large L and small X. Each size leaves it where X = v/√L is no longer small, so "
        "a larger ring follows it further. Small, pale markers have X > 1/16. The inset shows the "
        "same data unscaled, with a dotted line at X = 1/16: far from threshold all sizes have the "
        f"same P, so they cannot also agree when scaled. {_BRACKETS} Every third value of X is "
        "drawn from v = 0.002 on, and the CSV has the others too.",
        7,
    ),
}


def paper_figures(
    sweeps: Mapping[str, Sequence[Protocol]], illustrations: bool = True
) -> dict[str, tuple[Figure, list[str]]]:
    """Return each of the paper's figures and the sweep that it is drawn from, under its name.

    `sweeps` has the points of each sweep, in the config's order. A figure is drawn from the first
    point that has the paper's model and disorder, and is left out if there is none.
    """
    found = {figure.number: (figure, list[str]()) for figure in ILLUSTRATIONS if illustrations}
    for name, points in sweeps.items():
        for k, sweep in enumerate(points):
            for own in sweep.figures if sweep.disorder.is_default else ():
                if figure := _OF_THE_PAPER.get(own.drawer):
                    found.setdefault(figure.number, (figure._replace(point=k), [name]))
    named = ((figure._replace(file=f"figure-{n}"), names) for n, (figure, names) in found.items())
    return dict(sorted((figure.name, (figure, names)) for figure, names in named))
