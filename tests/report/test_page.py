"""The report opens with what was found, links to the right files, and keeps text as text."""

import html
import re
from contextlib import nullcontext
from unittest import mock
from urllib.parse import unquote

import pytest
from matplotlib.image import imsave
from pydantic import TypeAdapter
from reduced import reduced, scanned

import cdwsim
from cdwsim import plot, theory
from cdwsim.analysis.rounding import with_error
from cdwsim.analysis.verdicts import Check
from cdwsim.figures.catalog import PNG_CAPTION, figures_for
from cdwsim.figures.paper_captions import paper_figures
from cdwsim.figures.table import write_table
from cdwsim.report.checks import breakdown, read_checks, write_checks
from cdwsim.report.page import report_page
from cdwsim.samples.parameters import eta
from cdwsim.sweeps.reduction import checks_of
from cdwsim.sweeps.scan import AnyScan


def page_of(folder, draw=False, typeset=False, **sweeps):
    """Without `draw`, the pictures have no numbers and only their declared captions.

    Without `typeset`, the formulas stay in plain text, where they are easier to find.
    """
    scans = {name: TypeAdapter(AnyScan).validate_python(keys) for name, keys in sweeps.items()}
    datasets = {name: scanned(**keys) for name, keys in sweeps.items()}
    paper = paper_figures({name: scan.points for name, scan in scans.items()}, False)
    declared = {f"paper/{name}": drawn for name, drawn in paper.items()}
    declared |= {f"figures/{path}": drawn for path, drawn in figures_for(scans, False).items()}
    for path, (figure, names) in declared.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / f"{path}.csv").touch()
        if draw:
            write_table(figure := plot(datasets[names[0]], path), folder / f"{path}.csv")
        imsave(folder / f"{path}.png", [[0]], metadata={PNG_CAPTION: figure.caption})
    write_checks({name: checks_of(data) for name, data in datasets.items()}, folder / "checks.csv")
    plain = mock.patch("cdwsim.report.page.as_html", lambda text, verbatim: text)
    with nullcontext() if typeset else plain:
        return report_page(folder, {"sweeps": sweeps}, declared, datasets), datasets


def rows_of(page, kind):
    tables = re.findall(rf'<table class="{kind}">(.*?)</table>', page, re.S)
    return [row for table in tables for row in table.split("<tr>") if "<td" in row]


def findings_of(page):
    return rows_of(page, "findings")


def test_a_scan_has_a_row_for_each_point_linked_to_its_own_figure(tmp_path):
    sweep = {"protocol": "flat", "model": "full", "lam": [2, 20], "realizations": {8: 64, 16: 64}}
    page, datasets = page_of(tmp_path, f=sweep)
    rows = findings_of(page)
    assert ["from the spread of F_th" in row for row in rows] == [False, True] * 2
    for row, lam in zip(rows[::2], (2, 20), strict=True):
        point = datasets["f"].sel(lam=lam)
        assert with_error(float(point.zeta), float(point.zeta_stderr)) in row
        assert f'href="#figure-f/polarization-lam%3D{lam}"' in row
        assert f'id="figure-f/polarization-lam={lam}"' in page


def test_a_finding_is_taken_from_its_place_in_an_array_and_names_its_source(tmp_path):
    page, datasets = page_of(tmp_path, s={"protocol": "statics", "realizations": {8: 99, 32: 99}})
    at, row = datasets["s"].sel(L=32, power=2), findings_of(page)[2]
    assert with_error(float(at.S_power_mean), float(at.S_power_stderr)) in row
    assert "at L = 32" in row
    assert "(proved)" in findings_of(page)[-1]
    assert not re.search(r"probe|_power|moment = \d", page)


def test_a_result_that_is_missing_says_what_it_needs(tmp_path):
    page, _ = page_of(tmp_path, f={"protocol": "flat", "realizations": {8: 9}})
    assert ["`realizations`" in row for row in findings_of(page)] == [True] * 3


@pytest.mark.parametrize("name", ["<u>", "{{x}}", "=1+1", "x_1", "a^2"])
def test_a_users_words_stay_text(tmp_path, name):
    (tmp_path / "mine.py").write_text("def f(alpha, name): return {name: (alpha**2).sum()}")
    keys = {"function": f"{tmp_path}/mine.py:f", "parameters": {"name": name}}
    keys |= {"protocol": "measure", "realizations": {8: 9, 16: 9}}
    page, _ = page_of(tmp_path, typeset=True, m=keys)
    assert f"</math></span> in {html.escape(name)}" in page
    assert "<u>" not in page


