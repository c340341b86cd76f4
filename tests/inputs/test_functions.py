"""A call gives what it would give in a fresh Python, and leaves cdwsim as it found it."""

import ast
import gzip
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import psutil
import pytest
from running import wait_for

import cdwsim
from cdwsim.errors import FunctionError
from cdwsim.inputs.functions.function import Function
from cdwsim.inputs.functions.host import close_hosts, run_apart


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    close_hosts()


def write(**files):
    for name, text in files.items():
        path = Path(
            f"{name.replace('__init', '/@').replace('__', '/').replace('@', '__init__')}.py"
        )
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


def value(function, **keys):
    return cdwsim.simulate("measure", 8, 3, function=function, **keys).y.values.tolist()


@pytest.mark.parametrize(
    "code",
    [
        "import helper\ndef f(alpha): return {'y': helper.C}",
        "def f(alpha):\n    from helper import C\n    return {'y': C}",  # only when it is called
        "from tools.deep import C\ndef f(alpha): return {'y': C}",  # a folder with no __init__.py
    ],
)
def test_each_folder_has_its_own_helpers_and_an_edit_is_seen(code, monkeypatch):
    monkeypatch.setitem(sys.modules, "helper", type(sys)("helper"))
    sys.modules["helper"].__file__ = str(Path("helper.py").absolute())
    theirs = sys.modules["helper"]
    for folder, C in ("a", 1), ("b", 2), ("a", 3):
        write(
            **{f"{folder}__{n}": f"C = {C}" for n in ("helper", "tools__deep")},
            **{f"{folder}__mine": code},
        )
        assert value(f"{folder}/mine.py:f") == [C] * 3
    assert sys.modules["helper"] is theirs
    assert not {"mine", "tools"} & set(sys.modules)


def test_a_law_and_an_observable_from_two_folders_keep_their_own_state():
    lazy = "import os\nos.chdir(os.path.dirname(__file__))\n"
    lazy += "def f(alpha):\n    import helper\n    return "
    write(
        a__mine=lazy + "0 * alpha + helper.C * float(open('c.py').read())",
        a__helper="C = 0.1",
        a__c="2",
    )
    write(
        b__mine=lazy + "{'y': alpha[0] + helper.C * float(open('c.py').read())}",
        b__helper="C = 5",
        b__c="3",
    )
    assert (
        value("b/mine.py:f", disorder={"kind": "custom", "function": "a/mine.py:f"}) == [15.2] * 3
    )


def test_data_that_has_changed_is_read_again_and_a_new_version_reads_what_is_unseen():
    read = "float(open('a').read()) + float(os.popen('cat b').read())"
    write(mine=f"import os\nDATA = {read}\ndef f(alpha): return {{'y': DATA}}")
    for a, b, version, expected in ("1", "0", 1, 1), ("2", "0", 1, 2), (None, "10", 2, 12):
        a and Path("a").write_text(a)
        Path("b").write_text(b)
        assert value("mine.py:f", version=version) == [expected] * 3


def test_what_it_does_to_the_process_holds_for_its_calls_alone():
    write(
        sub__mine="""
import os, sys, warnings, numpy as np
os.chdir("sub"); sys.path.append("nowhere"); warnings.simplefilter("error"); np.seterr(all="raise")
def f(alpha):
    state = os.path.exists("mine.py"), "nowhere" in sys.path, np.geterr()["under"] == "raise"
    return {"y": sum(state) + (warnings.filters[0][:3] == ("error", None, Warning))}
"""
    )
    import cdwsim.protocols.measure.compute  # noqa: F401 (libraries add filters of their own)

    before = Path.cwd(), sys.path[:], warnings.filters[:], np.geterr()
    assert value("sub/mine.py:f") == [4] * 3
    assert (Path.cwd(), sys.path, warnings.filters, np.geterr()) == before


@pytest.mark.parametrize("name", ["random", "yaml", "my-file"])
def test_a_file_with_a_librarys_name_does_not_replace_it(name):
    code = "def f(a): return {'y': random.randint(4, 4) + yaml.safe_load('1')}"
    write(**{name: f"import random, yaml\n{code}"})
    assert value(f"{name}.py:f") == [5] * 3


def test_numbas_cache_survives_edits_and_leaves_the_users_import_working():
    jitted = "import numba\n@numba.njit(cache=True)\ndef g(): return "
    write(mine=f"from helper import g as h\n{jitted}h()\ndef f(alpha): return {{'y': g()}}")
    for number in (1, 2):
        write(helper=jitted + str(number))
        assert value("mine.py:f") == [number] * 3
    code = "import mine; print(mine.f(0))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "{'y': 2}\n"


