"""Which files in a results folder cdwsim can prove to be its own. It deletes no others.

A results folder may be a user's working folder too, so a name or a place proves nothing. A store's
proof is its seal. The proof of any other file, be it current, outdated or a preview's, is that a
stamp for its path holds its checksum.
"""

import hashlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

from cdwsim.store import seal
from cdwsim.store.files import move, remove
from cdwsim.store.folder import DAMAGED, OUTDATED, STAMPS, Results


def checksum_of(output: Path) -> str | None:
    """Return an output's checksum, or None if it is not there.

    A store's root metadata stands for the rest of it.
    """
    try:
        content = seal.content_of(output / "zarr.json" if output.is_dir() else output)
    except OSError:
        return None
    return hashlib.sha256(content).hexdigest()


def stamps_of(results: Results, output: str | Path) -> Path:
    """Return the folder of an output's stamps. It is there once a run has begun to write it."""
    return results.root / STAMPS / Path(output).with_suffix("")


def is_ours(results: Results, output: str | Path) -> bool:
    """Tell whether the output is as cdwsim wrote it, for whatever settings."""
    path = results.root / output
    if path.is_symlink():
        return False
    if path.is_dir():
        return seal.is_untouched(path)
    stamps = [file for file in stamps_of(results, output).glob("*") if file.is_file()]
    noted = " ".join(stamp.read_text(errors="replace") for stamp in stamps)
    return checksum_of(path) in re.findall("[0-9a-f]{64}", noted)


def _place_in_outdated(results: Results, output: str) -> Path:
    """Return the output's path in outdated/, with ~2, ~3 and so on if the user's file is there."""
    wanted = Path(OUTDATED, output)
    target, number = wanted, 1
    while os.path.lexists(results.root / target) and not is_ours(results, target):
        number += 1
        target = wanted.with_stem(f"{wanted.stem}~{number}")
    return target


def retire(results: Results, outputs: dict[str, bool]) -> None:
    """Move outputs to outdated/. Each comes with whether it is ours, and replaces only our own."""
    for output, was_ours in outputs.items():
        source = results.root / output
        target = _place_in_outdated(results, output)
        remove(results.root / target)
        if was_ours and source.is_file():
            stamps = stamps_of(results, target)
            stamps.mkdir(parents=True, exist_ok=True)
            (stamps / source.suffix[1:]).write_text(str(checksum_of(source)))
        move(source, results.root / target)


def leftovers(results: Results) -> Iterator[tuple[Path, bool]]:
    """Yield each file and store in outdated/ and damaged/, with whether it is ours."""

    def below(folder: Path) -> Iterator[Path]:
        if not folder.is_dir():
            return
        for path in sorted(folder.iterdir()):
            is_a_store = re.search(r"\.zarr(\.\d+)?$", path.name)
            if path.is_dir() and not is_a_store and not path.is_symlink():
                yield from below(path)
            else:
                yield path

    for name in (OUTDATED, DAMAGED):
        for path in below(results.root / name):
            yield path, is_ours(results, path.relative_to(results.root))