def test_checks_are_counted_by_origin_and_no_cell_is_a_formula(tmp_path):
    path, check = tmp_path / "checks.csv", Check("=1+1", -1, -1, 0.01, "pass")
    write_checks({"-a": [check, check, check.of("cdwsim")]}, path)
    assert path.read_text().splitlines()[1] == "'-a,'=1+1,-1,-1,0.01,pass,,paper,,"
    rows = read_checks(path)
    assert (rows[0]["sweep"], rows[0]["claim"]) == ("-a", "=1+1")
    assert breakdown(rows) == [
        "  the paper's claims: 2 passed, 0 failed, 0 inconclusive",
        "  cdwsim's own tests: 1 passed, 0 failed, 0 inconclusive",
    ]


def test_a_mean_at_one_size_is_set_against_the_exact_value_at_that_size(tmp_path):
    page, _ = page_of(tmp_path, s={"protocol": "statics", "lam": 4, "realizations": {8: 2e5}})
    for row in findings_of(page)[:4]:
        measured, error = map(float, re.search(r'"measured">(\S+) ± ([\d.]+)', row).groups())
        assert abs(measured - float(re.search(r'"expected">(\S+)', row)[1])) < 4 * error
    assert f"{4 * (0.5 - eta(4) * theory.z_max_mean(8)):.8g}" in findings_of(page)[0]


def test_the_verdict_and_the_papers_figures_come_first_and_the_details_last(tmp_path):
    sizes = {"realizations": {8: 9}}
    page, _ = page_of(
        tmp_path, **{name: sizes | {"protocol": name} for name in ("statics", "flat", "threshold")}
    )
    assert page.index("<nav>") < page.index('class="verdict') < page.index("<h2")
    order = "summary paper figure-4 figure-5 figure-6 figure-7 beyond sweep-threshold sweep-flat "
    order += "sweep-statics checks methods symbols config"
    assert [name for name in re.findall(r'id="([\w-]+)"', page) if name != "fits"] == order.split()
    assert "χ²" not in page[: page.index('id="checks"')]
    assert "too small to fit the exponent ν or ζ" in page
    assert set(re.findall(r'href="#([\w-]+)"', page)) <= set(re.findall(r'id="([\w-]+)"', page))


def test_a_fit_has_its_account_and_its_doubts_beside_it(tmp_path):
    (tmp_path / "mine.py").write_text("def f(alpha): return {'top': alpha.max()}")
    keys = {"function": f"{tmp_path}/mine.py:f", "realizations": dict.fromkeys([8, 16, 32], 2000)}
    page, _ = page_of(tmp_path, m={"protocol": "measure"} | keys)
    (row,) = findings_of(page)
    assert re.search(r'± [\d.]+ <div class="doubt">poor fit, drifts<', row)
    (row,) = rows_of(page, "fits")
    assert re.search(
        r"Fitted to L = 8, 16, 32; χ² = \S+ for 1 degree .* without L = 8 it moves", row
    )
    assert symbols_of(page) == ["L", "χ²"]


def test_each_figure_of_the_paper_is_led_by_its_own_sweeps_comparison(tmp_path):
    sizes = {"realizations": {128: 4000, 256: 4000, 512: 4000, 2048: 4000}, "histogram_u": [20]}
    other = {"protocol": "threshold", "disorder": {"width": 0.5}} | sizes
    page, datasets = page_of(tmp_path, a=other, b={"protocol": "threshold"} | sizes)
    five, six = (html.unescape(lead) for lead in re.findall('class="lead">(.*?)</p>', page))
    nu, error = float(datasets["b"].nu), float(datasets["b"].nu_stderr)
    assert f"{with_error(nu, error)}, which is {abs(nu - 1) / error:.1f} standard errors" in five
    low, high, share, law = map(
        float, re.search(r"with (\S+) < a < (\S+) is (\S+) .* law's (\S+)\.$", six).groups()
    )
    # The edges are printed to two digits.
    survival = theory.survival([low / 20**2, high / 20**2], 20)
    assert law == pytest.approx(survival[0] - survival[1], abs=0.02)
    assert share == pytest.approx(law, abs=4 * (0.25 / 4000) ** 0.5)


def test_a_verdict_and_a_doubt_each_say_what_they_are_about(tmp_path):
    page, _ = page_of(
        tmp_path, t={"protocol": "threshold", "realizations": {128: 20000, 256: 20000}}
    )
    rows = [r for r in re.findall("<tr>(.*?)</tr>", page, re.S) if "tested" in r and ">pass<" in r]
    assert rows
    assert all("the fit cannot be tested" in row and "on the claim" in row for row in rows)


