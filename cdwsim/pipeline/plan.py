"""What a config asks for, set against what the results folder holds."""

import hashlib
import json
import time
from collections.abc import Iterator
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import cdwsim
from cdwsim.config.file import Config
from cdwsim.errors import RunError
from cdwsim.figures.catalog import FIGURES, Figure, figures_for
from cdwsim.store.blocks import Block, block_name, cover, series_folder, stored_spans
from cdwsim.store.files import IN_TRANSIT, can_write, nearest_existing, remove
from cdwsim.store.folder import CHECKS, LOGS, REPORT, Results, cannot_write, dataset_path
from cdwsim.store.steps import Step, dated_file

FORMATS = ("png", "pdf")


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


@cache
def _source_digest(*patterns: str) -> str:
    """Snakemake does not see edits to imported modules, so each step hashes its own."""
    package = Path(cdwsim.__file__).parent
    files = sorted(file for pattern in patterns for file in package.glob(pattern))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


class Plan:
    """Paths are relative to the results folder."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.results = Results(config.results)
        self.figures: dict[str, tuple[Figure, list[str]]] = {
            f"{folder}/{figure.name}": (figure, sweeps)
            for folder, figure, sweeps in figures_for(config.sweeps, config.figures.illustrations)
        }
        self.results.require_links()
        self.survey()

    def survey(self) -> None:
        """Choose the blocks of each sweep: all that are stored, and new ones in the gaps."""
        self.blocks: dict[str, dict[int, list[Block]]] = {}
        self.stored: dict[str, Block] = {}
        self.missing: dict[str, Block] = {}
        spans: dict[str, set[range]] = {}
        for name, sweep in self.config.sweeps.items():
            physics, seed = sweep.physics(), self.config.seed
            self.blocks[name] = {}
            for L, n in sweep.realizations.items():
                folder = series_folder(physics, seed, L)
                on_disk = set(stored_spans(self.results.root / folder))
                known = spans.setdefault(folder, set(on_disk))
                chosen = cover(n, sweep.block_size_at(L, self.config.cluster.longest_task), known)
                known.update(chosen)
                blocks = [Block(f"{folder}/{block_name(s)}", physics, seed, L, s) for s in chosen]
                self.blocks[name][L] = blocks
                for block in blocks:
                    (self.stored if block.span in on_disk else self.missing)[block.path] = block

    def missing_of(self, sweep: str) -> list[str]:
        blocks = (block for series in self.blocks[sweep].values() for block in series)
        return [block.path for block in blocks if block.path in self.missing]

    def _steps(self) -> Iterator[Step]:
        config, digests = self.config, {}
        code = _source_digest(
            "*.py", "analysis/*.py", "engine/*.py", "protocols/*.py", "theory/*.py"
        )
        for name, sweep in config.sweeps.items():
            digests[name] = _digest(code, config.seed, sweep.settings())
            seconds = 0.5 + 3e-6 * sum(sweep.realizations.values())
            yield Step(f"datasets/{name}", (dataset_path(name),), digests[name], seconds)
        yield Step("checks", (CHECKS,), _digest(digests, _source_digest("pipeline/report*")), 0.5)

        look = _digest(code, _source_digest("figures/*.py"), config.figures.dpi)
        for name, (_, sweeps) in self.figures.items():
            files = tuple(f"figures/{name}.{suffix}" for suffix in FORMATS)
            digest = _digest(look, config.seed, [digests[sweep] for sweep in sweeps])
            yield Step(f"figures/{name}", files, digest, 0.7)
        everything = _digest(digests, look, list(self.figures), _source_digest("pipeline/report*"))
        yield Step("report", (REPORT,), everything, 0.3)

    @cached_property
    def steps(self) -> dict[str, Step]:
        return {step.name: step for step in self._steps()}

    def _exists(self, path: str) -> bool:
        return (self.results.root / path).exists()

    def steps_to_do(self) -> list[Step]:
        return [step for step in self.steps.values() if not step.is_current(self.results.root)]

    def set_stamps_right(self) -> None:
        """Make the stamps and dates, which are all that Snakemake looks at, tell the truth."""
        root = self.results.root
        for step in self.steps_to_do():
            remove(root / step.stamp)
        steps = self.steps.values()
        in_order = [*(step.stamp for step in steps), *(path for s in steps for path in s.outputs)]
        dated = [file for path in in_order if (file := dated_file(root / path)).exists()]
        # Snakemake refuses to make anything from a file that is dated in the future.
        if any(file.stat().st_mtime > time.time() for file in dated):
            for file in dated:
                file.touch()

    def _folders_to_fill(self) -> set[Path]:
        paths = [*self.missing, *(f"{LOGS}/{path}" for path in self.missing)]
        for step in self.steps_to_do():
            paths += [step.stamp, *step.outputs, f"{LOGS}/{step.name}"]
        return {(self.results.root / path).parent for path in paths}

    def require_writable(self) -> None:
        for folder in sorted(self._folders_to_fill()):
            if not can_write(folder):
                raise RunError(cannot_write(nearest_existing(folder)))

    def clear_leftovers(self) -> None:
        """Remove the unfinished files of a run that was killed."""
        self.results.clear_scratch()
        for folder in self._folders_to_fill():
            for copy in folder.glob(f"{IN_TRANSIT}*"):
                remove(copy)

    def audit(self) -> list[str]:
        """Set damaged stores aside and plan for their loss. Returns what was wrong."""
        datasets = map(dataset_path, self.config.sweeps)
        faults = self.results.audit(filter(self._exists, datasets))
        while found := self.results.audit(self.stored):
            faults += found
            self.survey()
        return faults

    def retire_outdated(self) -> None:
        """Clear away every output that this config would not make as it stands."""
        root, current = self.results.root, set[str]()
        for step in self.steps.values():
            if step.is_current(root):
                current.update(step.outputs)
            else:
                remove((root / step.stamp).parent)
        patterns = {f"figures/*/{figure.name}.{suffix}" for figure in FIGURES for suffix in FORMATS}
        pictures = (file.relative_to(root).as_posix() for p in patterns for file in root.glob(p))
        for path in {CHECKS, REPORT, *self.results.datasets(), *pictures} - current:
            self.results.retire(path)
        for folder in root.glob("figures/*/"):
            if not folder.is_symlink() and not any(folder.iterdir()):
                folder.rmdir()

    def manifest(self) -> dict[str, Any]:
        return {
            name: {
                str(L): {"folder": series_folder(sweep.physics(), self.config.seed, L), "n": n}
                for L, n in sweep.realizations.items()
            }
            for name, sweep in self.config.sweeps.items()
        }
