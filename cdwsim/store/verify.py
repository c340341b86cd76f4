"""`cdwsim verify`: read every store, and compute some of what they hold again."""

import contextlib
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cdwsim import checksummed
from cdwsim.errors import InputError, StoreError
from cdwsim.inputs.functions.host import close_hosts
from cdwsim.protocols.protocol import Protocol
from cdwsim.store import seal, sums
from cdwsim.store.blocks import span_of
from cdwsim.store.folder import SUMS, Results
from cdwsim.store.replay import replayed
from cdwsim.sweeps.simulation import sweep_of_block

_REPLAYS = 3  # realizations in each sampled block


def _maker(attrs: dict[str, Any], configured: dict[str, Protocol]) -> Protocol | None:
    """Return the sweep that makes this very block, if any.

    A user's code comes only from a config.
    """
    if sweep := configured.get(attrs["block"].rpartition("/")[0]):
        return sweep
    with contextlib.suppress(InputError):  # such as a protocol that is not installed
        sweep = sweep_of_block(attrs)
        if not sweep.functions() and attrs["block"].startswith(f"blocks/{sweep.folder()}/"):
            return sweep
    return None


def _replay(path: Path, sweep: Protocol) -> Iterator[str]:
    for index in set(random.choices(span_of(path.name), k=_REPLAYS)):
        differing, _ = replayed(path, sweep, range(index, index + 1))
        if differing:
            cure = "Delete the block"
            if sweep.functions():
                cure = "Let it draw any random numbers from `rng` alone, and set a new `version`"
            yield f"{path}: realization {index} replays with another {differing}. {cure}"
            return


def verify(
    results: Results, configured: dict[str, Protocol], blocks_to_replay: int
) -> tuple[str, list[str]]:
    """Return a summary and the faults. Up to so many blocks of each sweep and L are replayed.

    `configured` has the sweep of each folder of blocks that the config uses.
    """
    blocks = [results.root / path for path in results.blocks()]
    datasets = [results.root / path for path in results.datasets()]
    if not blocks and not datasets:
        raise StoreError(f"{results.root} holds no stores to verify")
    faults = []
    # Under each folder of blocks: the sweep that makes them, if any, and its sound blocks.
    makers: dict[Path, Any] = {}
    replayable: dict[Path, list[Path]] = {}
    for path in blocks + datasets:
        try:
            attrs = seal.check(path)
            if "block" in attrs and path.parent not in makers:
                makers[path.parent] = _maker(attrs, configured)
            if makers.get(path.parent):
                replayable.setdefault(path.parent, []).append(path)
        except seal.DamagedStore as error:
            faults.append(f"{error}. The next run sets it aside and recomputes it")
            with contextlib.suppress(OSError):  # the folder may be another user's
                results.distrust(path)
    for file in filter(checksummed.is_damaged, sums.files_in(results.root / SUMS)):
        faults.append(f"{file} is damaged. It can be deleted, and no reduction uses it")
    sample = []
    for paths in replayable.values():
        sample += random.sample(paths, min(blocks_to_replay, len(paths)))
    try:
        faults += [fault for path in sample for fault in _replay(path, makers[path.parent])]
    finally:
        close_hosts()
    summary = (
        f"Checked {len(blocks)} blocks and {len(datasets)} datasets, and replayed realizations of "
        f"{len(sample)} blocks: {len(faults) or 'no'} faults."
    )
    return summary, faults
