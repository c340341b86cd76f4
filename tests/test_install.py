"""Installed with pip outside the checkout, read-only and with no home."""

import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile

import pytest
import running
import xarray as xr
from reduced import reduced
from running import ROOT, configure, dataset

pytestmark = pytest.mark.slow


def call(*words, **more):
    subprocess.run([*map(str, words)], check=True, capture_output=True, **more)


def source_copy(folder):
    hidden = shutil.ignore_patterns(".*", "__pycache__", "results", "dist")
    return shutil.copytree(ROOT, folder, ignore=hidden)


def wheel(folder):
    source = source_copy(folder / "source")
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source)
    return next(folder.glob("*.whl"))


def git_url(folder):
    source = source_copy(folder / "source")
    identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    for words in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "test"]):
        call("git", *words, cwd=source)
    return f"git+{source.as_uri()}"


def read_only(folder):
    """A prefix for commands that makes the folder read-only. Root ignores plain permissions."""
    if os.getuid():
        call("chmod", "-R", "a-w", folder)
        return []
    remount = f'mount --bind -o ro "{folder}" "{folder}" && exec "$@"'
    return ["unshare", "--mount", "sh", "-c", remount, "-"]


def test_the_wheel_tells_type_checkers_to_read_its_annotations(tmp_path):
    with zipfile.ZipFile(wheel(tmp_path)) as archive:
        assert {"cdwsim/py.typed", "cdwsim/__init__.pyi"} <= set(archive.namelist())


@pytest.mark.parametrize("package", [wheel, git_url])
def test_init_and_run(tmp_path, package):
    # The new environment borrows this one's libraries, so that the test needs no network.
    prefix, work = tmp_path / "environment", tmp_path / "work"
    call(sys.executable, "-m", "venv", "--without-pip", prefix)
    libraries = next(prefix.glob("lib/python*/site-packages"))
    (libraries / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    flags = ["--no-index", "--no-build-isolation", "--no-deps", "--ignore-installed"]
    call(prefix / "bin/python", "-m", "pip", "install", *flags, package(tmp_path))
    shutil.rmtree(tmp_path / "source")

    (prefix / "home").mkdir()
    homeless = ["env", "-i", f"HOME={prefix / 'home'}", "PATH=/usr/bin:/bin", f"TMPDIR={tmp_path}"]
    command = [*read_only(prefix), *homeless, str(prefix / "bin/cdwsim")]
    work.mkdir()
    running.cdwsim(work, "init", command=command)
    assert "to do" in running.cdwsim(work, "plan", command=command)
    configure(work)
    output = running.run(work, command=command)
    assert str(libraries / "cdwsim/bundle") in output
    assert "warning" not in output.lower()
    assert (work / "results/report.html").exists()
    xr.testing.assert_equal(dataset(work / "results"), reduced("flat", {64: 300}, 2013))


def uv(*words):
    call(sys.executable, "-m", "uv", "--no-config", "--native-tls", *words)


@pytest.mark.parametrize(
    ("python", "to_compile"),
    [("3.11", []), ("3.13", []), ("3.14", ["immutables"]), ("3.15", ["immutables", "numcodecs"])],
)
def test_the_pinned_packages_have_wheels_where_the_readme_says_so(python, to_compile):
    """The two that lack them need a C compiler, and no library. connection-pool is plain Python."""
    sources = [f"--no-binary={name}" for name in ("connection-pool", *to_compile)]
    wanted = [ROOT / "pyproject.toml", "--extra", "cluster", "-c", ROOT / "constraints.txt"]
    uv("pip", "compile", "--python-version", python, "--only-binary=:all:", *sources, *wanted)


@pytest.mark.parametrize("resolution", ["lowest-direct", "highest"])
def test_an_empty_environment_at_either_end_of_the_bounds(tmp_path, resolution):
    """It needs the package index. Only wheels count, since a user may have no compiler."""
    prefix, work, source = (
        tmp_path / "environment",
        tmp_path / "work",
        source_copy(tmp_path / "source"),
    )
    wanted = [source / "pyproject.toml", "--extra", "cluster", "--resolution", resolution]
    wanted += [f"--only-binary={name}" for name in ("pyyaml", "numpy", "scipy", "numba", "psutil")]
    uv("pip", "compile", "--python-version", "3.13", *wanted)
    uv("venv", "--python", sys.executable, prefix)
    uv("pip", "install", "--python", prefix, "-r", *wanted)
    uv("pip", "install", "--python", prefix, "--no-deps", source)

    sweeps = {name: {"protocol": name, "realizations": {16: 64}} for name in ("flat", "statics")}
    configure(work, sweeps=sweeps)
    command, alone = [str(prefix / "bin/cdwsim")], {"PYTHONPATH": ""}
    assert "warning" not in running.run(work, command=command, env=alone).lower()
    assert "no faults" in running.cdwsim(work, "verify", command=command, env=alone)
    xr.testing.assert_allclose(dataset(work / "results", "flat"), reduced("flat", {16: 64}, 2013))
    code = "import cdwsim, dask_jobqueue; cdwsim.load('results', 'flat', 16).to_zarr('copy.zarr')"
    call(prefix / "bin/python", "-c", code, cwd=work)
