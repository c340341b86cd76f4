"""Stored blocks whose function imported a file of the user's that has changed since."""

import json
from collections import Counter
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from cdwsim.errors import StoreError
from cdwsim.protocols.declarations import IMPORTS
from cdwsim.protocols.protocol import Protocol
from cdwsim.store import seal
from cdwsim.store.blocks import Block


@cache
def _imports_of(store: Path) -> str:
    """A block never changes. One that is not there yet raises, and so is not remembered."""
    return str(seal.header(store)["attributes"].get(IMPORTS, "{}"))


def remarks_on_stale_code(series: Iterable[tuple[Protocol, list[Block]]], root: Path) -> list[str]:
    """Return a warning, with its cure, for each of a sweep's functions that has such blocks."""
    notes, functions = Counter[str](), {}
    for sweep, blocks in series:
        functions = sweep.functions()
        if not functions:
            continue
        for block in blocks:
            try:
                notes[_imports_of(root / block.path)] += 1
            except StoreError:
                continue
    remarks = []
    for key, function in functions.items():
        changed = {note: function.changed_among(json.loads(note).get(key, {})) for note in notes}
        if files := sorted({file for some in changed.values() for file in some}):
            count = sum(notes[note] for note, some in changed.items() if some)
            remarks.append(
                f"{count} of the stored blocks were made when {function} imported other code from "
                f"{', '.join(files)} than is there now, so their numbers may be out of date. "
                f"Set a new `{key.replace('function', 'version')}` to compute them again"
            )
    return remarks
