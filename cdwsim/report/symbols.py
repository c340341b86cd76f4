"""The symbols that a report or an export explains: those that it uses, with their meanings."""

import re
from typing import NamedTuple


class Symbol(NamedTuple):
    shown: str
    meaning: str
    pattern: str = ""  # by which it is found in a text, if not as a letter on its own

    def is_in(self, text: str) -> bool:
        alone = rf"(?<![A-Za-z_'.]){re.escape(self.shown)}(?![A-Za-z_'⁺⁻₀]|\. )"
        return bool(re.search(self.pattern or alone, text))


SYMBOLS = (
    Symbol("L", "The number of particles along one axis. They are joined by springs.", "L"),
    Symbol("d", "The number of dimensions. A ring has one."),
    Symbol("N", "The number of sites of a lattice, L^d."),
    Symbol("E", "The mean over realizations. A realization is one draw of the random phases."),
    Symbol("α", "A particle's phase, which shifts its periodic potential.", "α"),
    Symbol("m", "The number of the well that a particle lies in.", r"\bm(_i)?\b(?![⁺⁻^])"),
    Symbol("m⁺", "The last state that stays pinned under a rising force.", r"m(⁺|\^\+)"),
    Symbol("m⁻", "The last state that stays pinned under a falling force.", r"m(⁻|\^-)"),
    Symbol(
        "k⁻", "The site of the greatest height in m⁻, where the first avalanche from it starts."
    ),
    Symbol("Δ", "The discrete Laplacian: the sum of each neighbour's excess over a site.", "Δ"),
    Symbol("i", "The number of a site.", r"site i\b|_i\b"),
    Symbol("y", "The position of a particle, in periods.", r"V\(y\)|y_i"),
    Symbol("V", "The pinning potential.", r"V\(y\)"),
    Symbol("λ", "The pinning strength. The toy model is the full one at strong pinning.", "λ"),
    Symbol("η", "2/(2 + λ + √(λ² + 4λ)), by which a jump's pull falls from site to site.", "η"),
    Symbol("F", "The driving force."),
    Symbol("F_th", "The threshold force, above which the particles slide.", "F_th"),
    Symbol("δF", "The standard deviation of F_th between realizations.", "δ ?F"),
    Symbol(
        "z",
        "A particle's height, which says how near it is to a jump. Only where it is called the "
        "dynamic exponent is it the power of an avalanche's reach in its duration.",
        r"\bz(?![a-z_])",
    ),
    Symbol("z⁺", "The heights in m⁺.", r"z⁺(?!_max)"),
    Symbol("z⁺_max", "The greatest height in m⁺.", r"z(⁺|\^\+)_max"),
    Symbol(
        "X or x",
        "The distance to threshold: how far the greatest height has yet to fall.",
        r"\b[Xx](?![a-z])",
    ),
    Symbol("u", "The scaled distance XL."),
    Symbol("v", "The scaled distance: X times the square root of the number of sites."),
    Symbol("Σ", "The number of jumps made up to a distance x. Σ(0) is the total.", "Σ"),
    Symbol("P", "The polarization: Σ over the number of sites. P(0) is the total.", r"\bP\b"),
    Symbol("s", "The scaled size Σ/L².", r"(?<![A-Za-z_'.])(?<!mean )s(?![A-Za-z_'⁺⁻₀\u0304]|\. )"),
    Symbol("a", "The scaled size u²s.", r"a = u|a > c|√\(?a"),
    Symbol("p", "The scaled polarization P/L^(3/2).", r"\bp = P"),
    Symbol("p_u", "The density of s in the limit of large L; p₀ is that at u = 0.", "p_u|p₀|p_0"),
    Symbol("K₀", "A modified Bessel function.", "K₀|K_0"),
    Symbol("c", "A fixed level, at which a check tests a distribution.", r"[<>] c"),
    Symbol("Φ", "The limit of E s at large L, as a function of u.", "Φ"),
    Symbol("Ψ", "The limit of E P/L^(3/2) from the flat start, as a function of v.", "Ψ"),
    Symbol("Ψ₁", "The next term: E P is near L^(3/2) Ψ + L Ψ₁.", "Ψ₁|Ψ_1"),
    Symbol("σ", "The spread that a site adds to a long sum of ω. Uniform phases have 1/√12.", "σ"),
    Symbol("ρ", "The density of ω at ½. Uniform phases have 1.", "ρ"),
    Symbol("ℓ", "The length of an active region: a longest stretch of sites that have moved.", "ℓ"),
    Symbol("G", "The Gaussian process that the scaled m⁺ tends to."),
    Symbol("ξ", "The correlation length, over which the particles move together.", "ξ"),
    Symbol("ν", "The exponent in ξ ~ x^−ν.", "ν"),
    Symbol("ζ", "The exponent of L in the total that stands beside it. It is no roughness.", "ζ"),
    Symbol("γ", "Euler's constant, 0.5772.", "γ"),
    Symbol("S", "The sum of the integers nearest to the Laplacian of α.", r"\bS\b(?!\(q)|\bS²"),
    Symbol("ω", "What is left of the Laplacian of α at a site, beyond the nearest integer.", "ω"),
    Symbol("strain", "The difference of m⁺ between two neighbours.", "strain"),
    Symbol("t", "The distance between two strains, over L.", r"\btL?\b(?<!'t)"),
    Symbol("h", "The number of grains on a site, when the heights are read as a sandpile."),
    Symbol("q", "A wave number."),
    Symbol("S(q)", "The structure factor: the mean squared Fourier amplitude of m⁺.", r"S\(q\)"),
    Symbol("τ", "The exponent with which the density of avalanches falls.", "τ"),
    Symbol("D", "The exponent of their reach in the size, or the area, of the largest avalanches."),
    Symbol("κ", "The stiffness of the spring that pulls each particle.", "κ"),
    Symbol("K", "One over κ. An avalanche reaches about √K sites.", r"\bK\b(?![₀_])"),
    Symbol("w", "The position of the spring's far end. A period is one unit of it."),
    Symbol("C", "The correlator of the pinning force.", r"\bC\([w0]\)"),
    Symbol("s̄", "The mean size of the avalanche that a site belongs to.", "s̄|mean s\\b"),
    Symbol("f", "The force in excess of threshold, in units of height.", r"\bf(L|\b(?!\())"),
    Symbol("β", "The exponent of f in the velocity.", "β"),
    Symbol(
        "χ²",
        "The sum of a fit's squared misses, in errors. A good fit has about 1 for each "
        "degree of freedom.",
        "χ²",
    ),
)


def symbols_in(text: str) -> list[Symbol]:
    """Return the symbols that the text uses, and those that their meanings use in turn."""
    found: list[Symbol] = []
    while (more := [symbol for symbol in SYMBOLS if symbol.is_in(text)]) != found:
        found = more
        text += " \n ".join(["", *(symbol.meaning for symbol in found)])
    return found
