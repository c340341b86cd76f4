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
from cdwsim.figures.catalog import figures_for
from cdwsim.figures.paper_captions import paper_figures
from cdwsim.inputs.functions.host import close_hosts
from cdwsim.pipeline.trials import Trials
from cdwsim.protocols.declarations import Figure
from cdwsim.protocols.protocol import Protocol
from cdwsim.store import seal
from cdwsim.store.blocks import (
    Block,
    Segment,
    Summation,
    block_name,
    cover,
    pieces,
    series_folder,
    stored_spans,
)
from cdwsim.store.folder import CHECKS, PAPER, REPORT, SUMS, Results, dataset_path
from cdwsim.store.steps import Step
from cdwsim.store.studies import Study, studies_in
from cdwsim.sweeps.segments import block_length, segment_length, segments_of

_PACKAGE = Path(cdwsim.__file__).parent
FORMATS = ("png", "pdf", "csv")


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


@cache
def _source(*places: Path) -> str:
    """Hash the code in these files and folders. Snakemake does not see edits to a module."""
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


def _files_of(figure: str) -> tuple[str, ...]:
    return tuple(f"{figure}.{suffix}" for suffix in FORMATS)


def sums_folder(sweep: Protocol, seed: int) -> str:
    """Name the folder by all that the sums depend on.

    The counts are no part of that. The largest L is, since a sweep's grid may reach up to it.
    """
    settings = sweep.settings() | {"realizations": max(sweep.realizations)}
    return f"{SUMS}/{_digest(_code_of(sweep), seed, settings)}"


def summation_of(sweep: Protocol, seed: int, blocks: list[Block], root: Path) -> Summation:
    """Return the segments of one L. Any block that is stored under `root` settles their length.

    A trial only estimates how large a user's arrays are, and the bits must not depend on that.
    """
    L = blocks[0].L
    by_span = {block.span: block for block in blocks}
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
    return Summation(sweep, L, root, f"{sums_folder(sweep, seed)}/L{L}", segments)


