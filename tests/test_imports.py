"""Imports run one way, and the light entry points stay light."""

import ast
import graphlib
import subprocess
import sys
from collections import Counter

import pytest
from running import ROOT

from cdwsim.protocols.registry import protocols

# A module may import its own part of the package and those after it.
LAYERS = [
    *["__main__", "cli", "pipeline", "report", "cluster", "figures", "store", "config", "sweeps"],
    *["protocols", "sandpile", "theory", "samples", "analysis", "inputs", "engine"],
    *["checksummed", "garbage", "turns", "interrupts", "errors", "console"],
]
DEPTH = {part: depth for depth, part in enumerate(LAYERS)}
FORBIDDEN = {
    "engine": {"xarray", "zarr", "pydantic", "cdwsim.errors"},
    "theory": {"cdwsim.engine", "cdwsim.errors"},
    "analysis": {"cdwsim.engine"},
    "cluster": {"cdwsim.sweeps", "cdwsim.protocols", "cdwsim.samples", "cdwsim.engine"},
    "protocols": {"matplotlib", "zarr", "distributed"},
    "sweeps": {"matplotlib", "zarr", "distributed"},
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


def modules_and_what_they_import():
    files = {
        ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
        for file in ROOT.glob("cdwsim/**/*.py")
    }
    del files["cdwsim"]  # which loads each of its names only on first use
    graph = {}
    for module, file in files.items():
        nodes = [n for n in ast.walk(ast.parse(file.read_text())) if isinstance(n, ast.ImportFrom)]
        named = {(node.module, f"{node.module}.{a.name}") for node in nodes for a in node.names}
        graph[module] = {inner if inner in files else outer for outer, inner in named} & set(files)
    return graph


def test_no_files_import_each_other():
    graphlib.TopologicalSorter(modules_and_what_they_import()).prepare()


def test_a_protocol_imports_only_from_those_that_it_builds_on():
    """Else an edit to the other would not make its datasets again."""
    homes = {protocol.__module__: protocol for protocol in protocols()}
    for module, imported in modules_and_what_they_import().items():
        if protocol := homes.get(".".join(module.split(".")[:3])):
            others = {".".join(name.split(".")[:3]) for name in imported} & set(homes)
            assert all(issubclass(protocol, homes[other]) for other in others), module


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import cdwsim", "numpy"),
        ("import cdwsim; cdwsim.simulate('flat', 8, 1)", "snakemake distributed matplotlib"),
        (
            "import cdwsim.pipeline.launch, cdwsim.pipeline.workflow",
            "numba xarray distributed matplotlib",
        ),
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


def test_no_name_is_that_of_two_classes():
    nodes = (n for f in ROOT.glob("cdwsim/**/*.py") for n in ast.walk(ast.parse(f.read_text())))
    counts = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []
