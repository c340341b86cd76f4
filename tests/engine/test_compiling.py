"""A call compiles only what it needs, each thing once, and tells anyone who is watching."""

import fcntl
import os
import pty
import subprocess
import sys
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from textwrap import dedent

import numpy as np
import pytest

import cdwsim
from cdwsim import turns
from cdwsim.engine.compiling import notice
from cdwsim.engine.compiling.jit import inline, kernel

# This prints the name of each of our functions that numba compiles.
LISTING = """
import cdwsim, numpy as np
from numba.core import event
with event.install_recorder("numba:compile") as recorded:
    {}
functions = (e.data["dispatcher"].py_func for _, e in recorded.buffer if e.is_start)
print(*(f"{{f.__module__}}.{{f.__name__}}" for f in functions if f.__module__.startswith("cdwsim")))
"""
GIVEN_RING = "cdwsim.evolve(np.random.default_rng(0).random(100))"
TOPPLE = "cdwsim.sandpile.topple([1, 1, 1], 1)"


def compiled_by(call, home, stderr=None):
    env = os.environ | {"NUMBA_CACHE_DIR": str(home)}
    command = [sys.executable, "-c", LISTING.format(call)]
    return subprocess.check_output(command, env=env, text=True, stderr=stderr).split()


def test_a_step_is_compiled_once_whatever_its_constants():
    @inline
    def scaled(x, factor):
        return x * factor

    assert kernel(lambda x: scaled(x, 2) + scaled(x, 3) + scaled(1, x))(10) == 60
    assert len(scaled.signatures) == 1


@pytest.mark.slow
def test_two_processes_share_the_work_and_a_given_ring_needs_no_generator(tmp_path):
    with ThreadPoolExecutor() as pool:
        one, other = pool.map(compiled_by, [GIVEN_RING] * 2, [tmp_path] * 2)
    counts = Counter(one + other)
    assert "cdwsim.engine.ring.thresholds.find_cut" in counts
    assert set(counts.values()) == {1}
    assert not [name for name in counts if ".generator." in name or ".disorder." in name]
    assert not list(tmp_path.rglob("*.lock"))

    for_a_sweep = compiled_by("cdwsim.simulate('statics', 100, 1)", tmp_path)
    assert "cdwsim.engine.randomness.generator.draw" in for_a_sweep
    assert "cdwsim.engine.ring.thresholds.find_cut" not in for_a_sweep
    assert not [name for name in for_a_sweep if "normal" in name]


def test_a_process_that_is_stuck_as_it_compiles_holds_up_no_other_for_long(tmp_path, monkeypatch):
    monkeypatch.setattr(turns, "PATIENCE_SECONDS", 0.1)
    with (tmp_path / "kernel.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with turns.turn_to_compile(tmp_path / "kernel.nbc"):
            (tmp_path / "kernel.nbc").touch()
    assert [file.name for file in tmp_path.iterdir()] == ["kernel.nbc"]


def test_work_that_may_give_way_does_so_only_while_another_has_the_turn(tmp_path):
    file = tmp_path / "kernel.nbc"
    with turns.turn_to_compile(file):
        with pytest.raises(turns.Taken), turns.giving_way(), turns.turn_to_compile(file):
            file.touch()
        assert [file.name for file in tmp_path.iterdir()] == ["kernel.lock"]
    with turns.giving_way(), turns.turn_to_compile(file):
        file.touch()
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.slow
def test_a_kernel_that_gave_way_deep_in_its_steps_compiles_at_the_next_call(tmp_path):
    call = """
        from unittest import mock
        from cdwsim import turns
        turn = turns.turn_to_compile
        def unless_taken(file):
            if ".select-" in file.name:
                raise turns.Taken
            return turn(file)
        try:
            with mock.patch.object(turns, "turn_to_compile", unless_taken):
                cdwsim.threshold_state([0.37, -0.35, -0.08, 0.19])
        except turns.Taken:
            print(cdwsim.threshold_state([0.37, -0.35, -0.08, 0.19]).m.values.tolist())
    """
    command = [sys.executable, "-c", f"import cdwsim{dedent(call)}"]
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    wells = cdwsim.threshold_state([0.37, -0.35, -0.08, 0.19]).m.values.tolist()
    assert subprocess.check_output(command, env=env, text=True) == f"{wells}\n"
    assert not list(tmp_path.rglob("*.lock"))


@pytest.mark.slow
def test_a_terminal_gets_one_line_from_a_call_that_compiles_and_none_from_the_next(tmp_path):
    for expected in ([notice.NOTICE], []):
        screen, terminal = pty.openpty()
        compiled_by(TOPPLE, tmp_path, terminal)
        with os.fdopen(screen) as shown, os.fdopen(terminal, "w") as last:
            print("end", file=last, flush=True)
            assert list(iter(lambda: shown.readline().strip(), "end")) == expected


def test_each_wait_is_announced_once_and_only_in_the_main_thread(monkeypatch, capsys):
    def compile_two(wait):
        for _ in range(2):
            with wait.for_a_kernel(), wait.for_a_kernel():
                wait.announce()

    monkeypatch.setattr(notice, "is_watched", lambda: True)
    monkeypatch.setattr(notice, "_PAUSE_SECONDS", np.inf)
    wait = notice.Wait()
    worker = threading.Thread(target=compile_two, args=[wait])
    worker.start()
    worker.join()
    assert capsys.readouterr().err == ""
    compile_two(wait)
    assert capsys.readouterr().err.splitlines() == [notice.NOTICE]
    monkeypatch.setattr(notice, "_PAUSE_SECONDS", -1)  # so that each kernel is a call of its own
    compile_two(wait)
    assert capsys.readouterr().err.splitlines() == [notice.NOTICE] * 2
