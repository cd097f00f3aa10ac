"""Decorators for compiled code. Kernels release the GIL, and never allocate, so they need no reference counts."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast
from zlib import crc32

import numpy as np
from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Widens an unsigned index, which Numba would turn into a float when it meets a signed one.
signed = cast(Callable[[Any], int], np.int64)

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# Numba's cache watches only a function's own file, so entries are named after the whole package.
_PACKAGE_DIGEST = crc32(b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.rglob("*.py"))))


def kernel(function: Function) -> Function:
    """Compile a function that Python or other kernels call, and keep the machine code on disk."""
    function.__qualname__ += f"_{_PACKAGE_DIGEST:08x}"
    try:
        return cast(Function, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable
        return cast(Function, njit(**_OPTIONS)(function))


def part(function: Function) -> Function:
    """Compile a function that is inlined into the kernels that call it."""
    return cast(Function, njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))
