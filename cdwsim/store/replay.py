"""Computing stored realizations again, to see whether they come out the same."""

import json
import time
from contextlib import suppress
from pathlib import Path

from cdwsim.protocols.declarations import NOMINAL_D, READS
from cdwsim.protocols.protocol import Protocol
from cdwsim.store import seal, stores
from cdwsim.store.blocks import block_name, stored_spans
from cdwsim.sweeps.agreement import ROUNDING, first_difference
from cdwsim.sweeps.joining import padded_alike
from cdwsim.sweeps.simulation import block_to_store
from cdwsim.sweeps.sources import Sources

_SECONDS_A_BLOCK = 0.1  # though at least one realization is replayed
_SECONDS_A_SIZE = 0.5  # though the first and the last block always are
_MOST_REALIZATIONS = 256


def replayed(path: Path, sweep: Protocol, span: range) -> tuple[str | None, Sources]:
    """Compute some realizations of a block again. Return a variable that differs, and the reads."""
    block = stores.read(path)
    fresh = block_to_store(sweep, block.attrs["L"], block.attrs["seed"], span)
    stored, fresh = padded_alike([block.sel(realization=span), fresh], sweep.ragged)
    tolerance = ROUNDING if sweep.functions() else 0
    return first_difference(stored, fresh, tolerance), json.loads(fresh.attrs.get(READS, "{}"))


def replay(folder: Path, sweep: Protocol, L: int, D: float) -> list[Sources] | None:
    """Replay an edition's blocks. Return what that has read, or None if the numbers differ.

    The first and the last block come first, since an edit that went unseen lies between them.
    """
    seconds_each = sweep.seconds(L) * D / NOMINAL_D
    count = min(max(int(_SECONDS_A_BLOCK / seconds_each), 1), _MOST_REALIZATIONS)
    spans = sorted(stored_spans(folder), key=lambda span: span.start)
    read: list[Sources] = []
    start = time.monotonic()
    for span in dict.fromkeys([spans[0], spans[-1], *spans]):
        if len(read) >= 2 and time.monotonic() - start > _SECONDS_A_SIZE:
            break
        with suppress(seal.DamagedStore):
            differing, files = replayed(folder / block_name(span), sweep, span[-count:])
            if differing:
                return None
            read.append(files)
    return read
