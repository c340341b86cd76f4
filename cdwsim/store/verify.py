"""`cdwsim verify`: read every store, and compute some of what they hold again."""

import contextlib
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cdwsim.errors import InputError, StoreError
from cdwsim.protocols.simulation import lengthened, simulate, sweep_behind
from cdwsim.store import seal, stores
from cdwsim.store.blocks import span_of
from cdwsim.store.folder import Results

_REPLAYS = 3  # realizations in each sampled block


def _is_replayable(attrs: dict[str, Any]) -> bool:
    """Whether this release would make the same block: it may be of another version or package."""
    try:
        return f"/{sweep_behind(attrs).folder()}/" in attrs["block"]
    except InputError:
        return False


def _replay(path: Path) -> Iterator[str]:
    """Remake a few of a block's realizations from nothing but its own attributes."""
    block = stores.read(path)
    for index in {random.choice(block.realization.values) for _ in range(_REPLAYS)}:
        fresh = simulate(n=1, first=index, **block.attrs)
        steps = max(data.sizes.get("step", 0) for data in (block, fresh))
        stored, fresh = lengthened(block.sel(realization=[index]), steps), lengthened(fresh, steps)
        if wrong := [name for name in fresh if not np.array_equal(fresh[name], stored[name])]:
            yield f"{path}: realization {index} replays with another {wrong[0]}. Delete the block"
            return


def verify(results: Results, blocks_to_replay: int) -> tuple[str, list[str]]:
    """A summary and the faults. Up to so many blocks of each sweep and L are replayed."""
    blocks = sorted(p for p in results.root.glob("blocks/*/*/*/*/*.zarr") if span_of(p.name))
    datasets = [results.root / path for path in results.datasets()]
    if not blocks and not datasets:
        raise StoreError(f"{results.root} holds no stores to verify")
    faults, series = [], dict[Path, list[Path]]()
    for path in blocks + datasets:
        try:
            attrs = seal.check(path)
            if "block" in attrs and _is_replayable(attrs):
                series.setdefault(path.parent, []).append(path)
        except seal.DamagedStore as error:
            faults.append(f"{error}. The next run sets it aside and recomputes it")
            with contextlib.suppress(OSError):  # the folder may be another user's
                results.distrust_all()
    sample = [
        p
        for paths in series.values()
        for p in random.sample(paths, min(blocks_to_replay, len(paths)))
    ]
    faults += [fault for path in sample for fault in _replay(path)]
    return (
        f"Checked {len(blocks)} blocks and {len(datasets)} datasets, and replayed realizations of "
        f"{len(sample)} blocks: {len(faults) or 'no'} faults."
    ), faults
