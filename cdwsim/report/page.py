"""report.html: one page that holds its pictures and needs no network."""

import base64
import csv
import math
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import xarray as xr

from cdwsim.analysis.rounding import rounded
from cdwsim.config.file import config_text
from cdwsim.figures.catalog import MODEL_FOLDER, caption_in, main_figure
from cdwsim.protocols.declarations import Figure
from cdwsim.protocols.protocol import Protocol
from cdwsim.report.checks import Row, by_origin, read_checks, score
from cdwsim.report.findings import Result, results_of
from cdwsim.report.formulas import as_html
from cdwsim.report.methods import latex_and_bibtex, methods_of
from cdwsim.report.paper import lead_of
from cdwsim.report.symbols import symbols_in
from cdwsim.store.folder import CHECKS, PAPER
from cdwsim.store.stores import versions
from cdwsim.sweeps.conditions import conditions_of
from cdwsim.sweeps.reduction import points_of, sweep_of

Declared = dict[str, tuple[Figure, list[str]]]  # each figure and its sweeps, under its path
_MOST_HEADLINES = 6


class Picture(NamedTuple):
    path: str  # without a suffix
    figure: Figure
    sweeps: list[str]
    caption: str
    png: str  # in base 64


class Section(NamedTuple):
    name: str
    synopsis: str
    conditions: str
    realizations: dict[int, int]
    results: list[Result]
    pictures: list[Picture]  # with the main one first
    checks: list[Row]
    explanation: list[str]


def _numbers(row: Row) -> Row:
    """Round a row's prediction and measurement to its error."""
    predicted, value, error = (float(row[k] or "nan") for k in ("predicted", "measured", "stderr"))
    expected, measured = rounded(predicted, error), rounded(value, error)
    if float(f"{predicted:.3g}") == predicted:  # 3/2 needs no trailing zeros
        expected = f"{predicted:g}"
    if error > 0:
        measured += f" ± {rounded(error, error)}"
    return row | {
        "predicted": expected if math.isfinite(predicted) else "–",
        "measured": measured if math.isfinite(value) else "–",
    }


def _pictures(root: Path, declared: Declared, folder: str) -> list[Picture]:
    found = []
    for path, (figure, sweeps) in declared.items():
        if path.startswith(f"{folder}/"):
            file = root / f"{path}.png"
            png = base64.b64encode(file.read_bytes()).decode()
            found.append(Picture(path, figure, sweeps, caption_in(file), png))
    return found


def _main_first(pictures: list[Picture]) -> list[Picture]:
    main = main_figure([picture.figure for picture in pictures]) if pictures else None
    return sorted(pictures, key=lambda picture: picture.figure is not main)


def _users_words(points: list[Protocol], data: xr.Dataset) -> set[str]:
    """Return the texts of a sweep that the user has chosen, and that are no formulas of ours."""
    if not any(point.functions() for point in points):
        return set()
    words = {str(function) for point in points for function in point.functions().values()}
    words |= {name for point in points for name in point.trial_result.outputs}
    scanned = (item for at, _ in points_of(data) for item in at.items())
    return words | {str(part) for item in scanned for part in item if isinstance(part, str)}


def _headline(results: list[Result], paper: list[Picture]) -> list[Result]:
    """Return the results for the first screen: the paper's exponents, or else the first few."""
    sources = {name for picture in paper for name in picture.sweeps}
    leading = [result for result in results if result.leads and result.sweep in sources]
    return leading or [result for result in results if result.value][:_MOST_HEADLINES]


def _words_of(root: Path, pictures: list[Picture]) -> Iterator[str]:
    """Yield the captions of these pictures, and the labels of their axes and lines."""
    for picture in pictures:
        yield picture.caption
        with (root / f"{picture.path}.csv").open(encoding="utf-8", newline="") as file:
            rows = islice(csv.reader(file), 1, None)
            yield from {cell for row in rows for cell in row[:2]}


def _lead(picture: Picture, datasets: dict[str, xr.Dataset]) -> str:
    figure, data = picture.figure, None
    if picture.sweeps:
        data = points_of(datasets[picture.sweeps[0]])[figure.point or 0][1]
    return lead_of(figure.number or 0, data)


def report_page(
    root: Path,
    settings: dict[str, Any],
    declared: Declared,
    datasets: dict[str, xr.Dataset],
    caveats: dict[str, str] | None = None,
) -> str:
    checks = [_numbers(row) for row in read_checks(root / CHECKS)]
    sweeps = {name: [sweep_of(p) for _, p in points_of(data)] for name, data in datasets.items()}
    figures = {path: figure for path, (figure, _) in declared.items()}

    def place(name: str) -> tuple[bool, bool, float]:
        """Put the paper's own kind of data first: its main results, then the rest by figure."""
        sweep = sweeps[name][0]
        numbers = (figure.number for figure in sweep.figures if figure.number)
        leads = any(finding.leads for finding in sweep.findings)
        is_other = bool(sweep.remarks()) or sweep.has_users_variables
        return is_other, not leads, min(numbers, default=math.inf)

    sections = [
        Section(
            name,
            sweeps[name][0].synopsis,
            conditions_of(sweeps[name]),
            sweeps[name][0].realizations,
            list(results_of(name, datasets[name], figures)),
            _main_first(_pictures(root, declared, f"figures/{name}")),
            [row for row in checks if row["sweep"] == name],
            list(dict.fromkeys(text for sweep in sweeps[name] for text in sweep.explanation())),
        )
        for name in sorted(sweeps, key=place)
    ]
    paper = _pictures(root, declared, PAPER)
    leads = [_lead(picture, datasets) for picture in paper]
    of_no_sweep = _pictures(root, declared, f"figures/{MODEL_FOLDER}")
    joint = [picture for picture in of_no_sweep if picture.figure.joint]
    results = [result for section in sections for result in section.results]
    fitted = [result for result in results if result.account]
    words = ["L", *leads, *_words_of(root, paper + joint), *(result.account for result in fitted)]
    words += [f"{row['claim']} {row['note']}" for row in checks]
    for section in sections:
        if not sweeps[section.name][0].has_users_variables:  # whose labels are no symbols of ours
            words += [section.conditions, *_words_of(root, section.pictures)]
            words += [f"{r.meaning} {r.expected} {r.source} {r.lack}" for r in section.results]
    verbatim = {word for name in sweeps for word in _users_words(sweeps[name], datasets[name])}
    seed = next(iter(datasets.values())).attrs["seed"]
    methods = methods_of({s.name: sweeps[s.name] for s in sections}, results, seed)
    latex, bibtex = latex_and_bibtex(methods, verbatim)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["typeset"] = partial(as_html, verbatim=verbatim)
    template = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        headline=_headline(results, paper),
        methods=methods,
        latex=latex,
        bibtex=bibtex,
        paper=list(zip(paper, leads, strict=True)),
        sections=sections,
        joint=joint,
        copies={p.figure.number: p for p in of_no_sweep if not p.figure.joint},
        fitted=fitted,
        symbols=symbols_in(" \n ".join(words)),
        caveats=caveats or {},
        checks=checks,
        score=score,
        by_origin=by_origin,
        config=config_text(settings),
        versions=versions(),
    )
