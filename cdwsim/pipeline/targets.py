"""What a path on the command line stands for.

Snakemake matches a path with its rules letter by letter. So any other way to name an output, such
as its absolute path or its folder, is turned into the rules' own spelling.
"""

import os
import re
from pathlib import Path

from cdwsim.pipeline.plan import Plan
from cdwsim.store.folder import PAPER

_PARTS = ("blocks", "datasets", "figures", PAPER)  # each may be a link to another disk


def _within_results(path: Path, root: Path) -> str | None:
    """Return the path from the results folder down, whatever links lead there."""
    real = Path(os.path.realpath(path))
    for part in (*_PARTS, ""):
        real_part = os.path.realpath(root / part)
        if real.is_relative_to(real_part):
            return Path(part, real.relative_to(real_part)).as_posix()
    return None


def _outputs_at(path: str, plan: Plan) -> list[str]:
    """Return the missing blocks at or below this path, and one output of each step there."""

    def is_there(output: str) -> bool:
        return path in (output, ".") or output.startswith(f"{path}/")

    steps = (step for step in plan.steps.values() if any(map(is_there, step.outputs)))
    return [*filter(is_there, plan.missing), *(step.outputs[0] for step in steps)]


def spellings(target: str, home: Path, plan: Plan, results: Path) -> list[str]:
    """Return the targets to give Snakemake for one that was typed in the folder `home`.

    `results` is the results folder as the rules spell it.
    """
    path = _within_results(home / target, plan.results.root)
    if path is None or target.isidentifier():  # a plain word names a rule
        return [target]
    path = re.sub(r"(?<=\.zarr)/.*", "", path)  # a file within a store stands for the store
    outputs = _outputs_at(path, plan)
    if not outputs and (home / target).exists():
        if path.endswith(".zarr"):
            outputs = [path]  # a finished block, or what an earlier config left
        elif path == "blocks":  # which are all finished
            return [path]
    return [str(results / output) for output in outputs] or [target]
