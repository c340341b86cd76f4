"""The one rule by which a claim passes, fails or stays open. See docs/reference/checks.md."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from cdwsim.analysis.fits import MIN_REALIZATIONS, Fit, doubts_of, fit_in
from cdwsim.analysis.regression import Estimate, extrapolate
from cdwsim.analysis.rounding import rounded

SIGMAS = 4  # for one point; a curve gets the limit with the same chance of a false alarm
RESOLUTION = 0.03  # a point whose relative error is larger can fail a claim, but not pass it
_MAX_SHORTFALL = 4  # chance does not leave a mean of 64 values this many times too small
_MOST_ADVISED = 1000  # times the realizations; so rough an error says little about what is needed
_ROUNDING = 1e-12  # relative; a value with no scatter must equal its prediction this closely
ENOUGH = f"a count of {MIN_REALIZATIONS} or more under `realizations`"

Values = xr.DataArray | float
Verdict = Literal["pass", "fail", "inconclusive"]
# Whose claim it is. cdwsim's own are tests of its samplers, its guards and its formulas.
Origin = Literal["paper", "literature", "cdwsim"]


class Check(NamedTuple):
    claim: str
    predicted: float
    measured: float
    stderr: float
    verdict: Verdict
    reason: str = ""  # why the verdict is inconclusive, and what to change in the config
    origin: Origin = "paper"
    doubts: str = ""  # about the fit behind the measurement, if there is one
    note: str = ""  # the account of that fit, and the range that a pass leaves open

    def of(self, origin: Origin) -> "Check":
        """Return the same check, counted apart from the paper's claims."""
        return self._replace(origin=origin)


def enough(dataset: xr.Dataset) -> xr.DataArray:
    """Mark which sizes have the realizations that a verdict needs."""
    return dataset.n_realizations >= MIN_REALIZATIONS


def trusted(dataset: xr.Dataset) -> xr.Dataset:
    """Blank the errors of the sizes with too few realizations, so that they get no verdicts."""
    errors = [n for n, v in dataset.items() if str(n).endswith("_stderr") and "L" in v.dims]
    return dataset.assign(dataset[errors].where(enough(dataset)))


def shortfall(predicted: Values, mean: xr.DataArray) -> xr.DataArray:
    """Return the factor by which to widen the error of a mean of positive, skewed values.

    A sample that missed the rare large values has too small a mean, and an error that is too
    small by about the same factor. This restores the error that it would have at the prediction.
    """
    return (predicted / mean.where(mean > 0)).fillna(1).clip(1, _MAX_SHORTFALL)


def share_error(predicted: Values, stderr: xr.DataArray, n: Values) -> xr.DataArray:
    """Return the error of a share of n trials: at least the binomial one of the predicted share."""
    return stderr.clip(min=(predicted * (1 - predicted) / n) ** 0.5)


def skewed_mean(data: xr.Dataset, name: str, predicted: Values) -> Estimate:
    """Return `<name>_mean`, with its error widened by its `shortfall`."""
    mean = data[f"{name}_mean"]
    return mean, data[f"{name}_stderr"] * shortfall(predicted, mean)


def share(data: xr.Dataset, name: str, predicted: Values) -> Estimate:
    """Return `<name>_mean`, which is a share of the realizations, with its `share_error`."""
    return data[f"{name}_mean"], share_error(predicted, data[f"{name}_stderr"], data.n_realizations)


def limit(n_points: int) -> float:
    """Return the standard errors by which the worst of so many points may miss.

    >>> [round(limit(n), 1) for n in (1, 10, 300)]
    [4.0, 4.5, 5.2]
    """
    return float(-special.ndtri(special.ndtr(-SIGMAS) / max(n_points, 1)))


def judge(
    claim: str,
    predicted: Values,
    measured: Values,
    stderr: Values,
    scale: Values | None = None,
    fit: Fit | None = None,
) -> Check:
    """Compare one point, or a curve by its worst point, with a prediction.

    A clear miss fails at any precision. A pass needs a precise point, and no missing one.
    To leave a point out on purpose, make its prediction NaN: a NaN anywhere else is missing data.
    Errors are taken relative to `scale`, by default the smaller of prediction and measurement.
    A measurement that was fitted comes with its `fit`, of which the row then gives an account.
    """
    given = (measured, predicted, stderr, np.nan if scale is None else scale)
    arrays = xr.broadcast(*(xr.DataArray(values) for values in given))
    y, target, error, size = (array.values.ravel().astype(float) for array in arrays)
    if scale is None:
        size = np.minimum(np.abs(y), np.abs(target))
    wanted = ~np.isnan(target)
    if not wanted.any():
        return unjudged(claim, np.nan, f"a size with {ENOUGH}")
    known = wanted & ~np.isnan(y) & np.isfinite(error) & (error >= 0)
    missing, noisy = wanted & ~known, known & (error > 0)
    precise = noisy & (error <= RESOLUTION * size)
    with np.errstate(divide="ignore", invalid="ignore"):
        exact = (error == 0) & np.isclose(y, target, rtol=_ROUNDING, atol=0)
        deviation = np.where(exact, 0, np.abs(y - target) / error)

    def row(verdict: Verdict, among: np.ndarray, reason: str = "") -> Check:
        at = int(np.where(among, np.nan_to_num(deviation), -1).argmax())
        label = claim
        if y.size > 1:
            which = "missing" if missing[at] else f"worst of {among.sum()}"
            label += f" [{which}: {_place(arrays[0], at)}]"
        check = Check(label, float(target[at]), float(y[at]), float(error[at]), verdict, reason)
        if fit is None or missing[at]:
            return check
        place = zip(map(str, arrays[0].dims), np.unravel_index(at, arrays[0].shape), strict=True)
        return check._replace(doubts=", ".join(fit.doubts()), note=fit.at(**dict(place)).account())

    if (deviation[known] > limit(noisy.sum())).any():
        return row("fail", known)
    if missing.any():
        reason = f"no measurement or no error at {missing.sum()} of {wanted.sum()} points"
        return row("inconclusive", missing, f"{reason}: {_more(10)}")
    if precise.any():
        return row("pass", precise)
    if noisy.any():
        reason = f"no clear miss, but a pass needs an error under {RESOLUTION:.0%}"
        with np.errstate(divide="ignore"):
            best = (error[noisy] / size[noisy]).min()
        # Errors fall as 1/√n. The margin is for the noise in the error itself.
        factor = min(1.5 * (best / RESOLUTION) ** 2, _MOST_ADVISED)
        return row("inconclusive", noisy, f"{reason}: {_more(factor)}")
    reason = "all realizations agree, so the precision is unknown"
    return row("inconclusive", known, f"{reason}: add a size 4 times larger under `realizations`")


