"""The small records in which a protocol declares its figures, results and costs."""

import math
import re
from collections.abc import Mapping
from fractions import Fraction
from types import MappingProxyType
from typing import NamedTuple

NOMINAL_D = 2.6e-9  # seconds for NumPy to draw one number, where the costs were measured
SPARSE_BINS = "Bins with under 20 counts are only in the CSV."  # ends many a caption
COAGULATION = (
    "The picture of active regions that merge is due to M. İşeri, D. C. Kaspar and M. Mungan, "
    "“Depinning as a coagulation process”, arXiv:1601.05502, who describe their sizes by a "
    "Smoluchowski equation. We have read only its abstract. Some of the formulas here may be in it "
    "too, and we claim priority for none."
)
EVOLUTIONS = {  # the synopsis of each way to threshold, under its protocol
    "threshold": "Each sample is driven from its negative threshold to its positive one, avalanche "
    "by avalanche, and its jumps are counted against the distance to threshold.",
    "flat": "Each sample starts with all its particles in the same well and is driven to "
    "threshold, and its jumps are counted against the distance to threshold.",
}
PARTIAL = "partial"  # the attribute of a preview's dataset that says how much of its sweep it has
READS = "imports_sha256"  # the attribute of a block that lists the files which its functions read


def plain_text(text: str) -> str:
    """Escape the text, so that matplotlib does not take any of it for a formula."""
    return text.replace("$", r"\$")


def text_cell(text: str) -> str:
    """Put an apostrophe before a name that a spreadsheet would take for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


class Figure(NamedTuple):
    drawer: str  # as "module:function"
    title: str
    caption: str
    number: int | None = None  # in the paper
    joint: bool = False  # drawn once, from all the sweeps that get it
    file: str = ""  # its name, if not that of the function
    arguments: tuple[str, ...] = ()  # for the function, after the dataset
    point: int | None = None  # the one point of a scan that it is drawn from
    theory: str = ""  # ends the caption where the theory is drawn, which is for uniform phases
    theory_in: tuple[int, ...] = (1, 2, 3, 4)  # the dimensions in which there is one
    across: str = ""  # if it is drawn from a whole scan of one key, then that key
    scaled: str = ""  # takes the place of `theory` for other disorder, if the laws are universal

    @property
    def name(self) -> str:
        return self.file or self.drawer.partition(":")[2]


def without(name: str, figures: tuple[Figure, ...]) -> tuple[Figure, ...]:
    return tuple(figure for figure in figures if figure.name != name)


class Finding(NamedTuple):
    """A finding is a main result, for its sweep's table in the report.

    Its error is `<variable>_stderr`, with any `_mean` dropped. A variable that still depends on L
    after `at` is taken at the largest.
    """

    variable: str
    meaning: str
    expected: str  # empty if nobody has a value for it
    figure: str  # the one that shows it, if the sweep has that figure
    source: str = "the paper"  # of the expected value
    at: Mapping[str, float] = MappingProxyType({})  # where in an array it lies, by coordinate
    needs: str = ""  # what a config must have for it to be measured; a fit says that itself
    leads: bool = False  # whether it is one of the paper's main results, which come first
    across: str = ""  # if it is found from a whole scan of one key, then that key
    is_scaled: bool = False  # whether `expected` is for the sweep's own disorder, whatever that is

    def prediction(self) -> tuple[float, float]:
        """Return the number with which `expected` ends, or NaN, and how far it may be rounded.

        >>> [Finding("", "", text, "").prediction() for text in ("−3/2", "√2 = 1.4")]
        [(-1.5, 0), (1.4, 0.05)]
        """
        number = self.expected.rpartition("= ")[2].replace("−", "-")
        if not re.fullmatch(r"-?\d+([./]\d+)?", number):
            return math.nan, 0
        decimals = len(number.partition(".")[2])
        return float(Fraction(number)), 0.5 / 10**decimals if decimals else 0


def noted(findings: tuple[Finding, ...], note: str) -> tuple[Finding, ...]:
    return tuple(finding._replace(meaning=f"{finding.meaning} ({note})") for finding in findings)


class Curve(NamedTuple):
    """This declares a mean by which the values of a scan are compared.

    Against L it is taken at the first point of any other dimension, and else at the largest L.
    """

    variable: str  # without its `_mean`
    label: str
    against: str = "L"
    against_label: str = "$L$"
    meaning: str = ""  # what it is, in words for a caption
    theory: str = ""  # the variable that predicts it, where the dataset has that


class Costs(NamedTuple):
    """These are the rough costs of one realization."""

    time: float  # in D, storing and reducing it included
    disk: float  # bytes
    row: float  # bytes in memory, in a block
    kernel: float  # bytes of the kernel's own arrays


class Trial(NamedTuple):
    """This is what a few calls of a user's functions showed."""

    time: dict[int, float]  # in D, of a realization at each L
    values: dict[int, float]  # how many numbers a realization gives at each L
    outputs: dict[str, int]  # their names, each with its number of axes
    editions: dict[int, str] = {}  # of the blocks that are current, at each L
    reads: dict[str, str | None] | None = None  # the digest of each file that is read, if known


SPREAD_VARIABLES = {
    "F_th_spread": "standard deviation of the threshold force between samples",
    "nu_spread": "fitted exponent ν in the spread of the threshold force ~ L^(−1/ν)",
}
SPREAD_FIGURE = Figure(
    "cdwsim.figures.full:spread",
    "The spread of the threshold force",
    "δF, the standard deviation of F_th between samples, times the root of their number of sites "
    "N. The spread falls as L^(−1/ν), so the points are level if ν = 2/d.",
)


def spread_finding(dim: int) -> Finding:
    """Return the finding that every sweep of the full model has."""
    nu, source = {1: "2.0", 2: "1.0", 3: "2/3", 4: "1/2"}[dim], "renormalisation"
    if dim <= 2:
        source = "Middleton and Fisher's simulations, arXiv:cond-mat/9207027"
    return Finding("nu_spread", "exponent ν, from the spread of F_th", nu, "spread", source)


def lattice_jumps(L: int, dim: int) -> float:
    """Estimate the jumps of each site of a toy lattice, from flat to threshold."""
    return float({2: 0.068 * L, 3: 0.32 * L**0.5, 4: 1.5}[dim])


def lattice_time(L: int, dim: int) -> float:
    """Estimate, in D, the time to sort a lattice's grains and drive it from flat to threshold."""
    jumps = lattice_jumps(L, dim)
    each = 0.55 if dim == 2 and L % 64 == 0 else 1.2  # such lattices are cut into patches
    doublings = max(math.log2(L**dim) - 17, 0)  # beyond what the cache holds
    return float(L**dim * (13 + each * jumps) * (1 + 0.33 * doublings) + 1000)
