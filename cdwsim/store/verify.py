"""`cdwsim verify`: read every store, and compute some of what they hold again."""

import contextlib
import random
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cdwsim import checksummed
from cdwsim.errors import InputError, StoreError
from cdwsim.inputs.functions.host import close_hosts
from cdwsim.protocols.protocol import Protocol
from cdwsim.store import seal, stores, sums
from cdwsim.store.folder import SUMS, Results
from cdwsim.sweeps.joining import padded_alike
from cdwsim.sweeps.simulation import block_to_store, sweep_of_block

_REPLAYS = 3  # realizations in each sampled block


def _maker(attrs: dict[str, Any], configured: Iterable[Protocol]) -> Protocol | None:
    """Return the sweep that makes this very block, if any.

    A user's code comes only from a config.
    """
    candidates = [sweep.physics_only() for sweep in configured]
    with contextlib.suppress(InputError):  # such as a protocol that is not installed
        if not (recorded := sweep_of_block(attrs)).functions():
            candidates.append(recorded)
    return next((s for s in candidates if attrs["block"].startswith(f"blocks/{s.folder()}/")), None)


def _replay(path: Path, sweep: Protocol) -> Iterator[str]:
    block = stores.read(path)
    for index in {int(random.choice(block.realization.values)) for _ in range(_REPLAYS)}:
        fresh = block_to_store(
            sweep, block.attrs["L"], block.attrs["seed"], range(index, index + 1)
        )
        stored, fresh = padded_alike([block.sel(realization=[index]), fresh], sweep.ragged)
        # A user's function may round differently on another machine. Our kernels may not.
        tolerance = 1e-9 if sweep.functions() else 0
        if wrong := [
            name for name in fresh if not _agree(fresh[name], stored.get(name), tolerance)
        ]:
            cure = "Delete the block"
            if sweep.functions():
                cure = "Let it draw any random numbers from `rng` alone, and set a new `version`"
            yield f"{path}: realization {index} replays with another {wrong[0]}. {cure}"
            return


def _agree(fresh: Any, stored: Any, tolerance: float) -> bool:
    if not tolerance or np.shape(fresh) != np.shape(stored) or stored is None:
        return stored is not None and np.array_equal(fresh, stored, equal_nan=True)
    reach = tolerance * float(np.abs(stored).fillna(0).max())
    return np.allclose(fresh, stored, rtol=0, atol=reach, equal_nan=True)


def verify(
    results: Results, configured: list[Protocol], blocks_to_replay: int
) -> tuple[str, list[str]]:
    """Return a summary and the faults. Up to so many blocks of each sweep and L are replayed."""
    blocks = [results.root / path for path in results.blocks()]
    datasets = [results.root / path for path in results.datasets()]
    if not blocks and not datasets:
        raise StoreError(f"{results.root} holds no stores to verify")
    faults, series = [], dict[Path, list[Path]]()
    makers: dict[Path, Any] = {}
    for path in blocks + datasets:
        try:
            attrs = seal.check(path)
            if "block" in attrs and path.parent not in makers:
                makers[path.parent] = _maker(attrs, configured)
            if makers.get(path.parent):
                series.setdefault(path.parent, []).append(path)
        except seal.DamagedStore as error:
            faults.append(f"{error}. The next run sets it aside and recomputes it")
            with contextlib.suppress(OSError):  # the folder may be another user's
                results.distrust(path)
    for file in filter(checksummed.is_damaged, sums.files_in(results.root / SUMS)):
        faults.append(f"{file} is damaged. It can be deleted, and no reduction uses it")
    sample = [
        p
        for paths in series.values()
        for p in random.sample(paths, min(blocks_to_replay, len(paths)))
    ]
    try:
        faults += [fault for path in sample for fault in _replay(path, makers[path.parent])]
    finally:
        close_hosts()
    return (
        f"Checked {len(blocks)} blocks and {len(datasets)} datasets, and replayed realizations of "
        f"{len(sample)} blocks: {len(faults) or 'no'} faults."
    ), faults