class Plan:
    """The blocks and the later steps of a config. Paths are relative to the results folder."""

    shares: Mapping[str, str] = MappingProxyType({})  # only in a preview: how much each sweep has

    def __init__(self, config: Config, run_trials: bool = True) -> None:
        """Make the plan. Without trials no user's code runs, and only `stored` is reliable."""
        self.config, self.results = config, Results(config.results)
        self.results.require_parts()
        self.study_name = config.study_name()
        self.trials = Trials.of(self.results.root, config.seed)
        self._take_up_trials()
        if run_trials:
            self._run_trials()

    def _run_trials(self) -> None:
        try:
            # A trial may change the blocks of another sweep with the same physics too.
            while due := [name for name in self.sweeps if self._needs_a_trial(name)]:
                for name in due:
                    points = self.config.sweeps[name].points
                    self.trials.make([sweep for sweep in points if sweep.functions()])
                self._take_up_trials()
        finally:
            close_hosts()

    def _take_up_trials(self) -> None:
        self.sweeps = {
            name: scan.with_trials([self.trials.known(sweep) for sweep in scan.points])
            for name, scan in self.config.by_name().items()
        }
        self._choose_figures(self.config.figures.illustrations)
        self.survey()

    def _needs_a_trial(self, name: str) -> bool:
        """Tell whether the sweep has untried functions, and is to be reduced or is in doubt.

        Its blocks are joined whenever its dataset is made, and a function may differ by then.
        """
        points = [sweep for sweep in self.sweeps[name].points if sweep.functions()]
        if all(map(self.trials.has_tried, points)):
            return False
        is_to_do = self.steps[f"datasets/{name}"] in self.steps_to_do()
        return is_to_do or any(map(self.trials.doubt_about, points))

    def _choose_figures(self, illustrations: bool) -> None:
        """Fill `pictures` with each figure and its sweeps, under its path without a suffix.

        The paper's illustrations are among the other figures too, and `copies` says where.
        """
        as_listed = [name for name in self.config.sweeps if name in self.sweeps]
        points = {name: self.sweeps[name].points for name in as_listed}
        of_paper = paper_figures(points, illustrations)
        of_sweeps = figures_for(self.sweeps, illustrations)
        self.pictures = {f"{PAPER}/{name}": drawn for name, drawn in of_paper.items()}
        self.pictures |= {f"figures/{name}": drawn for name, drawn in of_sweeps.items()}
        of_no_sweep = [(path, drawn) for path, (drawn, used) in self.pictures.items() if not used]
        originals = {drawn.drawer: path for path, drawn in of_no_sweep}  # the last of each
        self.copies = {
            path: originals[drawn.drawer]
            for path, drawn in of_no_sweep
            if path != originals[drawn.drawer]
        }

    def caveats(self) -> dict[str, str]:
        """Return what the report says first of each sweep. Only a preview has such words."""
        return {}

    def survey(self) -> None:
        """Choose the blocks of each sweep: all that are stored, and new ones in the gaps."""
        self.stored: dict[str, Block] = {}
        self.missing: dict[str, Block] = {}
        self._to_do: list[Step] | None = None
        vars(self).pop("steps", None)  # which is cached, and depends on the blocks
        known: dict[str, set[range]] = {}
        # For each sweep, for each of its points, for each L:
        self.blocks = {
            name: [
                {L: self._choose_blocks(sweep, L, known) for L in scan.realizations}
                for sweep in scan.points
            ]
            for name, scan in self.sweeps.items()
        }

    def _choose_blocks(self, sweep: Protocol, L: int, known: dict[str, set[range]]) -> list[Block]:
        """Return the blocks of one size, and enter each in `stored` or `missing`.

        `known` has the blocks of each folder that are stored, or planned for another sweep.
        """
        physics, seed = sweep.physics_only(), self.config.seed
        folder = series_folder(physics, seed, L)
        on_disk = set(stored_spans(self.results.root / folder))
        size = block_length(sweep, L, self.config.cluster.longest_task)
        chosen = cover(sweep.realizations[L], size, known.setdefault(folder, set(on_disk)))
        known[folder].update(chosen)
        blocks = [Block(f"{folder}/{block_name(span)}", physics, seed, L, span) for span in chosen]
        for block in blocks:
            if block.span in on_disk:
                self.stored[block.path] = block
            else:
                self.missing[block.path] = block
        return blocks

    def _blocks_of(self, sweep: str) -> tuple[str, ...]:
        of_each_size = (blocks for point in self.blocks[sweep] for blocks in point.values())
        return tuple(block.path for blocks in of_each_size for block in blocks)

    def _steps(self) -> Iterator[Step]:
        """Yield the later steps, each after those whose outputs it needs."""
        config = self.config
        report_code = _source(_PACKAGE / "report")
        digests = {}  # of each sweep and figure so far, which later steps take into theirs
        for name, scan in self.sweeps.items():
            digests[name] = _digest(_code_of(scan.points[0]), config.seed, scan.settings())
            seconds = len(scan.points) * (0.5 + 3e-6 * sum(scan.realizations.values()))
            blocks, dataset = self._blocks_of(name), (dataset_path(name),)
            yield Step(f"datasets/{name}", blocks, dataset, digests[name], seconds)
        made = tuple(map(dataset_path, self.sweeps))
        yield Step("checks", made, (CHECKS,), _digest(digests, report_code), 0.5)
        for path in sorted(self.pictures, key=lambda path: path in self.copies):
            figure, sweeps = self.pictures[path]
            files = _files_of(path)
            data = [digests[sweep] for sweep in sweeps]
            digests[path] = _digest(_code_to_draw(figure), config.figures.dpi, config.seed, data)
            if path in self.copies:
                yield Step(path, _files_of(self.copies[path]), files, digests[path], 0)
            else:
                yield Step(path, tuple(map(dataset_path, sweeps)), files, digests[path], 0.7)
            made += files
        digest = _digest(digests, report_code, self.caveats())
        yield Step("report", (*made, CHECKS), (REPORT,), digest, 0.3)

    @cached_property
    def steps(self) -> dict[str, Step]:
        return {step.name: step for step in self._steps()}

    def steps_to_do(self) -> list[Step]:
        """Return the steps that were not current at the last survey, and all that follow them."""
        if self._to_do is None:
            self._to_do = []
            due = set(self.missing)  # the blocks and outputs that the run will make
            for step in self.steps.values():
                if due.intersection(step.inputs) or not step.is_current(self.results.root):
                    self._to_do.append(step)
                    due.update(step.outputs)
        return self._to_do

    def has_heavy_work(self) -> bool:
        """Tell whether there is more to do than figures, which are not worth a wait in a queue."""
        reduces = any(step.name.startswith("datasets/") for step in self.steps_to_do())
        return bool(self.missing) or reduces

    def study(self) -> Study:
        """Return what the results folder knows of this study, as it will be after this run."""
        study = studies_in(self.results.root).get(self.study_name, Study(self.study_name))
        needed = {
            name: {
                series_folder(sweep, self.config.seed, L): n
                for sweep in scan.points
                for L, n in scan.realizations.items()
            }
            for name, scan in self.sweeps.items()
        }
        study.add_run(needed, [output for step in self.steps.values() for output in step.outputs])
        return study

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
