"""The kinds of compiled function, and `allow_interrupt` for their long loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from cdwsim.engine.compiling import numba_internals
from cdwsim.engine.compiling.numba_internals import compiled

Function = TypeVar("Function", bound=Callable[..., Any])

allow_interrupt = cast(Callable[[int], None], numba_internals.allow_interrupt)


def kernel(function: Function) -> Function:
    """Compile a function that Python may call. It releases the GIL, and cannot allocate."""
    return compiled(function, for_python=True, allocates=False, nogil=True)


def allocating_kernel(function: Function) -> Function:
    """Compile a kernel that may make arrays and lists of its own.

    An exception does not free them.
    """
    return compiled(function, for_python=True, allocates=True, nogil=True)


def step(function: Function) -> Function:
    """Compile a named part of a kernel. Only compiled code can call it, and it cannot allocate."""
    return compiled(function, for_python=False, allocates=False)


def inline(function: Function) -> Function:
    """Compile a step so small, or so hot, that it always dissolves into its caller."""
    return compiled(function, for_python=False, allocates=False, forceinline=True)


def part(function: Function) -> Function:
    """Merge a step into its caller, so that it is compiled only there.

    Any other step is compiled on its own, with no regard to constant arguments, and then again
    within each caller. So this suits a large step that is called once, or a loop that becomes
    vector instructions only if it is given a constant.
    """
    return compiled(function, for_python=False, allocates=False, inline="always")
