"""What a config asks for, set against what the results folder holds."""

import hashlib
import inspect
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from types import MappingProxyType
from typing import Any

import cdwsim
from cdwsim.config.file import Config
from cdwsim.errors import FunctionError
from cdwsim.figures.catalog import figures_for
from cdwsim.figures.paper.declared import paper_figures
from cdwsim.inputs.functions.host import close_hosts
from cdwsim.pipeline.trials import trial_of
from cdwsim.protocols.declarations import Figure
from cdwsim.protocols.protocol import Protocol
from cdwsim.store import seal
from cdwsim.store.blocks import (
    Block,
    Segment,
    Series,
    block_name,
    cover,
    pieces,
    series_folder,
    stored_spans,
)
from cdwsim.store.folder import CHECKS, PAPER, REPORT, SUMS, Results, dataset_path
from cdwsim.store.stale_code import remarks_on_stale_code
from cdwsim.store.steps import Step
from cdwsim.sweeps.scan import Scan
from cdwsim.sweeps.segments import block_length, segment_length, segments_of

_PACKAGE = Path(cdwsim.__file__).parent
FORMATS = ("png", "pdf", "csv")


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


@cache
def _source(*places: Path) -> str:
    """Snakemake does not see edits to imported modules, so each step hashes those that it uses."""
    files = [file for place in places for file in (place, *sorted(place.rglob("*")))]
    texts = (file.read_bytes() for file in files if file.suffix in (".py", ".html"))
    return hashlib.sha256(b"".join(texts)).hexdigest()


def _code_of(sweep: Protocol) -> str:
    """Hash the code of its protocol, of those that it builds on, and that all protocols share."""
    lineage = [cls for cls in type(sweep).__mro__ if Protocol in cls.__mro__[1:]]
    own = (Path(inspect.getfile(cls)).parent for cls in lineage)
    parts = ("analysis", "engine", "inputs", "samples", "sweeps", "theory")
    shared = (_PACKAGE / name for name in parts)
    return _digest(_source(*own), _source(*shared, *sorted(_PACKAGE.glob("protocols/*.py"))))


def _code_to_draw(figure: Figure) -> str:
    module: Any = find_spec(figure.drawer.partition(":")[0])
    shared = (_PACKAGE / name for name in ("engine", "figures", "samples"))
    return _digest(_source(Path(module.origin)), _source(*shared))


def sums_folder(sweep: Protocol, seed: int) -> str:
    """Name the folder by all that the sums depend on.

    The counts are no part of that. The largest L is, since a sweep's grid may reach up to it.
    """
    settings = sweep.settings() | {"realizations": max(sweep.realizations)}
    return f"{SUMS}/{_digest(_code_of(sweep), seed, settings)}"


