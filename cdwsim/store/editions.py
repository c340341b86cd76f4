"""Which stored blocks of a user's function it would make again today.

A block's path has the fingerprint of the function's own file, but what else it reads shows only as
it runs. So the blocks of one size may have several *editions*, in folders that differ by a suffix
such as `@1f2e3d4c`. Each block notes the files that were read for it. An edition serves while those
are unchanged and a replay agrees with it, and otherwise waits until they are changed back.
"""

import glob
import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from cdwsim.inputs.functions.reads import UNSTEADY
from cdwsim.protocols.declarations import READS
from cdwsim.protocols.protocol import Protocol
from cdwsim.store import seal
from cdwsim.store.blocks import Block, block_name, series_folder, stored_spans
from cdwsim.sweeps import sources
from cdwsim.sweeps.sources import Sources

_DIGITS = 8


def blocks_in(folder: Path) -> list[Path]:
    return sorted(folder / block_name(span) for span in stored_spans(folder))


def stored_editions(sweep: Protocol, seed: int, L: int, root: Path) -> list[str]:
    """List the editions that have blocks of this size."""
    physics = sweep.folder().partition("/")[0]
    folders = root.glob(f"blocks/{glob.escape(physics)}@{'?' * _DIGITS}")
    editions = ["", *sorted(folder.name.removeprefix(physics) for folder in folders)]
    return [e for e in editions if stored_spans(root / series_folder(sweep, seed, L, e))]


def new_edition(read: Iterable[Sources], taken: list[str]) -> str:
    """Name an edition by what is read for it, so that no other folder's can be merged into it."""
    file_lists = [files for note in read for files in note.values()]
    found = {str(digest) for files in file_lists for digest in files.values()}
    digests = sorted(found - {UNSTEADY})
    edition = ""
    while edition in taken or (digests and not edition):
        edition = "@" + hashlib.sha256(f"{digests}{edition}".encode()).hexdigest()[:_DIGITS]
    return edition


def edited_files(sweep: Protocol, seed: int, L: int, root: Path) -> Iterator[str]:
    """Yield each function's own file, if the blocks that are stored are of other code in it."""
    pattern = glob.escape(series_folder(sweep, seed, L, "")).replace("/engine", "*/engine")
    functions = sweep.functions().values()
    for function in functions:
        pattern = pattern.replace(function.digest, "?" * len(function.digest))
    others = [str(folder) for folder in root.glob(pattern)]
    for function in functions:
        if others and not any(function.digest in folder for folder in others):
            yield function.source.file


def sources_of(blocks: Iterable[Path]) -> list[Sources]:
    """Return the different notes of these blocks. A damaged block is left to the run's audit."""
    notes = set()
    for block in blocks:
        with suppress(seal.DamagedStore):
            notes.add(seal.header(block)["attributes"].get(READS, "{}"))
    return [json.loads(note) for note in notes]


def require_unchanged(blocks: list[Block], root: Path) -> None:
    """Refuse to join these blocks of one physics, if a file has changed since one was made."""
    sweep = blocks[0].physics
    if not sweep.functions():
        return
    read = sources_of(root / block.path for block in blocks)
    for path in sources.changed(read, sweep):
        raise sources.changed_in_mid_run(path, sweep)