def symbols_of(page):
    return re.findall("<dt>(.*?)</dt>", page)


KINDS = {
    "threshold": {"protocol": "threshold"},
    "flat": {"protocol": "flat"},
    "statics": {"protocol": "statics"},
    "hysteresis": {"protocol": "hysteresis"},
    "avalanches": {"protocol": "avalanches"},
    "regions": {"protocol": "regions"},
    "full": {"protocol": "threshold", "model": "full", "lam": 3},
    "plane": {"protocol": "statics", "dim": 2},
    "lattice": {"protocol": "flat", "dim": 2},
}


@pytest.mark.parametrize("kind", KINDS)
def test_where_no_theory_holds_neither_captions_nor_figures_name_one(tmp_path, kind):
    # Rings of this size and disorder have avalanches, but behave as less than one uniform site.
    keys = {"realizations": {8: 64, 16: 64}, "disorder": {"width": 0.29}}
    page, datasets = page_of(tmp_path, draw=True, s=KINDS[kind] | keys)
    captions = re.findall(r"<figcaption>(.*?)<div", page, re.S)
    tables = [path.read_text() for path in tmp_path.glob("figures/*/*.csv")]
    theories = r"exact|heuristic|predict|limit|Φ|Ψ|p_u|p₀|K₀|Dhar|11/8|2 ln L|normal|\bG\b|tends"
    assert re.findall(theories, " ".join(captions + tables)) == []
    for caption, path in zip(captions, re.findall(r'id="figure-(.*?)"', page), strict=True):
        assert "Below" not in caption or len(plot(datasets["s"], path).axes) == 2
    assert not {"Φ", "Ψ", "G", "γ", "K₀", "p_u"} & set(symbols_of(page))


@pytest.mark.parametrize("kind", ["threshold", "flat", "statics", "regions"])
def test_with_other_disorder_a_ring_gets_the_limit_laws_but_no_exact_one(tmp_path, kind):
    keys = {"realizations": {8: 64, 16: 64}, "disorder": {"width": 0.5}}
    page, datasets = page_of(tmp_path, draw=True, s=KINDS[kind] | keys)
    captions = re.findall(r"<figcaption>(.*?)<div", page, re.S)
    tables = [path.read_text() for path in tmp_path.glob("figures/*/*.csv")]
    assert re.findall("exact|Dhar|2 ln L|standard normal", " ".join(captions + tables)) == []
    assert "Here σ = 0.2635 and ρ = 1." in captions[0]
    for caption, path in zip(captions, re.findall(r'id="figure-(.*?)"', page), strict=True):
        assert "Below" not in caption or len(plot(datasets["s"], path).axes) == 2
    assert {"σ", "ρ"} <= set(symbols_of(page))
    assert ("arXiv:1601.05502" in page) == (kind in ("flat", "regions"))


@pytest.mark.parametrize("kind", ["flat", "regions"])
def test_a_scan_may_mix_points_that_have_a_theory_with_points_that_have_none(tmp_path, kind):
    keys = {"realizations": {1024: 64, 2048: 64, 4096: 64}, "disorder": {"width": [0.2, 1]}}
    _, datasets = page_of(tmp_path, s=KINDS[kind] | keys)
    alone = checks_of(reduced(kind, keys["realizations"]))
    assert [row[1:] for row in checks_of(datasets["s"]) if row.note] == [
        row[1:] for row in alone if row.note
    ]
    assert any(row.note for row in alone)


def test_a_joint_figure_names_its_theory_only_if_all_its_sweeps_have_it():
    full = KINDS["full"] | {"realizations": {8: 1}}
    for other, has_theory in ({}, True), ({"disorder": {"width": [0.5, 1]}}, False):
        scans = {
            k: TypeAdapter(AnyScan).validate_python(full | keys)
            for k, keys in [("a", {}), ("b", other), ("c", {})]
        }
        assert ("1/12" in figures_for(scans, False)["_model/crossover"][0].caption) == has_theory


