"""The report opens with what was found, links to the right files, and keeps text as text."""

import html
import re

import pytest
from pydantic import TypeAdapter
from reduced import reduced

from cdwsim.analysis.regression import with_error
from cdwsim.analysis.verdicts import Check
from cdwsim.figures.catalog import figures_for
from cdwsim.protocols.reduction import checks_of, gathered
from cdwsim.protocols.scan import AnyScan
from cdwsim.report.checks import breakdown, read_checks, write_checks
from cdwsim.report.page import report_page


def page_of(folder, **sweeps):
    scans = {name: TypeAdapter(AnyScan).validate_python(keys) for name, keys in sweeps.items()}
    datasets = {
        name: gathered([reduced(realizations=p.realizations, **p.physics()) for p in s.points], s)
        for name, s in scans.items()
    }
    figures = {path: figure for path, (figure, _) in figures_for(scans, False).items()}
    for path in figures:
        (folder / "figures" / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / "figures" / f"{path}.png").touch()
    write_checks({name: checks_of(data) for name, data in datasets.items()}, folder / "checks.csv")
    return report_page(folder, {"sweeps": sweeps}, figures, datasets), datasets


def findings_of(page):
    return page.partition("</table>")[0].split("<tr>")[2:]


def test_a_scan_has_a_row_for_each_point_linked_to_its_own_figure(tmp_path):
    sweep = {"protocol": "flat", "model": "full", "lam": [2, 20], "realizations": {8: 64, 16: 64}}
    page, datasets = page_of(tmp_path, f=sweep)
    for row, lam in zip(findings_of(page), (2, 20), strict=True):
        point = datasets["f"].sel(lam=lam)
        assert with_error(float(point.zeta), float(point.zeta_stderr)) in row
        assert f'href="#figure-f/polarization-lam%3D{lam}"' in row
        assert f'id="figure-f/polarization-lam={lam}"' in page


def test_a_finding_is_taken_from_its_place_in_an_array_and_names_its_source(tmp_path):
    page, datasets = page_of(tmp_path, s={"protocol": "statics", "realizations": {8: 99, 32: 99}})
    at, row = datasets["s"].sel(L=32, power=1), findings_of(page)[-1]
    assert with_error(float(at.p_power_mean), float(at.p_power_stderr)) in row
    assert "at L = 32" in row
    assert "heuristic" in row
    assert not re.search(r"probe|_power|moment = \d", page)


def test_a_result_that_is_missing_says_what_it_needs(tmp_path):
    page, _ = page_of(tmp_path, f={"protocol": "flat", "realizations": {8: 9}})
    assert ["`realizations`" in row for row in findings_of(page)] == [True, True]


@pytest.mark.parametrize("name", ["<b>", "{{x}}", "=1+1"])
def test_a_users_words_stay_text(tmp_path, name):
    (tmp_path / "mine.py").write_text("def f(alpha, name): return {name: (alpha**2).sum()}")
    keys = {"function": f"{tmp_path}/mine.py:f", "parameters": {"name": name}}
    page, _ = page_of(tmp_path, m={"protocol": "measure", "realizations": {8: 9, 16: 9}} | keys)
    assert f"power of L in {html.escape(name)}" in page
    assert "<b>" not in page


def test_checks_are_counted_by_origin_and_no_cell_is_a_formula(tmp_path):
    path, check = tmp_path / "checks.csv", Check("=1+1", -1, -1, 0.01, "pass")
    write_checks({"-a": [check, check, check.of("cdwsim")]}, path)
    assert path.read_text().splitlines()[1] == "'-a,'=1+1,-1,-1,0.01,pass,,paper"
    rows = read_checks(path)
    assert (rows[0]["sweep"], rows[0]["claim"]) == ("-a", "=1+1")
    assert breakdown(rows) == [
        "  the paper's claims: 2 passed, 0 failed, 0 inconclusive",
        "  cdwsim's own tests: 1 passed, 0 failed, 0 inconclusive",
    ]
