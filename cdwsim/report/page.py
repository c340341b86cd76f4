"""report.html: one page that holds its pictures and needs no network."""

import base64
import csv
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import xarray as xr
import yaml

from cdwsim.analysis.rounding import rounded
from cdwsim.figures.catalog import MODEL_FOLDER
from cdwsim.protocols.declarations import Figure
from cdwsim.report.checks import Row, by_origin, read_checks, score
from cdwsim.report.findings import results_of
from cdwsim.report.symbols import symbols_in
from cdwsim.store.folder import CHECKS
from cdwsim.store.stores import versions
from cdwsim.sweeps.reduction import points_of, sweep_of


class Section(NamedTuple):
    name: str
    titles: list[str]  # one for each point of a scan, unless they are the same
    realizations: dict[int, int]
    pictures: list[tuple[str, Figure, str]]  # the path below figures/, and the PNG in base 64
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


def _pictures(root: Path, figures: dict[str, Figure], folder: str) -> list[tuple[str, Figure, str]]:
    return [
        (path, figure, base64.b64encode((root / f"figures/{path}.png").read_bytes()).decode())
        for path, figure in figures.items()
        if path.startswith(f"{folder}/")
    ]


def _words_of(root: Path, pictures: list[tuple[str, Figure, str]]) -> Iterator[str]:
    """Yield the captions of these pictures, and the labels of their axes and lines."""
    for path, figure, _ in pictures:
        yield figure.caption
        with (root / f"figures/{path}.csv").open(encoding="utf-8", newline="") as file:
            yield from {cell for row in list(csv.reader(file))[1:] for cell in row[:2]}


def report_page(
    root: Path,
    settings: dict[str, Any],
    figures: dict[str, Figure],
    datasets: dict[str, xr.Dataset],
    warnings: dict[str, list[str]] | None = None,
) -> str:
    checks = [_numbers(row) for row in read_checks(root / CHECKS)]
    sweeps = {name: [sweep_of(p) for _, p in points_of(data)] for name, data in datasets.items()}

    def place(name: str) -> tuple[bool, bool, float]:
        """Put the paper's own kind of data first: its main results, then the rest by figure."""
        sweep = sweeps[name][0]
        numbers = (figure.number for figure in sweep.figures if figure.number)
        leads = any(finding.leads for finding in sweep.findings)
        return bool(sweep.remarks()), not leads, min(numbers, default=math.inf)

    names = sorted(sweeps, key=place)
    sections = [
        Section(
            name,
            list(dict.fromkeys(sweep.title for sweep in sweeps[name])),
            sweeps[name][0].realizations,
            _pictures(root, figures, name),
            [row for row in checks if row["sweep"] == name],
            list(dict.fromkeys(text for sweep in sweeps[name] for text in sweep.explanation())),
        )
        for name in names
    ]
    results = [result for name in names for result in results_of(name, datasets[name], figures)]
    shared = _pictures(root, figures, MODEL_FOLDER)
    words = ["L", *_words_of(root, shared), *(row["claim"] + " " + row["note"] for row in checks)]
    words += [result.note for result in results]
    for section in sections:
        if not sweeps[section.name][0].has_users_variables:  # whose labels are no symbols of ours
            words += [*section.titles, *_words_of(root, section.pictures)]
            words += [
                f"{r.meaning} {r.expected} {r.source}" for r in results if r.sweep == section.name
            ]
    template = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    return jinja2.Template(template, autoescape=True, undefined=jinja2.StrictUndefined).render(
        results=results,
        symbols=symbols_in(" \n ".join(words)),
        warnings=warnings or {},
        sections=sections,
        shared=shared,
        checks=checks,
        score=score,
        by_origin=by_origin,
        config=yaml.safe_dump(
            settings, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        versions=versions(),
    )