def _more(factor: float) -> str:
    step = 10 ** np.floor(np.log10(factor))
    return f"multiply the counts under `realizations` by about {np.ceil(factor / step) * step:.0f}"


def _place(curve: xr.DataArray, at: int) -> str:
    index = zip(curve.dims, np.unravel_index(at, curve.shape), strict=True)
    place = {dim: curve[dim].values[i] for dim, i in index}
    return ", ".join(
        f"{dim} = {value:.4g}" if isinstance(value, float) else f"{dim} = {value}"
        for dim, value in place.items()
    )


def unjudged(claim: str, predicted: Values, needs: str) -> Check:
    """Return the row of a claim that the sweep's config gives no means to judge."""
    shown = float(predicted) if np.ndim(predicted) == 0 else np.nan
    return Check(claim, shown, np.nan, np.nan, "inconclusive", f"needs {needs}")


def sizes_needed(count: int, min_L: float) -> str:
    sizes = "a size" if count == 1 else f"{count} sizes"
    return f"{sizes} of L ≥ {np.ceil(min_L):.10g} with {ENOUGH}"


def lacking(fit: Fit, count: int, min_L: float) -> str:
    """Return what a config needs for a fit to so many sizes, unless it has that already."""
    return f"needs {sizes_needed(count, min_L)}" if fit.used.sum() < count else ""


def judge_limit(
    claim: str,
    predicted: Values,
    estimate: Estimate,
    powers: Sequence[float],
    data: xr.Dataset,
    min_L: Values,
) -> Check:
    """Judge the limit as L → ∞, fitted with corrections L^(−power) to the sizes from `min_L` up."""
    among = enough(data) & (min_L <= data.L)
    fitted = among.sum("L") > len(powers)
    if not fitted.any():
        return unjudged(claim, predicted, sizes_needed(len(powers) + 1, float(np.min(min_L))))
    return judge_fit(
        claim, xr.where(fitted, predicted, np.nan), extrapolate(*estimate, powers, among)
    )


def judge_fit(claim: str, predicted: Values, fit: Fit, scale: Values | None = None) -> Check:
    return judge(claim, predicted, fit.value, fit.stderr, scale, fit)


def judge_power(claim: str, predicted: float, fit: Fit, scale: float | None = None) -> Check:
    """Return the verdict on a fitted exponent.

    A pass says which other exponents would have passed.
    """
    check = judge_fit(claim, predicted, fit, scale)
    if check.verdict != "pass":
        return check
    reach = SIGMAS * check.stderr
    low, high = (rounded(check.measured + side * reach, reach) for side in (-1, 1))
    return check._replace(note=f"leaves open {low} to {high}; {check.note}")


def judge_exponent(
    claim: str, predicted: float, data: xr.Dataset, name: str, min_L: float = 0
) -> Check:
    """Return the verdict on an exponent that a dataset holds.

    Where there is no fit, or it rests on sizes below `min_L`, it says so.
    """
    if data[name].isnull():
        return Check(claim, predicted, np.nan, np.nan, "inconclusive", data.attrs[f"{name}_fit"])
    fit = fit_in(data, name)
    if min_L and (fit.used & (min_L > data.L)).any():
        return unjudged(claim, predicted, f"larger sizes in place of those below L = {min_L:.10g}")
    return judge_power(claim, predicted, fit)._replace(doubts=", ".join(doubts_of(data, name)))


def never(claim: str, failures: int, trials: int) -> Check:
    """Judge an exact claim, which a single counterexample refutes."""
    claim = f"{claim} [{trials} tried]"
    if not failures and not trials:
        reason = "no case came up that could refute it: these phases give too few avalanches"
        return Check(claim, 0, 0, 0, "inconclusive", reason)
    return Check(claim, 0, failures, 0, "fail" if failures else "pass")
