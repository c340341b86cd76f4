"""Which files a function is seen to read, and which changes to them count."""

import os
import py_compile
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from trial_here import tried

from cdwsim.errors import FunctionError
from cdwsim.inputs.functions import digests
from cdwsim.inputs.functions.clues import digest_of_clue
from cdwsim.inputs.functions.function import forget_imports
from cdwsim.inputs.functions.host import close_hosts
from cdwsim.sweeps import sources
from cdwsim.sweeps.simulation import block_of, sweep_with
from cdwsim.sweeps.trial import run_trial

HEAD = """
import ctypes, functools, glob, gzip, json, os, pathlib, runpy, tempfile, threading, time
import numpy as np
import cdwsim
HERE = pathlib.Path(__file__).parent
"""


@pytest.fixture(autouse=True)
def _in_a_project(tmp_path, monkeypatch):
    (tmp_path / "my-packages").mkdir()
    monkeypatch.chdir(tmp_path / "my-packages")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    yield
    forget_imports()


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def sweep_of(value, top="", **keys):
    write("mine.py", f"{HEAD}{top}\ndef f(alpha, **keys):\n    return {{'y': {value}}}\n")
    return again(**keys)


def again(**keys):
    keys = {"protocol": "measure", "function": "mine.py:f", "realizations": {8: 20}} | keys
    return sweep_with(**keys)


def read_for(sweep, L=8, span=range(3)):
    block_of(sweep, L, 0, span)
    return sources.steady(sources.taken(sweep), sweep, expected=None)


def changed(note, sweep):
    return [os.path.relpath(path) for path in sources.changed([note], sweep)]


@pytest.mark.parametrize(
    ("file", "top", "value"),
    [
        ("t.txt", "T = np.loadtxt('t.txt')", "T"),
        ("t.txt", "", "np.loadtxt(HERE / 't.txt')"),
        ("t.txt", "", "json.load(open(b't.txt'))"),
        ("t.txt", "", "np.fromfile('t.txt', 'u1')[0]"),
        ("t.txt", "", "np.memmap('t.txt')[0]"),  # which opens it for writing too
        ("t.txt", "load = functools.cache(np.loadtxt)", "load('t.txt')"),
        ("t.txt", "t = threading.Thread(target=open, args=['t.txt']); t.start(); t.join()", "1"),
        ("../data/t.txt", "", "np.loadtxt(HERE.resolve().parent / 'data/t.txt')"),
        ("sub/t.txt", "os.chdir('sub')", "np.loadtxt('t.txt')"),
        ("helper.py", "import helper", "helper.C"),
        ("helper.py", "", "__import__('helper').C"),
        ("helper.py", "", "runpy.run_path('helper.py')['C']"),
        ("box/deep/helper.py", "from box.deep import helper", "helper.C"),
        ("../lib/helper.py", "import sys; sys.path.append('../lib'); import helper", "helper.C"),
    ],
)
def test_an_edit_counts_but_a_comment_a_date_or_a_move_does_not(file, top, value, tmp_path):
    is_code = file.endswith(".py")
    write(file, "C = " * is_code + "1")
    note = read_for(sweep_of(value, top))

    shutil.copytree(tmp_path, moved := tmp_path.with_name(f"{tmp_path.name}-copy") / "deeper")
    os.chdir(moved / "my-packages")
    write(file, "# A comment.\nC  =  1\n" if is_code else "1")
    assert changed(note, again()) == []
    write(file, "C = " * is_code + "2")
    assert changed(note, again()) == [file]


def test_a_file_that_is_named_in_full_stays_where_it_is_when_the_project_moves(tmp_path):
    write(table := tmp_path / "t.txt", "1")
    note = read_for(sweep_of(f"np.loadtxt('{table}')"))
    os.chdir(shutil.copytree(".", tmp_path / "further/down"))
    assert changed(note, again()) == []
    write(table, "2")
    assert changed(note, again()) == ["../../t.txt"]


def test_a_relative_path_follows_the_working_directory(tmp_path):
    write("t.txt", "1")
    note, file = read_for(sweep_of("np.loadtxt('t.txt')")), Path("mine.py").absolute()
    os.chdir(tmp_path)
    assert changed(note, again(function=f"{file}:f")) == []
    write("t.txt", "2")
    assert changed(note, again(function=f"{file}:f")) == ["t.txt"]


def test_a_file_that_appears_or_vanishes_and_a_link_that_is_turned_count():
    write("a.txt", "1")
    write("b.txt", "2")
    Path("link").symlink_to("a.txt")
    optional = "try: open('extra.txt')\nexcept OSError: pass"
    note = read_for(sweep_of("np.loadtxt('link') + np.loadtxt('a.txt')", optional))
    write("extra.txt", "")
    Path("link").unlink()
    Path("link").symlink_to("b.txt")
    Path("a.txt").unlink()
    assert changed(note, again()) == ["a.txt", "extra.txt", "link"]


