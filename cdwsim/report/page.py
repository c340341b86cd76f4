"""report.html: one page that needs no other file and no network."""

import base64
import math
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr
import yaml

from cdwsim.analysis.regression import with_error
from cdwsim.protocols.declarations import Figure
from cdwsim.protocols.reduction import points_of, sweep_of
from cdwsim.protocols.scan import label_of
from cdwsim.report.checks import read_checks, score
from cdwsim.store.folder import CHECKS
from cdwsim.store.stores import versions


def _cell(data: xr.Dataset, name: str) -> str:
    if name not in data or not math.isfinite(error := float(data[f"{name}_stderr"])) or not error:
        return "–"
    return with_error(float(data[name]), error).replace(" ", "\xa0")


def _embedded(file: Path) -> str:
    return base64.b64encode(file.read_bytes()).decode()


def report_page(
    root: Path,
    settings: dict[str, Any],
    figures: dict[str, Figure],
    datasets: dict[str, xr.Dataset],
) -> str:
    sweeps = {name: sweep_of(points_of(data)[0][1]) for name, data in datasets.items()}
    unusual = {name for name, sweep in sweeps.items() if sweep.remarks()}

    def place(path: str) -> tuple[float, bool]:
        """The paper's order, with its own kind of data first."""
        return figures[path].number or math.inf, path.split("/")[0] in unusual

    pictures = [
        (path, figures[path], _embedded(root / f"figures/{path}.png"))
        for path in sorted(figures, key=place)
    ]
    findings = [
        (f"{name} {label_of(at)}", finding, _cell(point, finding.variable))
        for name, data in datasets.items()
        for at, point in points_of(data)
        for finding in sweep_of(point).found()
    ]
    checks = read_checks(root / CHECKS)
    template = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    return jinja2.Template(template, autoescape=True, undefined=jinja2.StrictUndefined).render(
        pictures=pictures,
        titles={name: sweep.title for name, sweep in sweeps.items()},
        checks=checks,
        score=score(checks),
        findings=findings,
        unfitted={
            n: p.collapse_fit
            for n, d in datasets.items()
            for _, p in points_of(d)
            if "nu" in p and p.nu.isnull()
        },
        config=yaml.safe_dump(
            settings, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        versions=versions(),
    )
