"""What users have stored stays valid: the engine's results, and the format."""

import os
import pkgutil
import re
import shutil
import subprocess
import sys

import pytest
import running
import xarray as xr
from digests import PINNED, digests
from running import DATA_ONLY, ROOT

import cdwsim


def test_results_change_only_with_the_version_of_their_protocol():
    """If a change is meant, raise that version and add its digests. Never edit old ones."""
    assert digests() == PINNED


@pytest.mark.slow
def test_the_same_bits_on_a_processor_without_avx2(tmp_path):
    plain = {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    plain["NPY_DISABLE_CPU_FEATURES"] = "X86_V3 X86_V4 AVX512_ICL AVX512_SPR"
    command = [sys.executable, ROOT / "tests/digests.py"]
    done = subprocess.run(command, env=os.environ | plain, capture_output=True, text=True)
    assert done.returncode == 0, done
    assert done.stdout.startswith(f"{len(PINNED)} of {len(PINNED)} digests agree"), done


def test_an_outside_protocol_needs_only_public_names_and_those_are_there():
    page = (ROOT / "docs/architecture.md").read_text()
    rows = re.findall(r"^\| `(cdwsim[\w.]+)` \| (.*) \|$", page, re.M)
    public = {f"{home}.{name}" for home, names in rows for name in re.findall(r"`(\w+)`", names)}
    assert all(pkgutil.resolve_name(name) for name in public)
    code = "".join(file.read_text() for file in ROOT.glob("tests/protocols/extremes/*.py"))
    used = set()
    for home, names in re.findall(r"^from (cdwsim\S*) import (.*)", code, re.M):
        for name in names.split(", "):
            members = re.findall(rf"\b{name}(\.\w+)\(", code) or [""]
            used |= {f"{home}.{name}{member}" for member in members}
    assert len(used) == 9
    assert used <= public


@pytest.fixture
def format_1(tmp_path):
    """Written by release 1.0.0. Never regenerate it."""
    shutil.unpack_archive(ROOT / "tests/data/format-1.zip", tmp_path)
    return tmp_path


def test_a_results_folder_of_format_1_opens(format_1):
    for name in ("threshold", "flat", "statics", "hysteresis"):
        stored = cdwsim.load(format_1 / "results", name, 12).compute()
        assert stored.format_version == 1
        xr.testing.assert_equal(stored, cdwsim.simulate(name, 12, 6, seed=2013))
    data = xr.open_zarr(format_1 / "results/datasets/threshold.zarr")
    Sigma = cdwsim.simulate("threshold", 12, 6, seed=2013).Sigma[:, -1]
    assert data.Sigma_mean.sel(L=12, u=0).values == Sigma.mean().values


@pytest.mark.slow
def test_a_run_takes_up_the_blocks_of_format_1(format_1):
    assert "no faults" in running.cdwsim(format_1, "verify")
    assert "To do: 0 blocks (5 stored)" in running.run(format_1, *DATA_ONLY)
