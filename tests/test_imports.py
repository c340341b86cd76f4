"""Imports run one way, and the light entry points stay light."""

import ast
import subprocess
import sys

import pytest
from running import ROOT

# A module may import its own part of the package and those on later lines.
LAYERS = [
    ["__main__"],
    ["cli"],
    ["pipeline"],
    ["figures"],
    ["protocols"],
    ["evolution", "hysteresis", "sandpile"],
    ["chain"],
    ["sample"],
    ["parameters", "variables"],
    ["analysis", "inputs"],
    ["engine", "theory", "errors"],
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}
FORBIDDEN = {
    "engine": {"xarray", "zarr", "pydantic", "cdwsim.errors"},
    "theory": {"cdwsim.engine", "cdwsim.errors"},
    "analysis": {"cdwsim.engine", "cdwsim.theory"},
    "protocols": {"matplotlib", "zarr", "distributed"},
}


def imports_of(file):
    """Each import, also inside functions, as `library` or `cdwsim.part`."""
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            home = [node.module or ""] if isinstance(node, ast.ImportFrom) else []
            for alias in node.names:
                words = ".".join([*home, alias.name]).split(".")
                yield ".".join(words[: 2 if words[0] == "cdwsim" else 1])


def test_imports_run_one_way():
    files = set(ROOT.glob("cdwsim/**/*.py")) - {ROOT / "cdwsim/__init__.py"}
    assert len(files) > 50
    for file in files:
        part = file.relative_to(ROOT / "cdwsim").parts[0].removesuffix(".py")
        names = set(imports_of(file))
        ours = {name.removeprefix("cdwsim.") for name in names if name.startswith("cdwsim.")}
        assert {other for other in ours - {part} if DEPTH[other] <= DEPTH[part]} == set(), file
        assert names & FORBIDDEN.get(part, set()) == set(), file


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import cdwsim", "numpy"),
        ("import cdwsim; cdwsim.simulate('flat', 8, 1)", "snakemake distributed matplotlib"),
        ("import cdwsim.pipeline.launch", "numba xarray distributed matplotlib"),
    ],
)
def test_nothing_heavy_is_loaded_before_it_is_needed(code, absent):
    listing = f"{code}; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", listing], text=True).split()
    assert set(loaded) & set(absent.split()) == set()


def test_importing_every_module_leaves_the_exit_status_alone():
    walk = "pkgutil.walk_packages(cdwsim.__path__, 'cdwsim.')"
    code = f"import cdwsim, pkgutil; [__import__(module.name) for module in {walk}]; exit(7)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 7
