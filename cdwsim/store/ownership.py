"""Which files in a results folder cdwsim can prove to be its own. It deletes no others.

A results folder may be a user's working folder too, so a name or a place proves nothing. A store's
proof is its seal. That of any other output is its checksum, which the step's stamp holds, and
which `state/retired` holds once the output has been moved to outdated/.
"""

import hashlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

from cdwsim.store import seal
from cdwsim.store.files import move, remove
from cdwsim.store.folder import DAMAGED, OUTDATED, STAMPS, Results

_LEDGER = "state/retired"


def checksum_of(output: Path) -> str | None:
    """Return None if it is not there. A store's root metadata stands for the rest of it."""
    try:
        content = seal.content_of(output / "zarr.json" if output.is_dir() else output)
    except OSError:
        return None
    return hashlib.sha256(content).hexdigest()


def _words_in(*files: Path) -> set[str]:
    return {word for f in files if f.is_file() for word in f.read_text(errors="replace").split()}


def was_stamped(results: Results, step: str) -> bool:
    """Tell whether a run has ever written this step's outputs here, or begun to."""
    return (results.root / STAMPS / step).is_dir()


def is_our_output(results: Results, step: str, output: str) -> bool:
    """Tell whether the output is as this step wrote it, for whatever settings."""
    path = results.root / output
    if path.is_dir():
        return seal.is_untouched(path)
    stamps = results.root / STAMPS / step
    return stamps.is_dir() and checksum_of(path) in _words_in(*stamps.iterdir())


def _is_our_leftover(path: Path, retired: set[str]) -> bool:
    if path.is_symlink():
        return False
    return seal.is_untouched(path) if path.is_dir() else checksum_of(path) in retired


def retire(results: Results, outputs: dict[str, bool]) -> None:
    """Move outputs to outdated/. Each comes with whether it is ours, and replaces only our own."""
    retired = _words_in(results.root / _LEDGER)
    for output, is_ours in outputs.items():
        source = results.root / output
        target = wanted = results.root / OUTDATED / output
        if is_ours and source.is_file():
            with (results.root / _LEDGER).open("a") as ledger:
                ledger.write(f"{checksum_of(source)}\n")
        number = 1
        while os.path.lexists(target) and not _is_our_leftover(target, retired):
            number += 1
            target = wanted.with_stem(f"{wanted.stem}~{number}")
        remove(target)
        move(source, target)


def leftovers(results: Results) -> Iterator[tuple[Path, bool]]:
    """Yield each file and store in outdated/ and damaged/, with whether it is ours."""
    retired = _words_in(results.root / _LEDGER)

    def below(folder: Path) -> Iterator[Path]:
        for path in sorted(folder.iterdir()) if folder.is_dir() else ():
            is_whole = re.search(r"\.zarr(\.\d+)?$", path.name) or path.is_symlink()
            yield from below(path) if path.is_dir() and not is_whole else [path]

    for name in (OUTDATED, DAMAGED):
        for path in below(results.root / name):
            yield path, _is_our_leftover(path, retired)
