"""The examples of every page run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
import running
import yaml
from running import ROOT

from cdwsim.config.file import read_config

PAGES = [ROOT / "README.md", ROOT / "results/README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def save_config(text):
    """Under the name in its first comment. A fragment gets a sweep to make it whole."""
    path = Path(named[1] if (named := re.match(r"# (\S+\.yaml)\n", text)) else "example.yaml")
    sweep = "sweeps: {s: {protocol: flat, realizations: {8: 1}}}\n"
    path.write_text(text if "sweeps" in yaml.safe_load(text) else text + sweep)
    return path


@each_page
def test_the_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S):
        if language == "python" and (named := re.match(r"# (\S+\.py)\n", code)):
            Path(named[1]).write_text(code)
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "yaml":
            assert read_config(save_config(code)).sweeps
        elif language == "sh":
            for words in re.findall(r"^cdwsim (.*)", code, re.M):
                running.cdwsim(tmp_path, *shlex.split(words, comments=True))


@each_page
def test_the_links(page):
    for path, anchor in re.findall(r"\]\(([^)#:]+)(?:#([\w-]+))?\)", page.read_text()):
        target = page.parent / path
        assert target.exists(), path
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in target.read_text().lower(), anchor
