"""The one rule by which a measurement passes, fails or decides nothing."""

from typing import Literal, NamedTuple

import numpy as np
import xarray as xr
from scipy import special

SIGMAS = 4  # for one point; a curve gets the limit with the same chance of a false alarm
RESOLUTION = 0.03  # a point whose relative error is larger decides nothing
MIN_REALIZATIONS = 64  # with fewer, a standard error cannot be trusted

Values = xr.DataArray | float


class Check(NamedTuple):
    claim: str
    predicted: float
    measured: float
    stderr: float
    verdict: Literal["pass", "fail", "inconclusive"]


def trusted(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with no standard errors, hence no verdicts, where realizations are too few."""
    errors = [n for n, v in dataset.items() if str(n).endswith("_stderr") and "L" in v.dims]
    return dataset.assign(dataset[errors].where(dataset.n_realizations >= MIN_REALIZATIONS))


def judge(
    claim: str, predicted: Values, measured: Values, stderr: Values, scale: Values | None = None
) -> Check:
    """Compare one point, or a curve by its worst point, with a prediction.

    Errors are taken relative to `scale`, by default the smaller of prediction and measurement.
    """
    given = (measured, predicted, stderr, np.nan if scale is None else scale)
    arrays = xr.broadcast(*(xr.DataArray(values) for values in given))
    y, target, error, size = (array.values.ravel().astype(float) for array in arrays)
    if scale is None:
        size = np.minimum(np.abs(y), np.abs(target))
    known = np.isfinite(y) & np.isfinite(target) & (error > 0)
    decisive = known & (error <= RESOLUTION * size)

    verdict: Literal["pass", "fail", "inconclusive"] = "inconclusive"
    if decisive.any():
        deviation = np.where(decisive, np.abs(y - target) / np.where(decisive, error, 1), -1)
        at, limit = deviation.argmax(), -special.ndtri(special.ndtr(-SIGMAS) / decisive.sum())
        verdict = "pass" if deviation[at] <= limit else "fail"
    else:
        at = known.argmax()
    if y.size > 1:
        index = np.unravel_index(at, arrays[0].shape)
        place = [
            f"{d} = {arrays[0][d].values[i]:.10g}"
            for d, i in zip(arrays[0].dims, index, strict=True)
        ]
        claim += f" [worst of {decisive.sum()}: {', '.join(place)}]" * bool(decisive.any())
    return Check(claim, float(target[at]), float(y[at]), float(error[at]), verdict)


def never(claim: str, failures: int, trials: int) -> Check:
    """An exact claim, which a single counterexample refutes."""
    verdict: Literal["pass", "fail"] = "fail" if failures else "pass"
    return Check(f"{claim} [{trials} tried]", 0, failures, 0, verdict if trials else "inconclusive")