def series_of(sweep: Protocol, seed: int, blocks: list[Block], root: Path) -> Series:
    """Return the segments of one L. Any block that is stored under `root` settles their length.

    A trial only estimates how large a user's arrays are, and the bits must not depend on that.
    """
    L, by_span = blocks[0].L, {block.span: block for block in blocks}
    if sweep.has_users_variables:
        for block in blocks:
            with suppress(seal.DamagedStore):
                values = {L: float(seal.values_per_realization(root / block.path))}
                sweep = sweep.with_trial(sweep.trial_result._replace(values=values))
                break
    segments: list[Segment] = [[] for _ in segments_of(sweep, L)]
    length = segment_length(sweep, L)
    for part, span in pieces(by_span, range(sweep.realizations[L])):
        assert span
        for k in range(part.start // length, (part.stop - 1) // length + 1):
            inside = range(max(part.start, k * length), min(part.stop, (k + 1) * length))
            segments[k].append((inside, by_span[span]))
    return Series(sweep, L, root, f"{sums_folder(sweep, seed)}/L{L}", segments)


class Plan:
    """Paths are relative to the results folder."""

    shares: Mapping[str, str] = MappingProxyType({})  # only in a preview: how much each sweep has

    def __init__(self, config: Config, run_trials: bool = True) -> None:
        """Without trials no user's code runs, and only `stored` is to be relied on."""
        self.config, self.results = config, Results(config.results)
        self.results.require_parts()
        self.sweeps = config.by_name()
        try:
            if run_trials:
                self.sweeps = {name: self._tried(scan) for name, scan in self.sweeps.items()}
        finally:
            close_hosts()
        self._choose_figures(config.figures.illustrations)
        self.survey()

    def _choose_figures(self, illustrations: bool) -> None:
        """`pictures` has each figure and its sweeps, under its path without a suffix."""
        as_listed = {k: self.sweeps[k].points for k in self.config.sweeps if k in self.sweeps}
        self.figures = figures_for(self.sweeps, illustrations)
        folders = {PAPER: paper_figures(as_listed, illustrations), "figures": self.figures}
        self.pictures = {
            f"{folder}/{name}": drawn
            for folder in folders
            for name, drawn in folders[folder].items()
        }

    def _tried(self, scan: Scan) -> Scan:
        seed, root = self.config.seed, self.results.root
        try:
            return scan.with_trials([trial_of(sweep, seed, root) for sweep in scan.points])
        except FunctionError as error:  # a text in place of a number may be the cause
            raise FunctionError(". Note that ".join([str(error), *scan.surprises])) from None

    def warnings(self) -> dict[str, list[str]]:
        """Return warnings, by sweep, of blocks whose function has since had its imports edited."""
        found = {}
        for name, scan in self.sweeps.items():
            by_point = zip(scan.points, self.blocks[name], strict=True)
            series = ((sweep, blocks) for sweep, by_size in by_point for blocks in by_size.values())
            if remarks := remarks_on_stale_code(series, self.results.root):
                found[name] = remarks
        return found

    def survey(self) -> None:
        """Choose the blocks of each sweep: all that are stored, and new ones in the gaps."""
        self.stored: dict[str, Block] = {}
        self.missing: dict[str, Block] = {}
        self._to_do: list[Step] | None = None
        vars(self).pop("steps", None)
        known: dict[str, set[range]] = {}
        # For each sweep, for each of its points, for each L:
        self.blocks = {
            name: [
                {L: self._series(sweep, L, known) for L in scan.realizations}
                for sweep in scan.points
            ]
            for name, scan in self.sweeps.items()
        }

    def _series(self, sweep: Protocol, L: int, known: dict[str, set[range]]) -> list[Block]:
        """`known` has the blocks of each folder that are stored, or planned for another sweep."""
        physics, seed = sweep.physics_only(), self.config.seed
        folder = series_folder(physics, seed, L)
        on_disk = set(stored_spans(self.results.root / folder))
        size = block_length(sweep, L, self.config.cluster.longest_task)
        chosen = cover(sweep.realizations[L], size, known.setdefault(folder, set(on_disk)))
        known[folder].update(chosen)
        blocks = [Block(f"{folder}/{block_name(span)}", physics, seed, L, span) for span in chosen]
        for block in blocks:
            (self.stored if block.span in on_disk else self.missing)[block.path] = block
        return blocks

    def _blocks_of(self, sweep: str) -> tuple[str, ...]:
        series = (blocks for point in self.blocks[sweep] for blocks in point.values())
        return tuple(block.path for blocks in series for block in blocks)

    def _steps(self) -> Iterator[Step]:
        """Yield the later steps, each after those whose outputs it needs."""
        config, digests, report = self.config, {}, _source(_PACKAGE / "report")
        for name, scan in self.sweeps.items():
            digests[name] = _digest(_code_of(scan.points[0]), config.seed, scan.settings())
            seconds = len(scan.points) * (0.5 + 3e-6 * sum(scan.realizations.values()))
            blocks, dataset = self._blocks_of(name), (dataset_path(name),)
            yield Step(f"datasets/{name}", blocks, dataset, digests[name], seconds)
        made = tuple(map(dataset_path, self.sweeps))
        yield Step("checks", made, (CHECKS,), _digest(digests, report), 0.5)
        for path, (figure, sweeps) in self.pictures.items():
            files = tuple(f"{path}.{suffix}" for suffix in FORMATS)
            data = [digests[sweep] for sweep in sweeps]
            digests[path] = _digest(_code_to_draw(figure), config.figures.dpi, config.seed, data)
            datasets = tuple(map(dataset_path, sweeps))
            yield Step(path, datasets, files, digests[path], 0.7)
            made += files
        digest = _digest(digests, report, self.warnings())
        yield Step("report", (*made, CHECKS), (REPORT,), digest, 0.3)

    @cached_property
    def steps(self) -> dict[str, Step]:
        return {step.name: step for step in self._steps()}

    def steps_to_do(self) -> list[Step]:
        """Return the steps that were not current at the last survey, and all that follow them."""
        if self._to_do is None:
            self._to_do, due = [], set(self.missing)
            for step in self.steps.values():
                if due.intersection(step.inputs) or not step.is_current(self.results.root):
                    self._to_do.append(step)
                    due.update(step.outputs)
        return self._to_do

    def manifest(self) -> dict[str, Any]:
        """Tell `load` the folder of each sweep and L, or for a scan that of each point."""
        sweeps: dict[str, Any] = {name: {} for name in self.sweeps}
        for name, scan in self.sweeps.items():
            for L, n in scan.realizations.items():
                folders = [series_folder(sweep, self.config.seed, L) for sweep in scan.points]
                points = list(zip(scan.coordinates(), folders, strict=True))
                where = {"points": points} if scan.axes else {"folder": folders[0]}
                sweeps[name][str(L)] = where | {"n": n}
        return sweeps
