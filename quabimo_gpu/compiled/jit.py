"""The decorators for compiled code.

Compiled code never allocates: callers pass every array, scratch space included. That frees it
from reference counting, and a cached function then loads without numba's run-time library.
It releases the GIL, so plain threads run it in parallel; `prange` does not survive `fork`.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

from quabimo_gpu.compiled.cache import SafeCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def entry(function: Function, **options: Any) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    dispatcher._cache = SafeCache(function)
    return dispatcher


def float_entry(function: Function) -> Function:
    """An `entry` whose sums of finite floats may be reordered, to use vectors. Not for searches."""
    return entry(function, fastmath=True)


def awaits_caching(function: Any) -> bool:
    """Whether an `entry` has yet to be compiled, and can then be cached."""
    cache = function._cache
    return bool(cache.cache_path) and not function.signatures and not cache.has_entries()


def inner(function: Function) -> Function:
    """Compile a function that only compiled code may call."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
