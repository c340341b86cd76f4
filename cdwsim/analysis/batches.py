"""The data of a collapse: each size's batches, read, checked and resampled."""

from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from cdwsim.analysis.labels import UNNAMED, Labels, labels_of
from cdwsim.analysis.master_curve import Floats, LogCurve
from cdwsim.analysis.smoothing import knots_for
from cdwsim.errors import InputError
from cdwsim.inputs.arrays import as_array

if TYPE_CHECKING:
    from xarray import DataArray

BySize: TypeAlias = "Mapping[Any, ArrayLike] | DataArray"

MIN_BATCHES = 8
MIN_POINTS = 4  # a cubic needs four


class BatchesOfSize(NamedTuple):
    """These are the batches of one size that are not empty."""

    L: float
    x: Floats  # (points,)
    y: Floats  # (batches, points)
    counts: Floats  # (batches,)

    def moments(self) -> tuple[Floats, Floats]:
        """Return the mean, and each batch's pull on it.

        The squared pulls add up to its variance.
        """
        share, n = self.counts / self.counts.sum(), self.counts.size
        mean = share @ self.y
        return mean, np.sqrt(n / (n - 1)) * share[:, None] * (self.y - mean)

    def curve(self) -> LogCurve:
        mean, pulls = self.moments()
        ln_x, ln_y, noise = np.log(self.x), np.log(mean)[:, None], (pulls / mean).T
        return LogCurve(self.L, ln_x, ln_y, (noise**2).sum(axis=1), knots_for(ln_x, ln_y, noise))

    def resampled(self, resamples: int, rng: np.random.Generator) -> Floats:
        """Return ln y, with a column for each draw of the batches with replacement."""
        mean, pulls = self.moments()
        n = self.counts.size
        draws = (np.bincount(rng.integers(n, size=n), minlength=n) for _ in range(resamples))
        # δ ln y = δy/y to first order, which stays finite where a draw's mean is not positive.
        ln_y = np.log(mean) + np.array([times @ pulls for times in draws]) / mean
        return np.asarray(ln_y.T)


def select(size: BatchesOfSize, a: float, window: tuple[float, float] | None) -> BatchesOfSize:
    """Return the points in the window that have a logarithm and an error, by rising x."""
    low, high = (0, np.inf) if window is None else window
    size = size._replace(y=np.where(np.isfinite(size.y), size.y, np.nan))
    mean, pulls = size.moments()
    u = size.x * size.L**a
    usable = np.isfinite(u) & (u > 0) & (mean > 0) & (np.abs(pulls).sum(axis=0) > 1e-13 * mean)
    # An edge of the window is often a grid point, which rounding must not keep for only some L.
    (kept,) = np.nonzero(usable & (u >= low * (1 - 1e-9)) & (u <= high * (1 + 1e-9)))
    kept = kept[np.argsort(size.x[kept])]
    if kept.size < MIN_POINTS:
        raise InputError(
            f"L = {size.L:.15g} has {kept.size} usable points and needs {MIN_POINTS}. They must "
            "lie in the window and have x > 0, a mean > 0, some scatter and no NaN."
        )
    if not np.diff(np.log(size.x[kept])).all():
        raise InputError(f"x repeats a value at L = {size.L:.15g}. Keep one of each.")
    return size._replace(x=size.x[kept], y=size.y[:, kept])


def read_sizes(x: BySize, y: BySize, counts: "BySize | None") -> list[BatchesOfSize]:
    """Check the shapes, and drop the empty batches."""
    batch = point = ""
    if not isinstance(y, Mapping):
        dims = set(getattr(y, "dims", ()))
        batch = "batch" if "batch" in dims else "realization"
        if len(dims) != 3 or not dims > {"L", batch} or "L" not in y.coords:
            raise InputError(
                "y must map L to an array, or be a DataArray on (L, batch or realization, points) "
                "with a coordinate L."
            )
        point = str((dims - {"L", batch}).pop())
    labels = list(y) if isinstance(y, Mapping) else y["L"].values.tolist()
    are_positive = all(isinstance(L, Real) and 0 < float(L) < np.inf for L in labels)
    if not are_positive or len(set(labels)) < len(labels):
        raise InputError(f"the sizes L must be distinct positive numbers, not {labels}.")

    sizes = []
    for L in sorted(labels):
        (x_L, of_x), (y_L, of_y) = _at("x", x, L, point), _at("y", y, L, batch, point)
        n, of_n = _at("counts", {L: np.ones(y_L.shape[:1])} if counts is None else counts, L, batch)
        if y_L.ndim != 2 or x_L.shape != y_L.shape[1:] or n.shape != y_L.shape[:1]:
            raise InputError(
                f"the shapes at L = {L} must be x (points,), y (batches, points) and counts "
                f"(batches,), not {x_L.shape}, {y_L.shape} and {n.shape}."
            )
        x_L, n = _paired("x", x_L, of_x, of_y[1:]), _paired("counts", n, of_n, of_y[:1])
        if not (np.isfinite(n) & (n >= 0)).all():
            raise InputError(f"counts at L = {L} must be finite and not negative.")
        filled = (n > 0) & ~np.isnan(y_L).all(axis=1)
        if filled.sum() < MIN_BATCHES:
            raise InputError(
                f"L = {L} has {filled.sum()} non-empty batches, and the errors need {MIN_BATCHES}."
            )
        sizes.append(BatchesOfSize(float(L), x_L, y_L[filled], n[filled]))
    return sizes


def _at(name: str, data: Any, L: float, *dims: str) -> tuple[Floats, list[Labels]]:
    """Return one size's array, with NaN where it is masked, and the labels of its axes.

    A DataArray's axes are put in the order `dims`, where those are known.
    """
    if not isinstance(data, Mapping) and not hasattr(data, "dims"):
        raise InputError(f"{name} must map L to an array, or be a DataArray.")
    try:
        one = data[L] if isinstance(data, Mapping) else data.sel(L=L) if "L" in data.dims else data
    except KeyError:
        raise InputError(f"{name} has no entry for L = {L}, which y has.") from None
    if all(dims) and not isinstance(data, Mapping):
        if set(one.dims) != set(dims):
            raise InputError(f"{name} must be on {dims} besides L, like y, not on {one.dims}.")
        one = one.transpose(*dims)
    elif hasattr(one, "dims"):
        one = one.transpose("batch", "realization", ..., missing_dims="ignore")
    try:
        return np.ma.filled(as_array(one).astype(float), np.nan), labels_of(one)
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} at L = {L} is no array of real numbers: {error}.") from None


def _paired(name: str, values: Floats, own: list[Labels], of_y: list[Labels]) -> Floats:
    """Put the values in the order of y's labels. Without labels in common they stay as they are."""
    if not (own and of_y and own[0].are_given and of_y[0].are_given):
        return values
    if (places := of_y[0].places_in(own[0])) is not None:
        return values[places]
    if own[0].name == of_y[0].name != UNNAMED:
        raise InputError(f"{name} and y must have the same labels, not {own[0]} and {of_y[0]}.")
    return values
