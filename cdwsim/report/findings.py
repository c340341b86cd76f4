"""A sweep's main results in the report, each beside the value that is expected of it."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import xarray as xr

from cdwsim.analysis.fits import doubts_of, fit_in
from cdwsim.analysis.rounding import with_error
from cdwsim.protocols.declarations import Figure, Finding
from cdwsim.sweeps.reduction import points_of, sweep_of
from cdwsim.sweeps.scan import label_of


class Result(NamedTuple):
    sweep: str
    point: str  # of a scan
    meaning: str
    value: str  # with its error; empty if the sweep could not measure it
    doubts: str  # about its fit, if it was fitted
    account: str  # of that fit
    lack: str  # why there is no value, if there is none
    expected: str
    source: str
    figure: str | None  # its path, without a suffix
    leads: bool  # whether it is one of the paper's main results


def _measured(data: xr.Dataset, finding: Finding) -> tuple[str, str]:
    """Return what the finding means, with its L if it has one, and its value."""
    if finding.variable not in data:
        return finding.meaning, ""
    names = finding.variable, f"{finding.variable.removesuffix('_mean')}_stderr"
    value, error = (data[name].sel(finding.at) for name in names)
    meaning = finding.meaning
    if "L" in value.dims:
        value, error = value.isel(L=-1), error.isel(L=-1)
        meaning += f", at L = {int(value.L)}"
    # Only a fit says why it has a value and no error.
    is_known = math.isfinite(value if _is_fitted(data, finding) else value + error)
    return meaning, with_error(float(value), float(error)) if is_known else ""


def _is_fitted(data: xr.Dataset, finding: Finding) -> bool:
    return f"{finding.variable}_fit" in data.attrs


def _remarks(data: xr.Dataset, finding: Finding, value: str) -> tuple[str, str, str]:
    """Return the doubts about a value, the account of its fit, and why it is missing."""
    name = finding.variable
    if not value:
        lack = data.attrs.get(f"{name}_fit", f"needs {finding.needs}" if finding.needs else "")
        return "", "", f"Not measured: {lack}" if lack else "Not measured"
    if not _is_fitted(data, finding):
        return "", "", ""
    account = fit_in(data, name).account()
    return ", ".join(doubts_of(data, name)), account[0].upper() + account[1:], ""


def _path(name: str, sweep: str, point: int, figures: Mapping[str, Figure]) -> str | None:
    """A scan has a file of each name for every point, with the point's values appended."""
    for path, figure in figures.items():
        if figure.joint and figure.name == name:
            return path
        if figure.point in (None, point) and f"{path}-".startswith(f"figures/{sweep}/{name}-"):
            return path
    return None


def results_of(name: str, dataset: xr.Dataset, figures: Mapping[str, Figure]) -> Iterator[Result]:
    def result(finding: Finding, data: xr.Dataset, point: int, label: str) -> Result:
        meaning, value = _measured(data, finding)
        source = finding.source
        if not sweeps[point].is_expected_here(finding):
            source += ", for uniform phases of width 1"
        figure = _path(finding.figure, name, point, figures)
        remarks = _remarks(data, finding, value)
        expected = finding.expected, source
        leads = finding.leads and sweeps[point].disorder.is_default
        return Result(name, label, meaning, value, *remarks, *expected, figure, leads)

    points = points_of(dataset)
    sweeps, axes = [sweep_of(data) for _, data in points], list(points[0][0])
    yield from (result(f, dataset, 0, "") for f in sweeps[0].findings if [f.across] == axes)
    for k, (at, data) in enumerate(points):
        yield from (result(f, data, k, label_of(at)) for f in sweeps[k].findings if not f.across)