@pytest.mark.parametrize(
    "init",
    [
        "from box.core import width",
        "from .core import *",
        "try:\n    from .api import breadth as width\nexcept ImportError:\n    pass",
    ],
)
def test_the_fingerprint_follows_a_package_to_the_definition(init, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    write(
        box__init=f"{init}\nopen('ran', 'w').close()", box__api="from .core import width as breadth"
    )
    digests = set()
    for number in (1, 2):
        write(box__core=f"def width(alpha): return {{'y': {number}}}")
        digests |= {Function("box:width").digest, Function("box.core:width").digest}
        assert number > 1 or not Path("ran").exists()  # naming it runs nothing
        assert value("box:width") == [number] * 3
    assert len(digests) == 4


def test_the_fingerprint_of_an_f_string_is_the_same_in_each_pythons_tree(monkeypatch):
    write(mine='def f(alpha, w=8):\n    return f"a{alpha=} {w:{w}} {w:>8}"')
    expected, parse = Function("mine.py:f").digest, ast.parse

    def as_in_3_12(*arguments):
        tree = parse(*arguments)
        for node in list(ast.walk(tree)):
            if isinstance(node, ast.JoinedStr):
                node.values.append(ast.Constant(""))
                if getattr(node.values[0], "value", None) == "aalpha=":
                    node.values[:1] = ast.Constant("a"), ast.Constant("alpha=")
        return tree

    monkeypatch.setattr(ast, "parse", as_in_3_12)
    assert Function("mine.py:f").digest == expected == "8e421894a4570568"


def test_a_field_that_a_later_python_adds_counts_only_where_it_is_used(monkeypatch):
    write(mine="import math\nfrom os import sep\ndef f(alpha): return [a for a in alpha]")
    expected = Function("mine.py:f").digest
    for kind in (ast.Import, ast.ImportFrom, ast.FunctionDef, ast.Name):
        monkeypatch.setattr(kind, "_fields", (*kind._fields, "is_new"))
        monkeypatch.setattr(kind, "is_new", 0, raising=False)
    assert Function("mine.py:f").digest == expected
    monkeypatch.setattr(ast.Import, "is_new", 1)
    assert Function("mine.py:f").digest != expected


def apart(code, scratch=None, name="mine"):
    """Through `eval`, since a host cannot import this file."""
    Path(f"{name}.py").write_text(code)
    function = Function(f"{name}.py:f")
    task = "function.load()[1]()", {"function": function}
    return run_apart([function], "just now", eval, *task, scratch=scratch)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("import ctypes; ctypes.string_at(0)", r"mine.py, line 1, in f: it crashed with SIGSEGV"),
        ("import os; os.abort()", "mine.py, line 1, in f: it crashed with SIGABRT"),
        ("import os; os._exit(3)", "it ended Python with the status 3"),
        ("import os; os.kill(os.getpid(), 9)", "it was killed by SIGKILL .* lack of memory"),
    ],
)
def test_a_crash_is_one_line(body, message):
    with pytest.raises(FunctionError, match=f"^mine.py:f just now: {message}[^\n]*$"):
        apart(f"def f(): {body}")


@pytest.mark.parametrize(
    ("method", "name"),
    [("fork", "mine"), ("spawn", "mine"), ("spawn", "my-file.v2"), ("forkserver", "statistics")],
)
def test_a_pool_of_processes_works(method, name):
    code = f"""
import multiprocessing
def double(x): return 2 * x
def f():
    with multiprocessing.get_context("{method}").Pool(1) as pool:
        return pool.map_async(double, [1, 2]).get(60)
"""
    assert apart(code, name=name) == [2, 4]


def test_a_text_has_the_same_hash_in_every_host():
    assert len({apart("def f(): return hash('a')", name=name) for name in "ab"}) == 1


def test_a_host_serves_one_run_and_ends_with_it(tmp_path):
    code = "import os\ndef f(): return os.getpid()"
    for name in "ab":
        (tmp_path / name).mkdir()
    first, again, other = (apart(code, tmp_path / name) for name in "aab")
    assert os.getpid() != first == again != other
    (tmp_path / "a").rmdir()
    wait_for(lambda: psutil.Process(first).status() == psutil.STATUS_ZOMBIE, 20)


def test_what_a_function_writes_outlasts_its_parent():
    write(
        mine="""
import atexit, gzip
notes, packed = open("notes.txt", "w"), gzip.open("notes.gz", "wt")
atexit.register(packed.close)
def f():
    for file in notes, packed:
        print("a line", file=file)
"""
    )
    code = (
        "from cdwsim.inputs.functions import function, host; f = function.Function('mine.py:f');"
        "host.run_apart([f], '', eval, 'f.load()[1]()', {'f': f});"
        "import os; print(open('notes.txt').read(), flush=True); os._exit(0)"
    )
    # The host shares the pipe, so this returns only once that has ended too.
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"a line"
    assert gzip.decompress(Path("notes.gz").read_bytes()) == b"a line\n"


def test_a_busy_host_and_its_children_end_with_their_parent():
    write(
        mine="""
import os, re, time
def f():
    if not (child := os.fork()):
        time.sleep(99)
    print(os.getpid(), child, flush=True)
    re.match("(a*)*b", "a" * 99)  # for ever, and holding the GIL
"""
    )
    code = (
        "from cdwsim.inputs.functions import function, host; f = function.Function('mine.py:f');"
        "import signal; signal.signal(signal.SIGIO, signal.SIG_IGN);"  # as it is on macOS
        "host.run_apart([f], '', eval, 'f.load()[1]()', {'f': f})"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        started = [psutil.Process(int(pid)) for pid in parent.stdout.readline().split()]
        parent.kill()
    try:
        wait_for(lambda: all(not p.is_running() or p.status() == "zombie" for p in started), 20)
    finally:
        for process in started:
            if process.is_running():
                process.kill()
    assert len(started) == 2
