"""Every use of what numba does not promise to keep: private options, its cache, its call protocol.

If a release of numba breaks cdwsim, look here. tests/engine/test_numba_internals.py says where.
"""

import ctypes
import os
import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite import binding, ir
from numba.core import cgutils, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from cdwsim import checksummed, turns
from cdwsim.engine.compiling import cache, notice
from cdwsim.garbage import seldom_collecting

_CONFIG: Any = numba.config
_SETTINGS_OF_THE_CODE = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
_WAIT = notice.Wait()  # used only under numba's own lock


def compiled(
    function: Callable[..., Any], *, for_python: bool, allocates: bool, **options: Any
) -> Any:
    """Return `function`, to be compiled on its first call.

    It is compiled once for each set of types, whatever constants it is called with, and cached.
    """
    private = {"_nrt": allocates, "no_cpython_wrapper": not for_python, "no_cfunc_wrapper": True}
    jit: Any = numba.njit
    with _without_debugging():
        dispatcher = jit(error_model="numpy", **private, **options)(function)
    compile_for, kept = dispatcher.compile, _Cache(f"{function.__module__}.{function.__qualname__}")

    def compile_without_constants(types: tuple[Any, ...]) -> Any:
        with _without_debugging(), seldom_collecting(), _WAIT.for_a_kernel(), kept.turn:
            return compile_for(tuple(map(numba.types.unliteral, types)))

    dispatcher.compile = compile_without_constants
    if cache.covers(function):
        dispatcher._cache = kept
    return dispatcher


@contextmanager
def _without_debugging() -> Iterator[None]:
    """Leave NUMBA_DISABLE_JIT and NUMBA_BOUNDSCHECK to the user's own functions.

    Kernels hold vector instructions, so they cannot run as plain Python.
    """
    with global_compiler_lock:
        theirs = _CONFIG.DISABLE_JIT, _CONFIG.BOUNDSCHECK
        _CONFIG.DISABLE_JIT, _CONFIG.BOUNDSCHECK = False, None
        try:
            yield
        finally:
            _CONFIG.DISABLE_JIT, _CONFIG.BOUNDSCHECK = theirs


def swap_cache_folder(folder: str) -> str:
    """Have numba cache a user's functions in this folder from now on. Return the one before."""
    before, _CONFIG.CACHE_DIR = str(_CONFIG.CACHE_DIR), folder
    return before


class _Cache(NullCache):
    """This stands in for numba's cache, which trusts its files and fails if it cannot write."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.turn = ExitStack()  # which a miss takes, and which ends when the code is compiled

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        path = self._path(sig, target_context.codegen())
        code = checksummed.read(path) if path else None
        if not code:
            _WAIT.announce()
        if path and not code:
            self.turn.enter_context(turns.turn_to_compile(path))
            code = checksummed.read(path)
        return CompileResult._rebuild(target_context, *pickle.loads(code)) if code else None

    def save_overload(self, sig: Any, cres: Any) -> None:
        path = self._path(sig, cres.codegen)
        if path and not cres.library.has_dynamic_globals:  # whose addresses hold only here
            checksummed.write(path, serialize.dumps(cres._reduce()))

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        processor = codegen.magic_tuple()
        settings = [getattr(_CONFIG, name) for name in _SETTINGS_OF_THE_CODE]
        target = f"{processor} {settings} {numba.__version__} {llvmlite.__version__}"
        return cache.path_of(self._name, str(signature), target)


_WORK_BETWEEN_LOOKS = 2**15  # at the clock: tens of microseconds, a thousand times its cost
_INT, _LONG = ir.IntType(32), ir.IntType(64)

# The main thread, and the thirtieth of a second in which it last asked Python about signals.
_watch = (ctypes.c_uint64 * 2)(threading.main_thread().ident or 0, 0)
binding.add_symbol("cdwsim_watch", ctypes.addressof(_watch))
os.register_at_fork(after_in_child=lambda: _watch.__setitem__(0, threading.get_ident()))


@intrinsic
def allow_interrupt(typing_context: Any, work: Any) -> Any:
    """Let Ctrl-C stop the kernel here. Call it in each loop that can be long.

    That includes a loop over short steps that call it themselves, since each has its own sum.

    `work` is roughly the number of sites visited since the last call. Nearly every call only adds
    it to a local sum. About 30 times a second the main thread runs Python's signal handlers, and
    what they raise leaves the kernel. Other threads get no signals, so they never take the GIL.
    """

    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        with builder.goto_entry_block():
            done = builder.alloca(_LONG)
            builder.store(_LONG(0), done)
        total = builder.add(builder.load(done), args[0])
        builder.store(total, done)
        with builder.if_then(builder.icmp_signed(">", total, _LONG(_WORK_BETWEEN_LOOKS)), False):
            builder.store(_LONG(0), done)
            raised = builder.call(_signal_check(builder.module), [])
            with builder.if_then(cgutils.is_not_null(builder, raised), False):
                context.call_conv.return_exc(builder)  # "Python's exception is already set"

    return numba.void(numba.int64), generate


def _signal_check(module: Any) -> Any:
    """Return a function that runs any signal handlers that are due. It is nonzero if one raised."""
    check = cgutils.get_or_insert_function(module, ir.FunctionType(_INT, []), "cdwsim_check")
    if not check.is_declaration:
        return check
    check.linkage = "internal"
    for attribute in ("noinline", "cold"):
        check.attributes.add(attribute)
    builder = ir.IRBuilder(check.append_basic_block())

    def call(name: str, result: Any, *args: Any) -> Any:
        kind = ir.FunctionType(result, [arg.type for arg in args])
        return builder.call(cgutils.get_or_insert_function(module, kind, name), args)

    watch = ir.GlobalVariable(module, ir.ArrayType(_LONG, 2), "cdwsim_watch")
    time = builder.alloca(watch.value_type)
    main_thread, last, nanoseconds = (
        cgutils.gep(builder, pair, 0, k) for pair, k in ((watch, 0), (watch, 1), (time, 1))
    )
    thread = call("PyThread_get_thread_ident", _LONG)
    with builder.if_then(builder.icmp_unsigned("==", thread, builder.load(main_thread))):
        call("clock_gettime", _INT, _INT(0), time)
        now = builder.lshr(builder.load(nanoseconds), _LONG(25))
        with builder.if_then(builder.icmp_unsigned("!=", now, builder.load(last))):
            builder.store(now, last)
            gil = call("PyGILState_Ensure", _INT)
            raised = call("PyErr_CheckSignals", _INT)
            call("PyGILState_Release", ir.VoidType(), gil)
            builder.ret(raised)
    builder.ret(_INT(0))
    return check
