"""report.html: one page that needs no other file and no network."""

import base64
import math
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr
import yaml

from cdwsim.analysis.regression import with_error
from cdwsim.protocols.protocol import Figure
from cdwsim.protocols.reduction import sweep_of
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
    sweeps = {name: sweep_of(data) for name, data in datasets.items()}
    unusual = {name for name, sweep in sweeps.items() if sweep.remarks()}

    def place(path: str) -> tuple[float, bool]:
        """The paper's order, with its own kind of data first."""
        return figures[path].number or math.inf, path.split("/")[0] in unusual

    pictures = [
        (path, figures[path], _embedded(root / f"figures/{path}.png"))
        for path in sorted(figures, key=place)
    ]
    findings = [
        (name, finding, _cell(datasets[name], finding.variable))
        for name, sweep in sweeps.items()
        for finding in sweep.findings
    ]
    checks = read_checks(root / CHECKS)
    template = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    return jinja2.Template(template, autoescape=True, undefined=jinja2.StrictUndefined).render(
        pictures=pictures,
        titles={name: sweep.title for name, sweep in sweeps.items()},
        checks=checks,
        score=score(checks),
        findings=findings,
        unfitted={n: d.collapse_fit for n, d in datasets.items() if "nu" in d and d.nu.isnull()},
        config=yaml.safe_dump(
            settings, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        versions=versions(),
    )
