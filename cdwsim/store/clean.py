"""`cdwsim clean`: the one way in which a finished block is ever deleted."""

import os
from collections.abc import Container
from contextlib import suppress
from pathlib import Path

from cdwsim.store.files import IN_TRANSIT, remove
from cdwsim.store.folder import Results


def unused_blocks(results: Results, needed: Container[str]) -> list[Path]:
    return [results.root / path for path in results.blocks() if path not in needed]


def disk_used(path: Path) -> int:
    below = (
        Path(folder, name) for folder, *kinds in os.walk(path) for names in kinds for name in names
    )
    return sum(entry.lstat().st_blocks * 512 for entry in (path, *below))


def delete(path: Path, results: Results) -> None:
    """It first loses its name, so that no half-deleted block is ever seen."""
    doomed = path.rename(path.with_name(f"{IN_TRANSIT}{path.name}"))
    remove(doomed)
    with suppress(OSError):  # at the first folder that is not empty
        for folder in path.relative_to(results.root).parents[:-2]:
            (results.root / folder).rmdir()
