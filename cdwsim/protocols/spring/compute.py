"""The avalanches of a period, the correlator of the force, and the exact laws that they obey."""

from functools import cache, partial

import numpy as np
import xarray as xr

from cdwsim import theory
from cdwsim.analysis import moments
from cdwsim.analysis.fits import MIN_REALIZATIONS
from cdwsim.analysis.verdicts import Check, enough, judge, unjudged
from cdwsim.engine.fixed import Floats
from cdwsim.engine.steady.forests import drawn_periods
from cdwsim.engine.steady.periods import N_TIMES, Periods
from cdwsim.engine.steady.spring import pulled_periods
from cdwsim.protocols.spring import DRAWN, Spring
from cdwsim.protocols.spring.exponents import summarise_scan
from cdwsim.samples.realizations import on_phases
from cdwsim.samples.steady import period_of

__all__ = ["checks", "simulate", "summarise", "summarise_scan", "tally"]

_LAGS = np.arange(N_TIMES // 2 + 1)
_W = _LAGS / N_TIMES
_exact_numbers = cache(theory.spring_avalanches)


def simulate(sweep: Spring, L: int, seed: int, span: range) -> xr.Dataset:
    if sweep.is_drawn:
        periods, _ = drawn_periods(sweep.K, L, sweep.dim, seed, span.start, len(span))
        return block_of(periods).drop_vars("room")
    seeded, given = partial(pulled_periods, sweep.K), partial(period_of, K=sweep.K)
    return block_of(on_phases(seeded, given, L, sweep.dim, seed, sweep.disorder, span))


def block_of(periods: Periods) -> xr.Dataset:
    bins = 2 ** np.arange(periods.size_counts.shape[1])
    coords = {"size_bin": bins, "duration_bin": bins, "w_bin": np.arange(N_TIMES) / N_TIMES}
    along = {"size_counts": ["size_bin"], "duration_counts": ["duration_bin"], "jumps": ["w_bin"]}
    arrays = periods._asdict().items()
    return xr.Dataset({k: (("realization", *along.get(k, [])), v) for k, v in arrays}, coords)


def correlator_drop(jumps: np.ndarray, stiffness: float) -> Floats:
    """Return ½ N (F(w₀ + w) − F(w₀))² on (realization, w), averaged over w₀ in the period."""
    sites = int(jumps[0].sum())
    force = stiffness * np.cumsum(sites / N_TIMES - jumps, axis=1) / sites  # less F(0)
    changes = (np.roll(force, -lag, axis=1) - force for lag in _LAGS)
    return np.column_stack([sites / 2 * np.mean(change**2, axis=1) for change in changes])


def _powers(values: xr.DataArray, near_their_mean: float) -> xr.DataArray:
    return (values - near_their_mean) ** xr.DataArray([1, 2], dims="power")


def tally(realizations: xr.Dataset, sweep: Spring, L: int) -> xr.Dataset:
    drop = correlator_drop(realizations.jumps.values, sweep.stiffness)
    parabola = np.outer(realizations.mean_size, sweep.stiffness**2 / 2 * _W * (1 - _W))
    mean_number = _exact_numbers((L,) * sweep.dim, sweep.stiffness)[0]
    observables = realizations.drop_dims("w_bin").assign(
        n_small=realizations.size_counts[:, :2].sum("size_bin"),
        n_avalanches_power=_powers(realizations.n_avalanches, mean_number),
        correlator_drop=(("realization", "w"), drop),
        parabola_miss=(("realization", "w"), drop - parabola),
    )
    if "room" in realizations:
        observables["room_power"] = _powers(realizations.room, sweep.dim - 5 / 8)
    return moments.sums(observables)


def _correlator(data: xr.Dataset, sites: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """C(0) is the force's variance between the periods' means, plus that within a period."""
    powers, drop = data.room_power_batch, data.correlator_drop_batch
    weight = xr.where(drop.w % 0.5 == 0, 1, 2) / N_TIMES  # since C(1 − w) = C(w)
    parts = [powers.sel(power=k, drop=True) for k in (1, 2)]
    parts.append((weight * drop).sum("w", skipna=False) - drop)
    n = data.n_realizations

    def correlator(means: xr.DataArray) -> xr.DataArray:
        first, second, within = (means.isel(part=k) for k in range(3))
        return sites * (second - first**2) * n / (n - 1).where(n > 1) + within

    return moments.jackknife(correlator, xr.concat(xr.broadcast(*parts), "part"), data.batch_size)


def _exact_laws(data: xr.Dataset, sweep: Spring) -> xr.Dataset:
    sizes = data.L.values.tolist()
    mean, variance = np.transpose(
        [_exact_numbers((L,) * sweep.dim, sweep.stiffness) for L in sizes]
    )
    laws = xr.Dataset(
        {"n_avalanches_exact": ("L", mean), "n_avalanches_variance_exact": ("L", variance)}
    )
    if sweep.dim == 1:
        counts = np.zeros((len(sizes), data.size_bin.size))
        for row, L in zip(counts, sizes, strict=True):
            starts = 2 ** np.arange(L.bit_length()) - 1
            row[: starts.size] = np.add.reduceat(theory.spring_sizes(L, sweep.stiffness), starts)
        laws["size_counts_exact"] = (("L", "size_bin"), counts)
    return laws


def summarise(totals: xr.Dataset, sweep: Spring, seed: int) -> xr.Dataset:
    totals = totals.fillna(0).assign_coords(power=[1, 2], w=_W)  # a small L lacks the last bins
    data = moments.means(totals)
    variance = moments.variance(data.n_avalanches_power_batch, data.batch_size)
    data["n_avalanches_variance"], data["n_avalanches_variance_stderr"] = variance
    if "room_mean" in data:
        sites = data.L.astype(float) ** sweep.dim
        data["correlator"], data["correlator_stderr"] = _correlator(data, sites)
    data = data.drop_dims("power")
    return data.assign(_exact_laws(data, sweep)) if sweep.disorder.is_default else data


def _of_the_number(data: xr.Dataset) -> list[Check]:
    """A sample that missed the tails has too small an error, so each gets at least the law's."""
    n, variance = data.n_realizations, data.n_avalanches_variance_exact
    judged = enough(data) & (n * variance >= MIN_REALIZATIONS)  # else few periods ever differ
    claim = "the number of avalanches in a period has the spanning forests'"
    of_mean = data.n_avalanches_stderr.clip(min=(variance / n) ** 0.5)
    of_variance = data.n_avalanches_variance_stderr.clip(min=variance * (2 / n) ** 0.5)
    exact = data.n_avalanches_exact
    if not judged.any() and enough(data).any():
        needs = "periods with more than one avalanche: a larger L, or a stiffer spring"
        return [unjudged(f"{claim} {moment}", np.nan, needs) for moment in ("mean", "variance")]
    return [
        judge(f"{claim} mean", exact.where(judged), data.n_avalanches_mean, of_mean),
        judge(f"{claim} variance", variance.where(judged), data.n_avalanches_variance, of_variance),
    ]


def _of_the_sizes(data: xr.Dataset) -> Check:
    exact, n = data.size_counts_exact, data.n_realizations
    judged = enough(data) & (n * exact >= MIN_REALIZATIONS)
    # A bin that holds one avalanche or none has at least a binomial error.
    error = data.size_counts_stderr.clip(min=(np.minimum(exact, 1 - exact).clip(min=0) / n) ** 0.5)
    claim = "on a ring, the sizes follow the exact law: avalanches in each bin"
    return judge(claim, exact.where(judged), data.size_counts_mean, error)


def _spread_of_misses() -> xr.DataArray:
    """Return how the scatter about the parabola depends on w, relative to that at w = ½.

    It comes from pairs of avalanches, through the share of the intervals that hold both.
    """
    apart = np.minimum(np.arange(N_TIMES), N_TIMES - np.arange(N_TIMES))
    spread = np.std((_LAGS[:, None] - apart).clip(min=0), axis=1)
    return xr.DataArray(spread[1:] / spread[-1], {"w": _W[1:]})


def _of_the_parabola(data: xr.Dataset) -> Check:
    data = data.isel(w=slice(1, None))
    parabola = data.correlator_drop_mean - data.parabola_miss_mean
    # At small w few pairs share an interval. A sample with no large such pair has too small an
    # error, so each w gets at least that which follows from w = ½.
    least = data.parabola_miss_stderr.sel(w=0.5, drop=True) * _spread_of_misses()
    # A period with one avalanche lies on the parabola, and so has no error but for rounding.
    error = data.parabola_miss_stderr.clip(min=least).clip(min=1e-9 * parabola)
    claim = "the force's correlator is the parabola C(0) − C(w) = ½ κ² s̄ w(1 − w)"
    return judge(claim, parabola.where(enough(data)), data.correlator_drop_mean, error)


def checks(data: xr.Dataset, sweep: Spring) -> list[Check]:
    rows = _of_the_number(data) + ([_of_the_sizes(data)] if sweep.dim == 1 else [])
    if sweep.is_drawn:
        return [row._replace(claim=f"({DRAWN}) {row.claim}").of("cdwsim") for row in rows]
    return [row.of("cdwsim") for row in (*rows, _of_the_parabola(data))]
