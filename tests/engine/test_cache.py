"""No state of the kernel cache, and no setting of numba's, changes a result or prints a word."""

import os
import subprocess
import sys

import pytest

from cdwsim.engine.compiling import cache

TOPPLE = """
import cdwsim
from cdwsim.engine.ring.sandpile import add_grain
_, topplings = cdwsim.sandpile.topple([1, 1, 1], 1)
print(topplings, "cached" if add_grain.stats.cache_hits else "compiled")
"""


def python(home, code=TOPPLE, **settings):
    env = os.environ | {"NUMBA_CACHE_DIR": str(home)} | settings
    env.pop("PYTHONUNBUFFERED", None)
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def test_the_source_hash_covers_subpackages(tmp_path):
    (tmp_path / "ring").mkdir()
    (tmp_path / "ring/flat.py").write_text("a = 1")
    before = cache.source_hash(tmp_path)
    (tmp_path / "ring/._flat.py").write_text("what macOS adds")
    assert cache.source_hash(tmp_path) == before
    (tmp_path / "ring/flat.py").write_text("a = 2")
    assert cache.source_hash(tmp_path) != before


@pytest.mark.slow
def test_garbled_machine_code_heals(tmp_path):
    assert [python(tmp_path), python(tmp_path)] == ["4 compiled", "4 cached"]
    (file,) = tmp_path.rglob("*add_grain*.nbc")
    code = bytearray(file.read_bytes())
    start = code.index(b"\x7fELF" if sys.platform == "linux" else b"\xcf\xfa\xed\xfe") + 64
    code[start : start + 200] = b"\xcc" * 200
    file.write_bytes(code)
    assert [python(tmp_path), python(tmp_path)] == ["4 compiled", "4 cached"]


@pytest.mark.slow
def test_each_kind_of_processor_has_its_own_folder(tmp_path):
    python(tmp_path)
    assert python(tmp_path, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == "4 compiled"
    assert len({file.parent for file in tmp_path.rglob("*.nbc")}) == 2
    assert python(tmp_path) == "4 cached"


@pytest.mark.slow
def test_unwritable_homes_are_passed_over(tmp_path):
    blocked = tmp_path / "file"
    blocked.touch()
    homes = {"HOME": str(blocked), "XDG_CACHE_HOME": "", "TMPDIR": str(tmp_path)}
    assert [python(blocked, **homes), python(blocked, **homes)] == ["4 compiled", "4 cached"]
    nowhere = f"import tempfile; tempfile.tempdir = {str(blocked)!r}\n{TOPPLE}"
    assert python(blocked, nowhere, **homes) == "4 compiled"


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_LOCATOR_CLASSES": "no"},
        {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "0"},
    ],
    ids=str,
)
def test_numbas_settings_change_no_result(tmp_path, capsys, settings):
    code = """
import cdwsim
print(cdwsim.simulate("hysteresis", 20, 3).n_states.values)
print(cdwsim.simulate("flat", 20, 3, model="full", lam=3).Sigma.values[:, 0])
"""
    exec(code, {})
    assert python(tmp_path, code, **settings) == capsys.readouterr().out.strip()