def test_a_compiled_library_of_the_users_counts():
    def build(number):
        write("c.c", f"int c(void) {{ return {number}; }}")
        subprocess.run(["cc", "-shared", "-o", "new.so", "c.c"], check=True)
        Path("new.so").replace("c.so")

    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    build(1)
    note = read_for(sweep_of("C.c()", "C = ctypes.CDLL(HERE / 'c.so')"))
    build(2)
    assert changed(note, again()) == ["c.so"]


def test_bytecode_that_python_takes_for_current_is_not_used():
    write("helper.py", "C = 1")
    py_compile.compile("helper.py")
    before = Path("helper.py").stat()
    write("helper.py", "C = 2")
    os.utime("helper.py", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert block_of(sweep_of("helper.C", "import helper"), 8, 0, range(1)).y == 2


@pytest.mark.parametrize(
    "statement",
    [
        "print(alpha, file=open('log.txt', 'a'))",
        "np.savetxt('t.txt', alpha); np.loadtxt('t.txt')",
        "np.savetxt('t', alpha); os.replace('t', 't.txt'); np.loadtxt('t.txt')",
        "os.system(f'echo {alpha[0]} > t.txt'); np.loadtxt('t.txt')",
        "t = tempfile.mkdtemp(dir='.') + '/t'; os.system(f'echo 1 > {t}'); np.loadtxt(t)",
        "open('/proc/self/stat').read(); open('/dev/urandom', 'rb').read(1)",
        "cdwsim.evolve(alpha); import scipy.ndimage",
        "import importlib.metadata as m, sys; sys.path.insert(0, 'a.zip'); m.version('zarr')",
    ],
)
def test_what_it_writes_and_what_is_not_the_users_does_not_count(statement):
    sweep = sweep_of("g(alpha) or 1", f"def g(alpha):\n    {statement}")
    assert read_for(sweep) == {"function": {}}


@pytest.mark.parametrize(("function", "counts"), [("mine.py:f", False), ("installed:f", True)])
def test_what_a_library_reads_as_it_loads_counts_only_for_its_own_function(
    function, counts, monkeypatch
):
    write("settings.txt", "1")
    write("site-packages/installed.py", "open('settings.txt').close()\nf = lambda a: {'y': 1}")
    monkeypatch.syspath_prepend(Path("site-packages").absolute())
    sweep_of("1", "import installed")
    note = read_for(again(function=function))
    sys.modules.pop("installed", None)
    assert bool(note["function"]) == counts


def test_a_block_notes_the_tables_of_its_own_size_and_any_that_may_have_been_kept():
    for name in ("8.txt", "16.txt", "once.txt", "rare.txt"):
        write(name, "1")
    value = "np.loadtxt(f'{alpha.size}.txt') + load('once.txt')"
    value += " + (alpha[0] == cdwsim.phases(16, 0, 5)[0] and np.loadtxt('rare.txt'))"
    sweep = sweep_of(value, "load = functools.cache(np.loadtxt)")

    def names(*arguments):
        return sorted(Path(p).name for p, _ in sources.located([read_for(*arguments)], sweep))

    assert names(sweep, 8) == ["8.txt", "once.txt"]
    assert names(sweep, 16) == ["16.txt", "once.txt"]
    assert names(sweep, 16, range(3, 6)) == ["16.txt", "once.txt", "rare.txt"]


@pytest.mark.parametrize(("is_known", "at_start"), [(True, "1"), (True, "2\n"), (False, "1")])
def test_a_block_is_refused_if_a_file_is_not_as_the_run_found_it(is_known, at_start):
    write("t.txt", "1")
    sweep = sweep_of("np.loadtxt('t.txt')")
    expected = dict(sources.located([read_for(sweep)], sweep)) if is_known else {}
    sweep = sweep_of("np.loadtxt('t.txt') + os.system('echo 2 > t.txt')")
    write("t.txt", at_start)
    block_of(sweep, 8, 0, range(2))
    with pytest.raises(FunctionError, match=r"reads t\.txt, which has changed during the run"):
        sources.steady(sources.taken(sweep), sweep, expected)


def test_the_trial_finds_the_files_that_another_program_writes_for_it():
    code = "def g(a):\n    os.system(f'echo {a.size} > t.txt')\n    return np.loadtxt('t.txt')"
    sweep = sweep_of("g(alpha)", code, realizations={8: 1, 16: 1})
    expected = dict(sources.located(tried(sweep)[0].sources.values(), sweep))
    forget_imports()
    block_of(sweep, 32, 0, range(1))
    assert sources.steady(sources.taken(sweep), sweep, expected) == {"function": {}}


def test_a_large_file_is_read_only_when_it_has_been_written_to(monkeypatch):
    monkeypatch.setattr(digests, "_TICK_NANOSECONDS", 0)
    read, of_contents = [], digests._of_contents
    monkeypatch.setattr(digests, "_of_contents", lambda p: read.append(p) or of_contents(p))
    table = Path("t.bin").absolute()

    def digest_in_a_new_process():
        digests._remembered.cache_clear()
        return digests.digest_of(str(table))

    table.write_bytes(bytes(10**6))
    first, before = digest_in_a_new_process(), table.stat()
    assert (digest_in_a_new_process(), len(read)) == (first, 1)
    while table.stat().st_ctime_ns == before.st_ctime_ns:  # an edit that keeps the size and date
        table.write_bytes(bytes(10**6 - 1) + b"1")
        os.utime(table, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert digest_in_a_new_process() != first


@pytest.mark.parametrize(
    ("value", "change", "is_a_clue"),
    [
        ("os.system('cat ' + 't.h5')", "write('t.h5', '2')", True),
        ("os.system('cat ' + keys['table'])", "write('table', '2')", True),
        ("os.path.exists(HERE / 'extra.txt')", "write('extra.txt', '')", True),
        ("len(glob.glob('tables/*'))", "write('tables/b', '')", True),
        ("len(list(HERE.glob('*.h5')))", "write('u.h5', '')", True),
        ("len(list(HERE.glob('*.h5')))", "write('results/a.h5', '')", False),
        ("float(os.environ.get('GAIN', 1))", "setenv('GAIN', '2')", True),
        ("1", "write('t.h5', '2'); write('plot.png', ''); setenv('GAIN', '2')", False),
        ("os.system('date +%N >> ' + 'log.txt')", "write('log.txt', '')", False),
    ],
)
def test_what_no_hook_sees_leaves_a_clue(value, change, is_a_clue, monkeypatch):
    for name in ("t.h5", "table", "tables/a"):
        write(name, "1")
    as_a_script = "if __name__ == '__main__': open('plot.png', 'w')"
    sweep = sweep_of(value, as_a_script, parameters={"table": "table"}, realizations={8: 2})
    clues = tried(sweep)[0].clues["function"]
    exec(change, {"write": write, "setenv": monkeypatch.setenv})
    assert (clues != {clue: digest_of_clue(clue, sweep.function) for clue in clues}) == is_a_clue


@pytest.mark.parametrize(
    ("top", "value"),
    [
        ("", "np.random.random()"),
        ("import random", "random.random() < 0.5"),
        ("np.random.seed(1)", "np.random.random()"),
        ("RNG = np.random.default_rng(1)", "RNG.permutation(5000)"),
        ("NOISE = np.random.random()", "NOISE"),
        ("", "time.perf_counter()"),
        ("SEEN = []", "len(SEEN) + (SEEN.append(1) or 0)"),
        ("FIRST = {}", "FIRST.setdefault(alpha.size, alpha[0])"),
        ("FIRST = {}", "FIRST.setdefault('L', alpha.size)"),
        ("FIRST = {}", "FIRST.setdefault('k', keys['k'])"),
    ],
)
def test_randomness_or_state_of_its_own_is_refused(top, value):
    sizes = {8: 40, 16: 40}
    points = [sweep_of(value, top, parameters={"k": k}, realizations=sizes) for k in (1, 2)]
    with pytest.raises(FunctionError, match=r"mine\.py:f gives two answers .* in y\. .*`rng`"):
        tried(*points)


def test_a_law_is_tried_too_and_rng_a_cache_and_rounding_pass():
    write("law.py", "import numpy as np\nR = np.random.default_rng(1)\nf = R.permutation")
    law = {"kind": "custom", "function": "law.py:f"}
    with pytest.raises(FunctionError, match=r"law\.py:f gives two answers"):
        tried(sweep_with(protocol="flat", disorder=law, realizations={8: 4}))
    code = (
        "def f(a, rng): return {'y': rng.random() * ramp(a.size) * (1 + 1e-15 * np.random.rand())}"
    )
    write("mine.py", f"{HEAD}ramp = functools.cache(np.arange)\n{code}")
    assert tried(again())[0].trial.outputs == {"y": 1}


def test_a_file_that_cannot_run_twice_in_one_process_passes():
    sweep = sweep_of("1", "import multiprocessing; multiprocessing.set_start_method('fork')")
    try:
        assert run_trial([sweep], 0, 1e-9)[0].trial.outputs == {"y": 0}
    finally:
        close_hosts()
