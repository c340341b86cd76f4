"""The steps after the blocks, and how to tell whether their outputs are current."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from cdwsim.store.folder import STAMPS


@dataclass(frozen=True)
class Step:
    """Its stamp file is named by the step's settings, and holds the checksums of what they gave.

    So no output from another folder or another config passes for current, whatever its date.
    """

    name: str
    outputs: tuple[str, ...]
    digest: str  # of every setting and every line of code that the outputs depend on
    seconds: float  # roughly

    @property
    def stamp(self) -> str:
        return f"{STAMPS}/{self.name}/{self.digest}"

    def _checksums(self, root: Path) -> bytes:
        # A store's root metadata holds the checksum of the rest of it.
        files = (root / (f"{p}/zarr.json" if p.endswith(".zarr") else p) for p in self.outputs)
        return " ".join(hashlib.sha256(file.read_bytes()).hexdigest() for file in files).encode()

    def certify(self, root: Path) -> None:
        """Note that the outputs, as they now are, come from these settings."""
        (root / self.stamp).write_bytes(self._checksums(root))

    def is_current(self, root: Path) -> bool:
        try:
            return (root / self.stamp).read_bytes() == self._checksums(root)
        except OSError:
            return False
