"""The manual shows what really happens, and its links lead somewhere."""

import inspect
import re
import subprocess
import sys

import manual
import pytest
import yaml
from manual import PAGES, PICTURES, examples_in, follow, pictures_in, pictures_made_by
from running import ROOT

import cdwsim
from cdwsim.figures.catalog import figures_of
from cdwsim.sweeps.simulation import sweep_of_block

CYCLES = ROOT / "docs/how-to/cycles.md"  # tests/pipeline/test_shipped.py follows this one


def each(pages, is_slow=lambda page: False):
    marks = {page: [pytest.mark.slow] * bool(is_slow(page)) for page in pages}
    cases = [pytest.param(p, id=str(p.relative_to(ROOT)), marks=marks[p]) for p in pages]
    return pytest.mark.parametrize("page", cases)


def runs_or_draws(page):
    carried_out = (code for language, code, _ in examples_in(page) if language != "bash")
    return any(re.search(r"cdwsim[. ]run\b|savefig", code) for code in carried_out)


@each([page for page in PAGES if examples_in(page) and page != CYCLES], is_slow=runs_or_draws)
def test_the_examples_have_the_output_and_the_pictures_that_are_shown(page, tmp_path):
    faults = follow(page, tmp_path)
    assert not faults, "\n".join([*faults, "If the change is meant, run `make examples`."])


def test_a_stale_output_or_picture_is_found_and_can_be_renewed(tmp_path, monkeypatch):
    monkeypatch.setattr(manual, "PICTURES", tmp_path / "pictures")
    page = tmp_path / "page.md"
    page.write_text(
        '```python\nfrom PIL import Image\nImage.new("L", (9, 9), 100).save("grey.png")\n'
        'print(100)\n```\n\n```console\n$ echo 100\n```\n\n<img src="pictures/grey.png">\n'
    )
    follow(page, tmp_path, renew=True)
    assert not follow(page, tmp_path, renew=False)
    page.write_text(re.sub(r"100(?=\))|(?<=echo )100", "200", page.read_text()))
    assert len(follow(page, tmp_path, renew=False)) == 3


def test_every_picture_is_shown_and_is_made_by_an_example_unless_it_is_of_a_long_study():
    files = set(PICTURES.rglob("*.png"))
    assert files == {picture for page in PAGES for picture in pictures_in(page)}
    made = {PICTURES / path for page in PAGES for path in pictures_made_by(page)}
    assert files - made == set(PICTURES.glob("studies/*"))


def test_the_shipped_examples_are_the_manuals():
    blocks = {code for page in PAGES for _, code, _ in examples_in(page)}
    files = [*ROOT.glob("workflow/examples/*/*.py"), *ROOT.glob("workflow/examples/*/*.yaml")]
    assert len(files) == 8
    for file in files:
        assert f"# {file.name}\n{file.read_text()}" in blocks, file


def test_the_table_of_figures_names_those_of_each_protocol():
    keys = {
        "a toy ring": {},
        "a ring of the full model": {"model": "full", "lam": 2},
        "a lattice of the full model": {"model": "full", "lam": 2, "dim": 2},
        "a lattice": {"dim": 2},
    }
    page = (ROOT / "docs/reference/figures.md").read_text()
    rows = re.findall(r"^\| `(\w+)` \| (.*?) \| (.*) \|$", page, re.M)
    assert len(rows) == 16
    for protocol, sample, words in rows:
        needed = {"spring": {"stiffness": 1}, "thermal": {"T": 1, "time": 1}}.get(protocol, {})
        sweep = sweep_of_block({"protocol": protocol} | keys[sample] | needed)
        names = [figure.name for figure in figures_of([({}, sweep)]) if not figure.joint]
        assert re.findall(r"`(\w+)`", words) == names


@each(PAGES)
def test_the_links(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([\w-]+))?\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_pages_that_code_and_configs_point_to_exist():
    files = [ROOT / "config.yaml", *ROOT.glob("workflow/**/*.yaml"), *ROOT.glob("cdwsim/**/*.py")]
    named = {page for file in files for page in re.findall(r"docs/[\w/-]+\.md", file.read_text())}
    assert len(named) > 10
    assert [page for page in named if not (ROOT / page).exists()] == []


@pytest.mark.slow
def test_the_site_is_not_built_with_a_broken_link_or_formula(tmp_path):
    """CI builds the real one, with `make docs`."""
    links = "[a](lost.md) [b](page.md#lost) $\\lost$\n\n## Part\n\n- [c](page.md)\n"
    (tmp_path / "index.md").write_text(f"# Index\n\n{links}")
    (tmp_path / "page.md").write_text("# Page\n")
    flags = re.search(r"sphinx-build (.*) docs site", (ROOT / "Makefile").read_text())[1].split()
    command = [sys.executable, "-m", "sphinx", *flags, "-c", ROOT / "docs", ".", "site"]
    build = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert build.returncode == 1
    assert [("lost" in line) for line in build.stderr.splitlines()] == [True] * 3, build.stderr


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == cdwsim.__version__


def public_functions():
    names = [getattr(cdwsim, name) for name in cdwsim.__all__]
    names += [getattr(cdwsim.theory, name) for name in cdwsim.theory.__all__]
    names += [cdwsim.sandpile.topple, cdwsim.sandpile.from_phases]
    return [function for function in names if inspect.isfunction(function)]


def test_help_shows_a_signature_that_can_be_read():
    """Unless a module's annotations stay as text, `ArrayLike` is spelled out over many lines."""
    assert [f for f in public_functions() if "numpy._typing" in str(inspect.signature(f))] == []


def test_every_public_function_describes_its_parameters_and_result_and_has_an_example():
    functions = public_functions()
    assert len(functions) > 30
    for function in functions:
        sections = re.split(r"\n\n(\w+)\n-+\n", inspect.getdoc(function))
        assert sections[1::2] == ["Parameters", "Returns", "Examples"], function
        listed = re.findall(r"^\**(\w[\w, ]*?)(?: :|$)", sections[2], re.M)
        assert {*", ".join(listed).split(", ")} == {*inspect.signature(function).parameters}
        assert ">>> " in sections[6]
