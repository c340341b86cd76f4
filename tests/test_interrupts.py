"""Ctrl-C stops a long call promptly, and the process works as before."""

import os
import select
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from cdwsim.engine import sorting

# Each call runs once with the small sizes, to be compiled, and is then interrupted with the large.
CALLS = {
    "threshold": "simulate('threshold', size(2**20), size(10**5))",
    "small rings": "simulate('threshold', 64, size(2 * 10**7))",
    "records": "simulate('threshold', 2**30, size(5 * 10**6), method='records')",
    "normal": "simulate('statics', size(2**26), 8, disorder=dict(kind='wrapped_normal', width=1))",
    "flat": "simulate('flat', size(2**26), 8)",
    "regions": "simulate('regions', size(2**26), 8)",
    "full": "simulate('threshold', size(2**20), 1, model='full', lam=10)",
    "tiny lam": "simulate('flat', size(2**16), 1, model='full', lam=1e-6)",
    "hysteresis": "simulate('hysteresis', size(2**20), size(100), max_states=10**12)",
    "lattice": "simulate('threshold', size(2**12), 4, dim=2)",
    "full lattice": "simulate('threshold', size(2**10), 4, dim=2, model='full', lam=10)",
    "weak lattice": "evolve(phases(size(2**10), dim=2), 'flat', 'full', 0.011)",
    "small lattices": "simulate('flat', 32, size(4 * 10**5), dim=2)",
    "lattice statics": "simulate('statics', size(2**8), 4, dim=3)",
    "trees": "simulate('statics', size(2**13), 4, dim=2, method='trees')",
    "avalanches": "simulate('avalanches', size(2**25), 4)",
    "spring": "simulate('spring', size(2**12), 4, dim=2, stiffness=2**-20)",
    "forests": "simulate('spring', size(2**13), 16, dim=2, stiffness=2**-20, method='forests')",
    "sliding": "simulate('sliding', size(2**10), 4, dim=2)",
    "pull": "pull(phases(size(2**24)), 2**-20)",
    "slide": "slide(phases(size(2**22)), 1e-4)",
    "evolve": "evolve(phases(size(2**25)), 'flat')",
    "threshold_state": "threshold_state(phases(size(2**19)), model='full', lam=1)",
    "wave": "wave(phases(size(2**20)), model='full', lam=1e-8)",
    "drive": "drive(phases(size(2**22)), [4, -4] * size(10**5), 10, keep='last')",
    "drive a lattice": "drive(phases(size(2**10), dim=2), [0.7, -0.7] * size(10**4), 4.5, "
    "'flat', keep='last')",
    "drive the full model": "drive(phases(size(2**20)), [0.5, -0.5] * size(10**4), 2, "
    "'flat', 'full', keep='last')",
    "drive a full lattice": "drive(phases(size(2**9), dim=2), [3.9, -3.9] * size(10**4), 10, "
    "'flat', 'full', keep='last')",
    "due both ways": "drive(phases(size(2**22)), 0, 10, (99 * phases(size(2**22), 1)).round())",
    "drive in time": "drive(phases(16, dim=2), 9, 10, 'flat', rounds=size(2**32))",
    "drive when warm": "drive(phases(16, dim=2), 4, 10, T=0.01, time=size(10**30))",
    "many warm legs": "drive(phases(size(2**14)), [1, 2] * size(10**5), 10, keep='last', time=1)",
    "thermal": "simulate('thermal', size(2**22), 1, T=0.001, time=size(10**4))",
    "state_at": "state_at(phases(size(2**12), dim=2), 0, 'flat')",
    "state_graph": "state_graph(phases(size(4096)))",
    "topple": "sandpile.topple([1] * size(10**6), size(10**6) // 2)[0]",
}
CHILD = """
import pickle, signal, sys, threading, time
from cdwsim import *
signal.signal(signal.SIGINT, signal.default_int_handler)
call = lambda size: pickle.dumps(eval(sys.argv[1], globals() | dict(size=size)))
before, threads = call(lambda large: 16), threading.active_count()
try:
    print("started", flush=True)
    call(lambda large: large)
except KeyboardInterrupt:
    print("stopped", flush=True)
spent = time.process_time()
time.sleep(0.2)
assert time.process_time() - spent < 0.1 and threading.active_count() == threads
assert call(lambda large: 16) == before
"""


def reaction(call, after):
    """The seconds from Ctrl-C to KeyboardInterrupt."""
    env = {key: value for key, value in os.environ.items() if key != "PYTHONUNBUFFERED"}
    command = [sys.executable, "-c", CHILD, call]
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "started\n"
            time.sleep(after)
            child.send_signal(signal.SIGINT)
            start = time.monotonic()
            assert select.select([child.stdout], [], [], 20)[0], "still running"
            seconds = time.monotonic() - start
            assert child.stdout.readline() == "stopped\n"
            assert child.wait(20) == 0
            return seconds
        finally:
            child.kill()


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS)
def test_ctrl_c_stops_a_long_call(name):
    assert reaction(CALLS[name], after=1) < 4


@pytest.mark.parametrize("size", [1, 8, 9, 100])
def test_a_sort_in_pieces_is_a_sort(monkeypatch, size):
    monkeypatch.setattr(sorting, "_PIECE", 8)
    keys = np.random.default_rng(size).integers(-20, 20, size)
    rising, order = sorting.sorted_with_order(keys)
    assert rising.tolist() == keys[order].tolist() == sorted(keys)
    assert sorted(order) == list(range(size))
