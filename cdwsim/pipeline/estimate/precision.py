"""`cdwsim plan --error`: how many realizations a precision needs, by the scatter so far."""

import math
from pathlib import Path

import numpy as np

from cdwsim.console import aligned, time_text
from cdwsim.errors import InputError
from cdwsim.inputs.values import real
from cdwsim.pipeline.estimate.resources import point_name
from cdwsim.pipeline.plan import Plan
from cdwsim.pipeline.trials import current_D
from cdwsim.protocols.declarations import NOMINAL_D
from cdwsim.protocols.protocol import Protocol
from cdwsim.store import stores

_ENOUGH = 20_000  # realizations, to know their scatter to a few per cent
_FEWEST = 16


def _relative_scatter(values: np.ma.MaskedArray) -> float:
    """Return the spread over the mean, of the median column.

    It is infinite where the mean cannot be told from 0, and 0 with no scatter.

    Where values are undefined, it is raised so that it gives the error for a count of all rows.
    """
    values = values[:, values.count(axis=0) >= _FEWEST]
    if not values.size:
        return math.nan
    n, spread, mean = values.count(axis=0), values.std(axis=0, ddof=1), abs(values.mean(axis=0))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(mean > 3 * spread / n**0.5, spread.data / mean.data, np.inf)
    ratio = np.where(spread > 0, ratio * (len(values) / n) ** 0.5, 0)
    return float(np.quantile(ratio, 0.5, method="lower"))


def relative_scatters(sweep: Protocol, blocks: list[Path]) -> dict[str, float]:
    """Return the standard deviation over the mean, for each of the sweep's main quantities."""
    rows: dict[str, list[np.ndarray]] = {}
    count = 0
    for path in blocks:
        block = stores.read(path, sweep.unreduced)
        for name in [sweep.headline] if sweep.headline else sorted(map(str, block)):
            values = block[name].values.reshape(block.sizes["realization"], -1).astype(float)
            rows.setdefault(name, []).append(
                values.max(1, keepdims=True) if sweep.headline else values
            )
        count += block.sizes["realization"]
        if count >= _ENOUGH:
            break
    return {
        name: _relative_scatter(np.ma.masked_invalid(np.concatenate(parts)))
        for name, parts in rows.items()
    }


def _share(text: str) -> float:
    try:
        share = real(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        share = 0
    if not 0 < share < 1:
        raise InputError(f"--error: must be a relative error such as 1% or 0.01, not {text!r}")
    return share


def _answer(ratio: float, count: int, seconds_each: float) -> list[str]:
    """Return the realizations needed and their cost, if one has an error so many times
    too large.
    """
    if math.isnan(ratio):
        return ["run a few first", ""]
    if not 0 < ratio < math.inf:
        return ["its mean may be 0" if ratio else "no scatter", ""]
    needed = max(math.ceil(ratio**2), 2)
    return [str(needed), time_text(max(needed - count, 0) * seconds_each * current_D() / NOMINAL_D)]


def realizations_for(plan: Plan, error: str) -> str:
    """Return a table of the realizations that bring each main mean to this relative
    standard error.
    """
    share, rows = _share(error), [["sweep", "L", "quantity", "stored", "needed", "more core time"]]
    for name, scan in plan.sweeps.items():
        for at, sweep, by_size in zip(
            scan.coordinates(), scan.points, plan.blocks[name], strict=True
        ):
            for L, blocks in by_size.items():
                stored = [block for block in blocks if block.path in plan.stored]
                count = sum(len(block.span) for block in stored)
                paths = [plan.results.root / block.path for block in stored]
                scatters = relative_scatters(sweep, paths) or {"": math.nan}
                for quantity, scatter in scatters.items():
                    answer = _answer(scatter / share, count, sweep.seconds(L))
                    rows.append([point_name(name, at), str(L), quantity, str(count), *answer])
    title = f"For a standard error of {100 * share:g}% of the mean (Sigma is taken at threshold):"
    return "\n".join([title, *aligned(rows)])
