"""The scatter of stored realizations, from which follows how many a given precision needs."""

import math
from pathlib import Path

import numpy as np

from cdwsim.protocols.protocol import Protocol
from cdwsim.store import stores

_ENOUGH = 20_000  # realizations, to know their scatter to a few per cent
_FEWEST = 16


def _relative_scatter(values: np.ma.MaskedArray) -> float:
    """Of the middling column. Infinite where the mean cannot be told from 0, and 0 with no scatter.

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
    """For each of the sweep's main quantities, its standard deviation over its mean."""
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
