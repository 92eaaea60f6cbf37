"""Numba decorators for a package whose compiled functions call each other across files."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.extending

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = sorted(Path(__file__).parent.rglob("*.py"))
_CHECKSUM = zlib.crc32(b"".join(text for path in _SOURCES if b"mca.jit import" in (text := path.read_bytes())))


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    # Numba checks a cache against the function's own file only, but names the cache after the function.
    function.__qualname__ += f"_{_CHECKSUM:08x}"
    return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))


def inner(function: Function) -> Function:
    """Compile a function that only compiled code may call. It is cached as part of its callers."""
    return cast(Function, numba.extending.register_jitable(**_OPTIONS)(function))
