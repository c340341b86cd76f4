"""A reader who follows a page of the manual, and compares what happens with what the page shows.

CONTRIBUTING.md says what each kind of fenced block means. With RENEW_EXAMPLES set, as by
`make examples`, the page and its pictures are rewritten wherever they differ.
"""

import contextlib
import io
import os
import re
import shutil
import sys
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np
import running
import yaml
from PIL import Image
from running import ROOT

from cdwsim.config.file import read_config

PICTURES = ROOT / "docs/pictures"
PAGES = [
    *(ROOT / name for name in ("README.md", "CHANGELOG.md", "CONTRIBUTING.md")),
    ROOT / "results/README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
]

_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.M | re.S)
_PICTURE = re.compile(r'<img src="([^"]+)"')
# A page shows each run of these lines as "...": Snakemake's greeting, and the progress.
_CHATTER = re.compile(r"(^(Using |Assuming |Building DAG| *\d+% done).*\n)+", re.M)
# These depend on the machine and the moment, so they are shown but not compared.
_VARYING = re.compile(r"^Time:.*|^\.\.\.$|[\d.]+ (s|min|h|[MGT]B)\b|made [\d-]+ [\d:]+", re.M)


def examples_in(page):
    """The language, the code and the printed output of each fenced block."""
    return _BLOCK.findall(page.read_text())


def pictures_in(page):
    return [(page.parent / path).resolve() for path in _PICTURE.findall(page.read_text())]


def pictures_made_by(page):
    """A page makes each picture that it both shows and names, by its path under docs/pictures."""
    words = _PICTURE.sub("", page.read_text())
    paths = (picture.relative_to(PICTURES) for picture in pictures_in(page))
    return [path for path in paths if re.search(rf"[\s`\"]{re.escape(str(path))}", words)]


def _agree(shown, printed):
    return _VARYING.sub("", shown).split() == _VARYING.sub("", printed).split()


def _look_alike(shown, made):
    """A fit differs between processors in its last digits, which can move a few pixels."""
    first, second = (np.asarray(Image.open(path).convert("RGB"), int) for path in (shown, made))
    return first.shape == second.shape and (abs(first - second).max(axis=2) > 32).sum() <= 20


def _shell(commands):
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    output = running.cdwsim(Path.cwd(), commands, command=["bash", "-ec"], env=path)
    return _CHATTER.sub("...\n", output).replace(str(Path.cwd()), "...")


def _save_config(text):
    """Under the name in its first comment. A fragment gets a sweep to make it whole."""
    path = Path(named[1] if (named := re.match(r"# (\S+\.yaml)\n", text)) else "example.yaml")
    sweep = "sweeps: {s: {protocol: flat, realizations: {8: 1}}}\n"
    path.write_text(text if "sweeps" in yaml.safe_load(text) else text + sweep)
    return path


def _as_it_happens(block, names):
    """Carry out one block, and return it with the output that it really has."""
    language, code, _ = block.groups()
    if named := re.match(r"# (\S+\.(py|smk|csv))\n", code):
        Path(named[1]).write_text(code)
    elif language == "python":
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, "example", "exec"), names)
        output = printed.getvalue() and f"\n```text\n{printed.getvalue()}```\n"
        return f"```python\n{code}```\n{output}"
    elif language == "console":
        commands = re.findall(r"^\$ (.*)", code, re.M)
        return "```console\n" + "".join(f"$ {line}\n{_shell(line)}" for line in commands) + "```\n"
    elif language == "sh":
        _shell(code)
    elif language == "yaml":
        assert read_config(_save_config(code)).sweeps
    return block[0]


def follow(page, folder, renew=None):
    """Carry out the page's examples in this folder. Return what the page has wrong."""
    renew = "RENEW_EXAMPLES" in os.environ if renew is None else renew
    names, faults = {}, []

    def current(block):
        real = re.sub(r" +$", "", _as_it_happens(block, names), flags=re.M)
        if _agree(block[0], real):
            return block[0]
        faults.append(f"{page.name} shows\n{block[0]}but it goes\n{real}")
        return real

    with contextlib.chdir(folder), mock.patch("sys.path", [str(folder), *sys.path]):
        text = _BLOCK.sub(current, page.read_text())
    plt.close("all")
    if renew and faults:
        page.write_text(text)
    for path in pictures_made_by(page):
        shown, made = PICTURES / path, folder / path
        if not (shown.exists() and _look_alike(shown, made)):
            faults.append(f"{page.name} shows {shown}, but its example draws {made}")
            if renew:
                shown.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(made, shown)
    return [] if renew else faults
