"""Decorators for compiled code.

Kernels release the GIL and never allocate: callers pass in every array. That lets Numba drop its reference
counts, which would cost more than the arithmetic and make threads fight over shared arrays.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

# Widens an unsigned index, which Numba would turn into a float when it meets a signed one.
signed = cast(Callable[[Any], int], np.int64)

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    # Numba's cache watches only the function's own file. Naming the entry after the callees' files and the
    # constants too keeps old code from running after one of them changes.
    sources = b"".join(sorted(_sources(function, {}).values()))
    function.__qualname__ += "_" + hashlib.sha256(sources).hexdigest()[:8]
    try:
        return cast(Function, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable
        return cast(Function, njit(**_OPTIONS)(function))


def part(function: Function) -> Function:
    """Compile a function that only kernels call. It is inlined, so passing named tuples costs nothing."""
    return cast(Function, njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def _sources(function: Any, found: dict[str, bytes]) -> dict[str, bytes]:
    names, file = function.__globals__, function.__code__.co_filename
    constants = [(name, value) for name, value in names.items() if isinstance(value, int | float)]
    found[file] = Path(file).read_bytes() + repr(constants).encode()
    for value in names.values():
        if is_jitted(value) and value.py_func.__code__.co_filename not in found:
            _sources(value.py_func, found)
    return found
