"""The sentence that leads each of the paper's figures: what it shows, and how the data compare."""

import math

import xarray as xr

from cdwsim import theory
from cdwsim.analysis.fits import doubts_of
from cdwsim.analysis.rounding import rounded, with_error

_SHOWS = {
    1: "Each particle rests in a well of its own shifted potential, while springs tie it to its "
    "neighbours and the force pulls on them all",
    2: "A particle that the force brings to the edge of its well jumps into the next one, and "
    "pulls its neighbours towards their own edges",
    3: "A ring goes from one threshold to the other in only a few avalanches, each of which adds a "
    "trapezoid to its shape",
    4: "This shows how far rings move from the flat state to threshold, which grows as L^(3/2)",
    5: "This shows how the number of jumps from the negative threshold grows as the force nears "
    "the positive one",
    6: "This shows how that number of jumps is spread from ring to ring",
    7: "This shows how the polarization grows from the flat state as the force nears threshold",
}
_SLOPE = "the slope without its finite-size bend"
_Fitted = tuple[str, str, float]  # a variable, its name in words, and its expected value
_FITS: dict[int, tuple[str, list[_Fitted]]] = {
    4: (
        "the limit law",
        [("p_extrapolated", "the mean of P/L^(3/2) at large L", theory.MEAN_MAX_G / 12**0.5)],
    ),
    5: ("the paper", [("nu", "the exponent ν", 1), ("zeta", "ζ", 2)]),
    7: ("the paper", [("nu", "the exponent ν", 2), ("x_exponent", _SLOPE, -3)]),
}


def _compared(value: float, error: float, expected: float, spelled: str) -> str:
    """Word a measurement beside its expected value.

    >>> _compared(2.012, 0.023, 2, "2")
    '2.012 ± 0.023, which is 0.5 standard errors from 2'
    """
    distance = f"{abs(value - expected) / error:.1f} standard errors from"
    number = with_error(value, error).replace("-", "−")
    return f"{number}, which is {distance} {spelled}"


def _of_fits(data: xr.Dataset, source: str, fits: list[_Fitted]) -> str:
    clauses = []
    for name, words, expected in fits:
        value, error = float(data[name]), float(data[f"{name}_stderr"])
        if math.isfinite(value) and error > 0:
            doubts = f" ({', '.join(found)})" if (found := doubts_of(data, name)) else ""
            target = f"{source}'s {expected:.5g}".replace("-", "−")
            clauses.append(f"{words} is {_compared(value, error, expected, target)}{doubts}")
    if not clauses:
        return f"this sweep is too small to fit {' or '.join(words for _, words, _ in fits)}"
    return f"here {', and '.join(clauses)}"


def _of_histogram(data: xr.Dataset) -> str:
    """Compare the share of the rings that lie in the middle of the last histogram of a."""
    at = data.isel(L=-1, histogram_u=-1)
    low, high = at.a_edges.values[:-1], at.a_edges.values[1:]
    middle, n = (low >= 0.1) & (high <= 1.5) & (high > low), int(at.n_realizations)
    law = float((at.a_density_theory.values * (high - low))[middle].sum())
    if not 0 < law < 1:
        return "these rings are too small for a comparison with p_u"
    share, error = at.a_count.values[middle].sum() / n, math.sqrt(law * (1 - law) / n)
    return (
        f"at L = {int(at.L)} and u = {float(at.histogram_u):g}, the share of the rings with "
        f"{low[middle][0]:.2g} < a < {high[middle][-1]:.2g} is "
        + _compared(share, error, law, f"the limit law's {rounded(law, error)}")
    )


def lead_of(number: int, data: xr.Dataset | None) -> str:
    """`data` is the dataset that the figure is drawn from, if it needs one."""
    if data is None:
        return f"{_SHOWS[number]}."
    comparison = _of_fits(data, *_FITS[number]) if number in _FITS else _of_histogram(data)
    return f"{_SHOWS[number]}; {comparison}."
