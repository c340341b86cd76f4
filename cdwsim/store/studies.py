"""Which study has made which blocks, and which it needed when it last ran.

A *study* is a config file, through all its edits. A run with another seed or other sweeps from
`--config` is a study of its own, and so is a dict with its seed and the names of its sweeps.
Several may share a results folder, and none may delete the work of another.
"""

import hashlib
import json
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path

from cdwsim import checksummed
from cdwsim.store.blocks import span_of

# Under the name of each sweep, the count of realizations in each of its folders of blocks.
Realizations = dict[str, dict[str, int]]


def holds(realizations: Realizations, block: str) -> bool:
    """Tell whether any of these realizations lies in the block."""
    folder, _, name = block.rpartition("/")
    return any(span_of(name).start < counts.get(folder, 0) for counts in realizations.values())


@dataclass
class Study:
    name: str
    made: Realizations = field(default_factory=dict)  # or used, in any of its runs
    needed: Realizations = field(default_factory=dict)  # in its last run
    outputs: list[str] = field(default_factory=list)  # of its last run

    @property
    def title(self) -> str:
        """Return its name, without the way up from the blocks to its file."""
        return re.sub(r"^(\.\./)+", "", self.name)

    def add_run(self, needed: Realizations, outputs: list[str]) -> None:
        self.needed, self.outputs = needed, outputs
        for sweep, counts in needed.items():
            made = self.made.setdefault(sweep, {})
            made |= {folder: max(n, made.get(folder, 0)) for folder, n in counts.items()}


def _folders(root: Path) -> list[Path]:
    """Return the folders of the studies' notes. The first is written to, and overrules the other.

    Results folders may share their blocks through a link, and their notes then lie with the blocks.
    """
    own, shared = root / "state/studies", (root / "blocks").resolve() / ".studies"
    return [shared, own] if (root / "blocks").is_symlink() else [own, shared]


def studies_in(root: Path) -> dict[str, Study]:
    files = (file for folder in reversed(_folders(root)) for file in folder.glob("*.json"))
    notes = filter(None, map(checksummed.read, files))
    studies = [Study(**json.loads(note)) for note in notes]
    return {study.name: study for study in studies}


def keep(study: Study, root: Path) -> None:
    name = hashlib.sha256(ascii(study.name).encode()).hexdigest()[:16]
    checksummed.write(_folders(root)[0] / f"{name}.json", json.dumps(asdict(study)).encode())
