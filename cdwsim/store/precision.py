"""The scatter of stored realizations, from which follows how many a given precision needs."""

from pathlib import Path

import numpy as np

from cdwsim.protocols.protocol import Protocol
from cdwsim.store import stores

_ENOUGH = 20_000  # realizations, to know their scatter to a few per cent
_FEWEST = 16


def relative_scatter(sweep: Protocol, blocks: list[Path]) -> tuple[str, float] | None:
    """The noisiest of the sweep's main quantities, and its standard deviation over its mean.

    An array of a user's own counts by its middling entry, and only if there is no plain number.
    """
    rows: dict[str, list[np.ndarray]] = {}
    count = 0
    for path in blocks:
        block = stores.read(path, sweep.unreduced)
        numbers = [str(name) for name in block if block[name].ndim == 1]
        for name in [sweep.headline] if sweep.headline else numbers or list(map(str, block)):
            values = block[name].values.reshape(block.sizes["realization"], -1).astype(float)
            rows.setdefault(name, []).append(
                values.max(1, keepdims=True) if sweep.headline else values
            )
        count += block.sizes["realization"]
        if count >= _ENOUGH:
            break
    if count < _FEWEST:
        return None
    scatters = {}
    for name, parts in rows.items():
        values = np.concatenate(parts)
        spread, mean = values.std(axis=0, ddof=1), np.abs(values.mean(axis=0))
        with np.errstate(divide="ignore", invalid="ignore"):
            scatters[name] = float(np.median(np.where(spread > 0, spread / mean, 0)))
    return max(scatters.items(), key=lambda item: item[1])
