"""Decorators for compiled code.

Kernels release the GIL and never allocate: callers pass in every array. That lets Numba drop its reference
counts, which would cost more than the arithmetic and make threads fight over shared arrays.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    # Numba's cache watches only the function's own file. Naming the entry after the callees' files too
    # keeps old code from running after one of them changes.
    sources = b"".join(_read(file) for file in sorted(_source_files(function, set())))
    function.__qualname__ += "_" + hashlib.sha256(sources).hexdigest()[:8]
    try:
        return cast(Function, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable
        return cast(Function, njit(**_OPTIONS)(function))


def part(function: Function) -> Function:
    """Compile a function that only kernels call. It is inlined, so passing named tuples costs nothing."""
    return cast(Function, njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def _source_files(function: Any, found: set[str]) -> set[str]:
    found.add(function.__code__.co_filename)
    for value in function.__globals__.values():
        if is_jitted(value) and value.py_func.__code__.co_filename not in found:
            _source_files(value.py_func, found)
    return found


@cache
def _read(file: str) -> bytes:
    return Path(file).read_bytes()
