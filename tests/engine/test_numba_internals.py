"""What cdwsim takes from numba's private parts. A failure here means that they changed."""

import inspect
import re
import signal
import time

import numba
import numpy as np
import pytest
from numba.core.caching import NullCache
from running import ROOT

from cdwsim.engine.compiling import cache, numba_internals
from cdwsim.engine.compiling.jit import allocating_kernel, allow_interrupt, kernel, step


def zeros(n):
    return np.zeros(n)


def test_the_nrt_option_forbids_allocation():
    assert allocating_kernel(zeros)(2).tolist() == [0, 0]
    with pytest.raises(numba.TypingError, match="zeros"):
        kernel(zeros)(2)


def test_a_dispatcher_loads_and_saves_through_its_cache(tmp_path, monkeypatch):
    assert isinstance(numba.njit(zeros)._cache, NullCache)
    for name in ("load_overload", "save_overload"):
        assert len(inspect.signature(getattr(NullCache, name)).parameters) == 3
    monkeypatch.setattr(cache, "_folder", lambda target: tmp_path)
    monkeypatch.setattr(cache, "covers", lambda function: True)
    for hits in (0, 1):
        function = allocating_kernel(zeros)
        assert function(1).tolist() == [0]
        assert sum(function.stats.cache_hits.values()) == hits


def test_numba_has_the_settings_that_we_read_and_swap():
    for name in (*numba_internals._SETTINGS_OF_THE_CODE, "DISABLE_JIT", "BOUNDSCHECK"):
        assert hasattr(numba.config, name), name


def test_a_signal_handlers_exception_leaves_a_step_and_its_kernel():
    @step
    def spin(x, n):
        for _ in range(n):
            allow_interrupt(1)
            x = 3.9 * x * (1 - x)
        return x

    def ring(*_):
        raise TimeoutError

    outer = kernel(lambda n: spin(0.3, n))
    before = outer(10**6)
    theirs, start = signal.signal(signal.SIGVTALRM, ring), time.monotonic()
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
        with pytest.raises(TimeoutError):
            outer(10**10)
    finally:
        signal.signal(signal.SIGVTALRM, theirs)
    assert time.monotonic() - start < 5
    assert outer(10**6) == before


def test_no_other_module_uses_numbas_private_parts():
    private = re.compile(r"numba\.(core|config)|\b_nrt\b|call_conv|_wrapper=")
    users = [file.name for file in ROOT.glob("cdwsim/**/*.py") if private.search(file.read_text())]
    assert users == ["numba_internals.py"]
