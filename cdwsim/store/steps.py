"""The steps after the blocks, and how to tell whether their outputs are current."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from cdwsim.store.files import move, remove
from cdwsim.store.folder import STAMPS
from cdwsim.store.ownership import checksum_of


@dataclass(frozen=True)
class Step:
    """A step makes some outputs from blocks, or from the outputs of earlier steps.

    Its *stamp* is a file that is named by the step's settings. It holds the checksums of the
    outputs and of what they were made from, so that no output from another folder, another config
    or other blocks passes for current.
    """

    name: str
    inputs: tuple[str, ...] = field(compare=False)  # blocks, or outputs of earlier steps
    outputs: tuple[str, ...]
    digest: str  # of every setting and every line of code that the outputs depend on
    seconds: float  # roughly

    @property
    def stamp(self) -> str:
        return f"{STAMPS}/{self.name}/{self.digest}"

    def _origin(self, root: Path) -> str:
        checksums = _checksums(root / path for path in self.inputs)
        return hashlib.sha256(" ".join(checksums).encode()).hexdigest()

    def put_in_place(self, root: Path, drafts: list[Path]) -> None:
        """Make these drafts the outputs. They are stamped first, so that none is without proof."""
        stamp = root / self.stamp
        stamp.parent.mkdir(parents=True, exist_ok=True)
        stamp.write_text(" ".join([*_checksums(drafts), self._origin(root)]))
        for draft, output in zip(drafts, self.outputs, strict=True):
            remove(root / output)
            move(draft, root / output)
        for older in set(stamp.parent.iterdir()) - {stamp}:
            remove(older)

    def is_current(self, root: Path) -> bool:
        """Tell whether the outputs, and the inputs, are as they were when it was stamped."""
        try:
            *noted, origin = (root / self.stamp).read_text().split()
        except (OSError, ValueError):
            return False
        outputs = (root / path for path in self.outputs)
        return noted == _checksums(outputs) and origin == self._origin(root)


def _checksums(paths: Iterable[Path]) -> list[str]:
    return [checksum_of(path) or "absent" for path in paths]
