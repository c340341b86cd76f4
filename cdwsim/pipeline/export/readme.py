"""The end of an export's README, which proves whose its files are. Without proof none is replaced.

It lists the realizations that the files hold, the checksums of the files, and that of itself.
"""

import hashlib
import re
import textwrap
from pathlib import Path
from typing import Any, NamedTuple

from ruamel.yaml import YAML

from cdwsim.pipeline.plan import Plan
from cdwsim.store.studies import Realizations

README = "README.md"
_CONFIG = "## Config\n"
_ORIGIN = (
    "## Origin\n\nThese are the sweeps, with their numbers of realizations and the folders from "
    "which those came.\n\n"
)
_CHECKSUMS = (
    "## Checksums\n\nThese are the SHA-256 sums of the files, as `sha256sum` prints them.\n\n"
)
_SEAL = "\nThe text above this line has the SHA-256 sum "


def _checksum(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def _sealed(text: str) -> str:
    return f"{text}{_SEAL}{hashlib.sha256(text.encode()).hexdigest()}.\n"


def with_proof(text: str, realizations: Realizations, files: dict[str, Path]) -> str:
    """Finish a README. `files` has the draft of each file, under its name."""
    origin = "".join(
        f"    {sweep}  {n}  {folder}\n"
        for sweep, counts in realizations.items()
        for folder, n in counts.items()
    )
    sums = "".join(f"    {_checksum(draft)}  {name}\n" for name, draft in files.items())
    return _sealed(f"{text}{_ORIGIN}{origin}\n{_CHECKSUMS}{sums}")


class Export(NamedTuple):
    """This is what is left of an earlier export."""

    text: str  # of its README
    files: set[str]  # those that are as it wrote them, without the README

    def foreign_sweeps(self, plan: Plan) -> list[str]:
        """Return its sweeps that have realizations which the plan's study has never made."""
        if _ORIGIN not in self.text:
            return self._foreign_by_config(plan.config.settings())
        _, _, from_origin_on = self.text.rpartition(_ORIGIN)
        origin, _, _ = from_origin_on.partition(_CHECKSUMS)
        made = plan.study().made
        rows = re.findall(r"^    (\S+)  (\d+)  (.+)$", origin, re.M)
        return [name for name, n, folder in rows if made.get(name, {}).get(folder, 0) < int(n)]

    def _foreign_by_config(self, ours: dict[str, Any]) -> list[str]:
        """Version 1.3 wrote only the config. Ours must be the same, but for more realizations."""
        section = self.text.rpartition(_CHECKSUMS)[0].rpartition(_CONFIG)[2]
        theirs = YAML(typ="safe").load(textwrap.dedent(section[section.index("    seed:") :]))
        if theirs["seed"] != ours["seed"]:
            return list(theirs["sweeps"])
        foreign = []
        for name, keys in theirs["sweeps"].items():
            own = dict(ours["sweeps"].get(name, {}))
            counts, own_counts = keys.pop("realizations"), own.pop("realizations", {})
            if keys != own or any(own_counts.get(L, 0) < n for L, n in counts.items()):
                foreign.append(name)
        return foreign


def export_in(folder: Path) -> Export | None:
    """Return the export in this folder, if it has a README that is as an export wrote it."""

    def is_a_file(name: str) -> bool:
        return (folder / name).is_file() and not (folder / name).is_symlink()

    text = (folder / README).read_text("utf-8", "replace") if is_a_file(README) else ""
    above_the_seal, _, _ = text.rpartition(_SEAL)
    if text != _sealed(above_the_seal):
        return None
    _, _, checksums = text.rpartition(_CHECKSUMS)
    listed = re.findall(r"^    ([0-9a-f]{64})  ([^/\n]+)$", checksums, re.M)
    present = ((noted, name) for noted, name in listed if is_a_file(name))
    return Export(text, {name for noted, name in present if _checksum(folder / name) == noted})