@pytest.mark.parametrize(
    ("kind", "present", "absent"),
    [
        ("flat", "L E P v Ψ ν ζ ξ", "Φ u s a S ω τ q h m⁻ γ"),
        ("hysteresis", "L m⁻ P F λ η F_th", "Φ Ψ ν ζ u v S τ t γ"),
        ("avalanches", "τ D L N", "s a Φ Ψ ν λ S"),
        ("plane", "z⁺_max h q S(q) N d m⁺", "S ω Φ u v t τ P"),
    ],
)
def test_the_symbols_are_those_that_the_page_uses(tmp_path, kind, present, absent):
    page, _ = page_of(tmp_path, draw=True, s=KINDS[kind] | {"realizations": {8: 64}})
    listed = symbols_of(page)
    assert len(set(listed)) == len(listed)
    assert (set(present.split()) - set(listed), set(absent.split()) & set(listed)) == (set(), set())
    assert ("corrects that value" in page) == (kind == "hysteresis")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A typeset page of a few sweeps, its datasets, and its checks."""
    folder, sizes = tmp_path_factory.mktemp("page"), dict.fromkeys([128, 512, 2048], 3000)
    sweeps = {
        "pulled": {"protocol": "spring", "stiffness": [1 / 2, 1 / 4], "realizations": {16: 64}},
        "t": {"protocol": "threshold", "realizations": sizes},
        "again": {"protocol": "threshold", "method": "records", "realizations": sizes},
        "full": {"protocol": "flat", "model": "full", "lam": 7, "realizations": {8: 64, 16: 99}},
        "plane": KINDS["plane"] | {"realizations": {8: 64}},
    }
    return *page_of(folder, typeset=True, **sweeps), read_checks(folder / "checks.csv")


def test_the_page_opens_with_the_count_of_the_papers_claims_and_its_exponents(whole):
    page, datasets, checks = whole
    verdicts = [row["verdict"] for row in checks if row["origin"] == "paper"]
    assert 0 < verdicts.count("pass") < len(verdicts) < len(checks)
    first = page[: page.index("<h2")]
    assert f"{verdicts.count('pass')} of {len(verdicts)} hold" in first
    assert f"Left open by these data: {verdicts.count('inconclusive')}." in first
    for row, name, expected in zip(rows_of(first, "headline"), ("nu", "zeta"), "12", strict=True):
        assert with_error(*(float(datasets["t"][name + end]) for end in ("", "_stderr"))) in row
        assert f'"expected">{expected} ' in row


def test_the_menu_leads_to_every_figure_and_sweep_and_no_link_is_dead(whole):
    def links(part):
        return {unquote(link) for link in re.findall(r'href="#(.*?)"', part)}

    page = whole[0]
    places = set(re.findall(r' id="(.*?)"', page))
    assert links(page[: page.index("</nav>")]) == places >= links(page)


def test_a_sweep_shows_its_main_figure_first_and_links_a_number_to_its_own(whole):
    page = whole[0]
    for name, main in ("pulled", "collapse"), ("plane", "z_max"), ("t", "collapse"):
        section = page[page.index(f'id="sweep-{name}"') :]
        assert re.search(r"</h3>\s*<p>(Each|The) [^<]+\.</p>", section[:400])
        assert re.search(r'<figure id="(.*?)"', section)[1] == f"figure-{name}/{main}"
    rows = [row for row in findings_of(page) if "pinning force" in row]
    assert ['href="#figure-pulled/force"' in row for row in rows] == [True, True]


def test_a_sweep_that_is_drawn_from_its_law_says_so_under_its_name(whole):
    for name, is_drawn in ("again", True), ("t", False):
        head = re.search(f'id="sweep-{name}".*?<figure', whole[0], re.S)[0]
        assert ("not simulated but drawn" in head) == is_drawn


def test_no_formula_is_left_in_plain_text(whole):
    text = re.sub(r"<(pre|style|script)>.*?</\1>|<[^>]*>", "", whole[0], flags=re.S)
    assert re.findall(r"\S*(?:[\^\\√]|\b\w_\w)\S*", text) == []


def test_the_methods_are_those_of_the_config(whole):
    latex, bibtex, _ = (
        html.unescape(part) for part in re.findall("<pre>(.*?)</pre>", whole[0], re.S)
    )
    text = " ".join(latex.split())
    for words in (
        f"cdwsim {cdwsim.__version__}",
        "the seed 0",
        r"the full model at $\lambda$ = 7 on rings, with uniform phases of width 1",
        "64 at $L$ = 8 and 99 at $L$ = 16",
        "3000 realizations at $L$ = 128, 512 and 2048",
        "with a correction in $1/L$. The fits used $L$ = 128, 512, 2048.",
        "drawn from their exact law",
    ):
        assert words in text
    assert latex.isascii()
    cited = ",".join(re.findall(r"\\cite\{(.*?)\}", text)).split(",")
    assert cited == re.findall(r"@\w+\{(\w+),", bibtex)
    assert all(word in bibtex for word in ("1311.5975", "46002", "Houdayer"))
